package wire

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/repricer/repricer/internal/market"
)

// Market is what the service holds of an underlying itself, in today's shares.
type Market struct {
	Underlying string
	// Spot is NaN if there is none. Reason says why it is not to be trusted, or is empty.
	Spot   float64
	Reason string
	// Time is the valuation time and TickTime the spot's, in Unix ns.
	Time, TickTime int64
	// SplitFactor is 0 if there has been no split.
	SplitFactor float64
	// Dividends are the whole schedule, past ex-dates too.
	Dividends []market.Dividend
	// USDay and PlainDay are the trading day of Time, on the calendars us and none.
	USDay, PlainDay TradingDay
	// Multipliers are, by root, those of its options that differ from the shipped ones.
	Multipliers map[string]float64
}

// TradingDay is when a day closes, and the midnight that starts the next day of trading.
type TradingDay struct{ Close, Next time.Time }

// Append appends the answer to a market query.
func (m *Market) Append(dst []byte, encoding Encoding) []byte {
	w := newWriter(dst, encoding)
	message := w.openMap()
	w.key("underlying").string(m.Underlying)
	w.key("spot").float(m.Spot)
	w.key("reason").optionalString(m.Reason)
	w.key("ts").nanoseconds(m.Time)
	w.key("tick_ts").nanoseconds(m.TickTime)
	w.key("split_factor").float(cmp.Or(m.SplitFactor, 1))
	w.key("has_split").boolean(m.SplitFactor != 0)
	var dates []time.Time
	var amounts []float64
	for _, d := range m.Dividends {
		dates = append(dates, d.ExDate)
		amounts = append(amounts, d.Amount)
	}
	w.key("dates").times(dates...)
	w.key("amounts").floats(amounts)
	w.key("day_us").times(m.USDay.Close, m.USDay.Next)
	w.key("day_none").times(m.PlainDay.Close, m.PlainDay.Next)
	if len(m.Multipliers) > 0 {
		roots := slices.Sorted(maps.Keys(m.Multipliers))
		w.key("roots").strings(roots)
		w.key("multipliers").openList(len(roots))
		for _, root := range roots {
			w.float(m.Multipliers[root])
		}
		w.closeList()
	}
	w.closeMap(message)
	return w.message()
}

func (w *writer) times(times ...time.Time) {
	w.openList(len(times))
	for _, at := range times {
		w.string(at.Format(time.RFC3339Nano))
	}
	w.closeList()
}

// DecodeMarket reads what Market.Append writes.
func DecodeMarket(body []byte) (*Market, error) {
	r, err := newReader(body, maxOutputBytes)
	if err != nil {
		return nil, err
	}
	m := &Market{Spot: math.NaN(), SplitFactor: 1}
	var dates []time.Time
	var amounts, multipliers []float64
	var roots []string
	var hasSplit bool
	for key := range r.fields("message") {
		switch string(key) {
		case "underlying":
			m.Underlying = r.string("underlying")
		case "spot":
			m.Spot = r.float("spot")
		case "reason":
			m.Reason = clip(r.string("reason"), maxReasonBytes)
		case "ts":
			m.Time = r.nanoseconds("ts")
		case "tick_ts":
			m.TickTime = r.nanoseconds("tick_ts")
		case "split_factor":
			m.SplitFactor = r.float("split_factor")
		case "has_split":
			hasSplit = r.flag("has_split")
		case "dates":
			dates = r.times("dates")
		case "amounts":
			amounts = r.floatList("amounts")
		case "roots":
			roots = r.textColumn("roots", nil)
		case "multipliers":
			multipliers = r.floatList("multipliers")
		case "day_us":
			m.USDay = r.tradingDay("day_us")
		case "day_none":
			m.PlainDay = r.tradingDay("day_none")
		default:
			r.otherReplyField(key)
		}
	}
	r.check(market.CheckName("underlying", m.Underlying))
	if m.Spot < 0 || m.SplitFactor <= 0 {
		r.fail("spot %v and split_factor %v must be positive", m.Spot, m.SplitFactor)
	}
	if m.SplitFactor == 1 && !hasSplit {
		m.SplitFactor = 0
	}
	r.require("an amount for each date", len(amounts) == len(dates))
	for i := range min(len(dates), len(amounts)) {
		m.Dividends = append(m.Dividends, market.Dividend{ExDate: dates[i], Amount: amounts[i]})
	}
	r.require("a multiplier for each root", len(multipliers) == len(roots))
	for i := range min(len(roots), len(multipliers)) {
		if m.Multipliers == nil {
			m.Multipliers = map[string]float64{}
		}
		m.Multipliers[roots[i]] = multipliers[i]
	}
	return m, r.finish()
}

func (r *reader) times(field string) (times []time.Time) {
	for range r.list(field, maxPoints) {
		at, err := time.Parse(time.RFC3339Nano, r.string(field))
		r.check(err)
		times = append(times, at)
	}
	return times
}

func (r *reader) tradingDay(field string) TradingDay {
	times := r.times(field)
	if len(times) != 2 {
		r.fail("%s has %d times, not 2", field, len(times))
		return TradingDay{}
	}
	return TradingDay{times[0], times[1]}
}
