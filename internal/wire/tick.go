package wire

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/repricer/repricer/internal/market"
)

// tickTokens holds the subject token of each kind of tick.
var tickTokens = [market.Kinds]string{
	market.Spot: "spot", market.Rate: "rate", market.Yield: "yield", market.Vol: "vol",
	market.Smile: "vol", market.Dividends: "dividends", market.Premium: "premium", market.Premiums: "premiums",
	market.Halt: "halt",
}

// Tick is the subject of one value of the market.
func (s Subjects) Tick(key market.Key) string {
	var last string
	switch key.Kind {
	case market.Smile:
		last = "." + key.Expiry.String()
	case market.Premium:
		last = "." + Escape(key.ID)
	default:
	}
	return s.tickStem(key.Kind) + Escape(key.Name) + last
}

// ParseTick returns the value that a tick's subject names. Dots left unescaped
// belong to the underlying, so an option id is the last token alone.
func (s Subjects) ParseTick(subject string) (market.Key, error) {
	rest, inNamespace := strings.CutPrefix(subject, s.prefix)
	rest, isTick := strings.CutPrefix(rest, "mkt.")
	if !inNamespace || !isTick {
		return market.Key{}, fmt.Errorf("subject does not start with %smkt", s.prefix)
	}
	token, name, _ := strings.Cut(rest, ".")
	var key market.Key
	for key.Kind < market.Kinds && tickTokens[key.Kind] != token {
		key.Kind++
	}
	dot := strings.LastIndexByte(name, '.')
	switch last := name[dot+1:]; {
	case key.Kind == market.Kinds:
		return market.Key{}, fmt.Errorf("tick kind %.40q is not one of spot, rate, yield, vol, dividends, premium, premiums, halt", token)
	case dot >= 0 && key.Kind == market.Premium:
		name, key.ID = name[:dot], Unescape(last)
	case dot >= 0 && key.Kind == market.Vol && meantAsDate(last):
		date, err := market.ParseDate(last)
		if err != nil {
			return market.Key{}, fmt.Errorf("expiry in the subject: %w", err)
		}
		name = name[:dot]
		key.Kind = market.Smile
		key.Expiry = date
	}
	key.Name = Unescape(name)
	return key, key.Validate()
}

// meantAsDate tells a date, even a misspelt one such as 2027-01-15, from the
// end of an unescaped name such as BRK.B or SH.600519.
func meantAsDate(token string) bool {
	return len(token) >= len("YYYYMDD") && strings.Trim(token, "0123456789-/") == ""
}

// TickDecoder reads the ticks of one namespace.
type TickDecoder struct {
	Subjects Subjects
	Calendar market.Calendar
}

// Decode reads and validates a tick that reached NATS at the wall time received.
func (d TickDecoder) Decode(subject string, body []byte, received time.Time) (*market.Tick, error) {
	key, err := d.Subjects.ParseTick(subject)
	if err != nil {
		return nil, err
	}
	fields, err := DecodeTickBody(key.Kind, body)
	if err != nil {
		return nil, err
	}
	return market.NewTick(key, &fields, received, d.Calendar)
}

// DecodeTickBody reads the fields that a kind of tick has, and ignores all others.
func DecodeTickBody(kind market.Kind, body []byte) (market.Body, error) {
	if kind == market.Premiums {
		return decodeBatch(body)
	}
	r, err := newReader(body, MaxTickBytes)
	if err != nil {
		return market.Body{}, err
	}
	isPrice := kind == market.Spot || kind == market.Premium
	isSchedule := kind == market.Dividends
	hasPillars := !isPrice && !isSchedule && kind != market.Halt
	var b market.Body
	for key := range r.fields("message") {
		switch {
		case string(key) == "ts":
			b.Time = r.tickTime()
		case string(key) == "value" && kind == market.Halt:
			b = b.WithFlag(r.flag("value"))
		case string(key) == "value" && !isSchedule:
			b.Value = market.Some(r.float("value"))
		case string(key) == "bid" && isPrice:
			b.Bid = market.Some(r.float("bid"))
		case string(key) == "ask" && isPrice:
			b.Ask = market.Some(r.float("ask"))
		case string(key) == "spot" && kind == market.Premium:
			b.Spot = market.Some(r.float("spot"))
		case string(key) == "years" && hasPillars && kind != market.Smile:
			b.Years = r.floatList("years")
		case string(key) == "strikes" && (kind == market.Vol || kind == market.Smile):
			b.Strikes = r.floatList("strikes")
		case string(key) == "values" && hasPillars:
			b.Values = r.floatList("values")
		case string(key) == "dates" && isSchedule:
			b.Dates = r.dateList("dates")
		case string(key) == "amounts" && isSchedule:
			b.Amounts = r.floatList("amounts")
		default:
			r.skip()
		}
	}
	return b, r.finish()
}

func (r *reader) tickTime() time.Time {
	var t time.Time
	var err error
	switch kind := r.peek(); kind {
	case kindText:
		t, err = market.ParseTime(string(r.text()))
	case kindNumber:
		if n := r.number(); n.isNatural && n.natural <= math.MaxInt64 {
			t, err = market.UnixTime(int64(n.natural))
		} else {
			t, err = market.UnixTimeFloat(n.float)
		}
	case kindExtension:
		t = r.instant("ts")
	default:
		r.fail("ts is %s, not a Unix time, an RFC 3339 string or a msgpack timestamp", kind)
		r.skip()
	}
	r.check(err)
	return t
}

// instant reads a msgpack timestamp.
func (r *reader) instant(field string) time.Time {
	const year10000 = 253402300800
	t, err := r.timestamp()
	if err != nil {
		r.fail("%s %w", field, err)
	} else if t.Unix() <= 0 || t.Unix() >= year10000 {
		r.fail("%s is not between the years 1970 and 9999", field)
	}
	return t
}

// date reads an expiry or an ex-date as text. A msgpack timestamp is that instant.
func (r *reader) date(field string) string {
	if r.peek() == kindExtension {
		return r.instant(field).UTC().Format(time.RFC3339Nano)
	}
	return r.string(field)
}

func (r *reader) dateList(field string) []string {
	dates := make([]string, r.list(field, maxPoints))
	for i := range dates {
		dates[i] = r.date("an entry of " + field)
	}
	return dates
}

// AppendTick appends a tick's body, with ts in nanoseconds. A number that is
// not finite goes out as nil.
func AppendTick(dst []byte, encoding Encoding, body *market.Body) []byte {
	w := newWriter(dst, encoding)
	message := w.openMap()
	if body.Flag {
		w.key("value").boolean(body.Value.Value != 0)
	} else {
		w.optionalNumber("value", body.Value)
	}
	w.optionalNumber("bid", body.Bid)
	w.optionalNumber("ask", body.Ask)
	if body.IDs != nil {
		w.key("ids").strings(body.IDs)
	}
	w.optionalFloats("bids", body.Bids)
	w.optionalFloats("asks", body.Asks)
	w.optionalNumber("spot", body.Spot)
	w.optionalFloats("years", body.Years)
	w.optionalFloats("strikes", body.Strikes)
	w.optionalFloats("values", body.Values)
	if body.Dates != nil {
		w.key("dates").strings(body.Dates)
	}
	w.optionalFloats("amounts", body.Amounts)
	if !body.Time.IsZero() {
		w.key("ts").tickTime(body.Time)
	}
	w.closeMap(message)
	return w.message()
}

// tickTime falls back on text where nanoseconds would overflow or pass for another unit.
func (w *writer) tickTime(t time.Time) {
	if year := t.Year(); year >= 1974 && year < 2262 {
		w.natural(uint64(t.UnixNano())) //nolint:gosec // positive in these years
	} else {
		w.string(t.Format(time.RFC3339Nano))
	}
}

func (w *writer) optionalNumber(field string, number market.Number) {
	if number.Set {
		w.key(field).float(number.Value)
	}
}

func (w *writer) optionalFloats(field string, values []float64) {
	if values != nil {
		w.key(field).floats(values)
	}
}
