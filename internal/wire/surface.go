package wire

import (
	"math"
	"slices"
	"time"

	"github.com/repricer/repricer/internal/market/quote"
)

// AppendSurface appends a fitted surface.
func AppendSurface(dst []byte, encoding Encoding, s *quote.Surface) []byte {
	w := newWriter(dst, encoding)
	message := w.openMap()
	w.key("underlying").string(s.Underlying)
	w.key("spot").float(s.Spot)
	w.key("implied_spot").float(s.ImpliedSpot)
	w.key("ts").natural(uint64(max(s.Time, 0)))
	w.key("epoch").natural(s.Epoch)
	w.key("seq").natural(s.Seq)
	w.key("expiries").openList(len(s.Expiries))
	for i := range s.Expiries {
		w.fit(&s.Expiries[i])
	}
	w.closeList()
	w.closeMap(message)
	return w.message()
}

func (w *writer) fit(f *quote.Fit) {
	expiry := w.openMap()
	w.key("expiry").string(f.Expiry.UTC().Format(time.RFC3339Nano))
	w.key("years").float(f.Years)
	w.key("forward").float(f.Forward)
	w.key("yield").float(f.Yield)
	w.key("atm_vol").float(f.Vol(f.Forward))
	w.key("quotes").count(f.Quoted)
	w.key("inside").float(float64(f.Inside) / float64(f.Quoted))
	w.key("status").string(string(f.Status))
	w.key("reason").optionalString(f.Reason)
	if f.TickTime > 0 {
		w.key("tick_ts").nanoseconds(f.TickTime)
	}
	w.key("k").floats(f.Smile.K)
	w.key("variance").floats(f.Smile.Variance)
	w.key("slope").floats(f.Smile.Slope)
	w.closeMap(expiry)
}

// DecodeSurface reads what AppendSurface writes.
func DecodeSurface(body []byte) (*quote.Surface, error) {
	r, err := newReader(body, maxOutputBytes)
	if err != nil {
		return nil, err
	}
	s := &quote.Surface{Spot: math.NaN(), ImpliedSpot: math.NaN()}
	for key := range r.fields("message") {
		switch string(key) {
		case "underlying":
			s.Underlying = r.string("underlying")
		case "spot":
			s.Spot = r.float("spot")
		case "implied_spot":
			s.ImpliedSpot = r.float("implied_spot")
		case "ts":
			s.Time = r.nanoseconds("ts")
		case "epoch":
			s.Epoch = r.natural("epoch", math.MaxUint64)
		case "seq":
			s.Seq = r.natural("seq", math.MaxUint64)
		case "expiries":
			for range r.list("expiries", maxPoints) {
				s.Expiries = append(s.Expiries, r.fit())
			}
		default:
			r.otherReplyField(key)
		}
	}
	r.require("underlying", s.Underlying != "")
	return s, r.finish()
}

func (r *reader) fit() quote.Fit {
	f := quote.Fit{Forward: math.NaN(), Yield: math.NaN()}
	inside := 0.0
	for key := range r.fields("expiry") {
		switch string(key) {
		case "expiry":
			expiry, err := time.Parse(time.RFC3339Nano, r.string("expiry"))
			r.check(err)
			f.Expiry = expiry
		case "years":
			f.Years = r.float("years")
		case "forward":
			f.Forward = r.float("forward")
		case "yield":
			f.Yield = r.float("yield")
		case "quotes":
			f.Quoted = r.count("quotes")
		case "inside":
			inside = r.float("inside")
		case "status":
			f.Status = quote.FitStatus(r.string("status"))
		case "reason":
			f.Reason = r.string("reason")
		case "tick_ts":
			f.TickTime = r.nanoseconds("tick_ts")
		case "k":
			f.Smile.K = r.floatList("k")
		case "variance":
			f.Smile.Variance = r.floatList("variance")
		case "slope":
			f.Smile.Slope = r.floatList("slope")
		default:
			r.skip()
		}
	}
	f.Inside = int(math.Round(min(max(inside, 0), 1) * float64(f.Quoted)))
	if s := &f.Smile; len(s.Variance) != len(s.K) || len(s.Slope) != len(s.K) || !slices.IsSorted(s.K) {
		r.fail("k must rise, with a variance and a slope for each")
	}
	return f
}
