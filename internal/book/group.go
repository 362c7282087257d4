package book

import (
	"math"
	"strings"
	"time"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
)

// inputSet is a set of market.Kind.
type inputSet uint8

const (
	spotInput     inputSet = 1 << market.Spot
	rateInput     inputSet = 1 << market.Rate
	yieldInput    inputSet = 1 << market.Yield
	volInput      inputSet = 1 << market.Vol // or smile
	dividendInput inputSet = 1 << market.Dividends
	everyInput             = spotInput | rateInput | yieldInput | volInput | dividendInput
)

// needs holds the inputs that a price depends on, by market.VolSource.
var needs = [2]inputSet{market.FromFeed: everyInput, market.FromPremium: everyInput &^ volInput}

// group is the market as the options of one expiry and rate curve see it.
// Arrays of two are by market.VolSource.
type group struct {
	groupKey
	expiry time.Time
	rows   int

	// volTick is the smile of the expiry date, or else the underlying's vol.
	rateTick, volTick *market.Tick
	// Values to expiry, NaN if missing. They stay as read until a tick moves them
	// or the next refresh: drifting with the clock, they would defeat the cache.
	rate, yield, vol float64
	curves           [2]*engine.Curves
	years            float64
	dividends        []engine.Dividend
	expired          bool
	// Reasons, empty when all is well: why options wait, and why their quotes are shown as stale.
	waiting, shown [2]string
	// The embedded lifetime is that of the values above, and quoted that of the model in use.
	lifetime
	quoted lifetime
	// piece takes its next row.
	piece *piece

	// In the repricing under way: the inputs that call for a quote, those whose
	// ticks have new values, and those that the chains must be told of.
	touched, moved, changed inputSet
}

// take notes what it means for the group that one tick has replaced another.
func (g *group) take(input inputSet, old, next *market.Tick) {
	if old != next {
		g.touched |= input
		if !old.SameValue(next) {
			g.moved |= input
		}
	}
}

// read returns the tick held for a key. The caller holds Book.mu.
func (u *underlying) read(key market.Key) *market.Tick {
	tick := u.book.ticks.read(key).tick
	u.noteTime(tick)
	return tick
}

func (u *underlying) noteTime(tick *market.Tick) {
	if tick != nil {
		u.newestTick = max(u.newestTick, tick.Time.UnixNano())
	}
}

func (u *underlying) readSpot() {
	spot := u.book.ticks.read(market.Key{Kind: market.Spot, Name: u.name}).tick
	if spot != nil {
		u.quotes.TickTime = max(u.quotes.TickTime, spot.Time.UnixNano())
	}
	u.touchAll = u.touchAll || spot != u.spot
	u.spot = spot
}

func (u *underlying) readModel() {
	yield := u.read(market.Key{Kind: market.Yield, Name: u.name})
	vol := u.read(market.Key{Kind: market.Vol, Name: u.name})
	schedule := u.read(market.Key{Kind: market.Dividends, Name: u.name})
	for _, g := range u.groups {
		rateTick := u.read(market.Key{Kind: market.Rate, Name: g.curve})
		volTick := u.read(market.Key{Kind: market.Smile, Name: u.name, Expiry: g.date})
		if volTick == nil {
			volTick = vol
		}
		g.take(rateInput, g.rateTick, rateTick)
		g.take(volInput, g.volTick, volTick)
		g.take(yieldInput, u.yield, yield)
		g.rateTick, g.volTick = rateTick, volTick
		if schedule != u.schedule && !schedule.SameBetween(u.schedule, u.clock, g.expiry) {
			g.moved |= dividendInput
		}
	}
	if !schedule.SameValue(u.schedule) {
		u.dividends = dividendsFrom(schedule, u.clock)
	}
	u.yield, u.schedule = yield, schedule
}

// dividendsFrom returns a new slice each time: chains keep the old one.
func dividendsFrom(schedule *market.Tick, from time.Time) []engine.Dividend {
	if schedule == nil {
		return nil
	}
	var dividends []engine.Dividend
	for _, d := range schedule.Schedule {
		if d.ExDate.After(from) {
			dividends = append(dividends, engine.Dividend{Years: market.Years(from, d.ExDate), Amount: d.Amount})
		}
	}
	return dividends
}

// leastDrift is the change along a curve that is worth solving for again. It
// moves a price by about 2e-6 per 100 of strike, a tenth of the finest accuracy.
const leastDrift = 2e-8

// readValues reads the given inputs at the group's expiry, and notes which have changed.
func (u *underlying) readValues(g *group, inputs inputSet) {
	read := func(input inputSet, value *float64, tick *market.Tick) {
		if inputs&input == 0 {
			return
		}
		next := tick.At(g.years)
		if g.moved&input != 0 || math.Abs(next-*value)*max(g.years, 1) > leastDrift {
			*value = next
			g.changed |= input
		}
	}
	read(rateInput, &g.rate, g.rateTick)
	read(yieldInput, &g.yield, u.yield)
	read(volInput, &g.vol, g.volTick)
	if g.moved == 0 {
		return
	}
	g.touched, g.changed = g.touched|g.moved, g.changed|g.moved
	if u.book.config.ExactCurves {
		g.curves[market.FromFeed] = curvesOf(g.rateTick, u.yield, g.volTick)
		g.curves[market.FromPremium] = curvesOf(g.rateTick, u.yield, nil)
	}
	g.waiting = u.missing(g)
}

// curvesOf returns nil if all three are flat, which leaves the integral method open.
func curvesOf(rate, yield, vol *market.Tick) *engine.Curves {
	curve := func(tick *market.Tick) *engine.Curve {
		if tick == nil {
			return nil
		}
		return tick.Curve
	}
	if curve(rate) == nil && curve(yield) == nil && curve(vol) == nil {
		return nil
	}
	return &engine.Curves{Rate: curve(rate), Yield: curve(yield), Vol: curve(vol)}
}

func (u *underlying) missing(g *group) (reasons [2]string) {
	var names []string
	say := func() string {
		if len(names) == 0 {
			return ""
		}
		return "no " + strings.Join(names, ", no ")
	}
	if u.spot == nil {
		names = append(names, "spot")
	}
	if g.rateTick == nil {
		names = append(names, "rate for curve "+g.curve)
	}
	if u.yield == nil {
		names = append(names, "yield")
	}
	reasons[market.FromPremium] = say()
	if g.volTick == nil {
		names = append(names, "vol")
	}
	reasons[market.FromFeed] = say()
	return reasons
}

// inputs returns what a row is priced from. What is missing is NaN.
func (u *underlying) inputs(r *row) engine.Option {
	g, c := r.group, r.contract
	o := engine.Option{
		Type: c.Type, Style: c.Style, Spot: u.modelSpot, Strike: c.Strike,
		Rate: g.rate, Yield: g.yield, Vol: g.vol, Years: g.years,
		Dividends: g.dividends, Curves: g.curves[r.source],
	}
	switch {
	case r.source == market.FromPremium:
		o.Vol = r.premium.vol()
	case g.volTick != nil && g.volTick.Kind == market.Smile:
		o.Vol = g.volTick.AtStrike(c.Strike)
	}
	return o
}
