package book

import (
	"cmp"
	"strings"
	"time"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/market/derive"
	"github.com/repricer/repricer/internal/num/units"
)

// maxClockLag is how far times to expiry may fall behind the valuation clock. While
// they stand still, no piece has to be updated or carried on.
const maxClockLag = 990 * time.Millisecond

// The protocol promises less than a second.
const _ = uint(time.Second - maxClockLag)

// model turns a frozen market state into the inputs of options. It stands still
// while they are solved, so solvers read it without a lock.
type model struct {
	state       market.State
	exactCurves bool
	floatSmiles bool
	// newestTick is the time of the newest tick taken in, in Unix ns. Spots do not count.
	newestTick int64
	// clock is the instant that times to expiry count from, and dividends are
	// those still to come then.
	clock      time.Time
	dividends  []engine.Dividend
	lastExDate time.Time
	// days has the clock's trading day, by calendar.
	days     [market.CalendarUS + 1]derive.Day
	calendar market.Calendar
}

func (m *model) init(config *Config) {
	m.state.Model = new(market.Model)
	m.calendar = config.Calendar
	m.exactCurves, m.floatSmiles = config.ExactCurves, config.FloatSmiles
}

func (m *model) noteTime(tick *market.Tick) {
	if tick != nil {
		m.newestTick = max(m.newestTick, tick.Time.UnixNano())
	}
}

// take moves on to a new state, and notes in each group what has changed for it.
func (m *model) take(next market.State, groups []*group) {
	old := m.state
	m.state = next
	if (old.Spot == nil) != (next.Spot == nil) {
		for _, g := range groups {
			g.newValues |= spotInput
		}
	}
	if next.Model == old.Model {
		return
	}
	m.noteTime(next.Yield)
	m.noteTime(next.Vol)
	m.noteTime(next.Dividends)
	for _, g := range groups {
		rateTick, volTick := next.Rates[g.curve], next.VolFor(g.date)
		m.noteTime(rateTick)
		g.take(rateInput, &g.rateTick, rateTick)
		if g.fit == nil {
			m.noteTime(volTick)
			g.take(volInput, &g.volTick, volTick)
		}
		if g.on == market.OnFuture {
			g.take(yieldInput, &g.yieldTick, rateTick)
			continue
		}
		if g.fit == nil {
			g.take(yieldInput, &g.yieldTick, next.Yield)
		}
		if next.Dividends != old.Dividends && !next.Dividends.SameBetween(old.Dividends, m.clock, g.expiry) {
			g.newValues |= dividendInput
		}
	}
	if !next.Dividends.SameValue(old.Dividends) {
		m.dividends = next.Dividends.DividendsFrom(m.clock)
	}
}

// moveClock lets the clock catch up when it lags too far, and at once when an
// ex-date has passed.
func (m *model) moveClock(valuation time.Time, groups []*group) {
	passed := m.state.Dividends.Between(m.clock, valuation)
	if lag := valuation.Sub(m.clock); lag >= 0 && lag < maxClockLag && len(passed) == 0 {
		return
	}
	if len(passed) > 0 {
		m.lastExDate = passed[len(passed)-1].ExDate
		for _, g := range groups {
			if !passed[0].ExDate.After(g.expiry) {
				g.toQuote |= dividendInput
			}
		}
	}
	m.clock = valuation
	for _, name := range [...]market.CalendarName{market.NoCalendar, market.CalendarUS} {
		m.days[name] = derive.DayAt(m.calendar, name, valuation)
	}
	m.dividends = m.state.Dividends.DividendsFrom(valuation)
}

// advance brings a group up to the clock. Drifted inputs are read again along their curves.
func (m *model) advance(g *group, valuation time.Time, drifted inputSet) {
	g.years = max(market.Years(m.clock, g.expiry), 0)
	g.dividends, g.until = nil, g.expiry
	if due := m.state.Dividends.Between(m.clock, g.expiry); len(due) > 0 && g.on == market.OnSpot {
		g.dividends, g.until = m.dividends[:len(due)], due[0].ExDate
	}
	g.mayEndToday = market.Years(m.clock, g.until) < max(m.days[market.NoCalendar].Next, m.days[market.CalendarUS].Next)+units.Day
	if expired := !g.expiry.After(valuation); expired != g.expired {
		g.expired, g.newValues = expired, everyInput
	}
	if g.fit != nil && m.floatSmiles && m.state.Spot != nil {
		g.float(m.state.Spot.Value)
	}
	unread := g.newValues | drifted
	if unread&rateInput != 0 {
		g.read(rateInput, &g.rate, g.rateTick)
	}
	if unread&yieldInput != 0 {
		g.read(yieldInput, &g.yield, g.yieldTick)
	}
	if unread&volInput != 0 {
		g.read(volInput, &g.vol, g.volTick)
	}
	if g.newValues == 0 {
		return
	}
	g.toQuote |= g.newValues
	g.toUpdate |= g.newValues
	if m.exactCurves {
		g.curves[market.FromFeed] = curvesOf(g.rateTick, g.yieldTick, g.volTick)
		g.curves[market.FromPremium] = curvesOf(g.rateTick, g.yieldTick, nil)
		g.curves[market.FromFit] = g.curves[market.FromPremium]
	}
	g.waiting = m.missing(g)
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

func (m *model) missing(g *group) (reasons [market.VolSources]string) {
	var names []string
	say := func() string {
		if len(names) == 0 {
			return ""
		}
		return "no " + strings.Join(names, ", no ")
	}
	if m.state.Spot == nil {
		names = append(names, "spot")
	}
	if g.rateTick == nil {
		names = append(names, "rate for curve "+g.curve)
	}
	if g.fit != nil {
		reasons[market.FromFit] = cmp.Or(say(), g.fit.missing())
	}
	if g.yieldTick == nil && g.on == market.OnSpot {
		names = append(names, "yield")
	}
	reasons[market.FromPremium] = say()
	if g.volTick == nil {
		names = append(names, "vol")
	}
	reasons[market.FromFeed] = say()
	return reasons
}

// inputs returns the standard option that a row is priced as. What is missing is NaN.
func (m *model) inputs(r *row) engine.Option {
	g, c := r.group, r.contract
	o := engine.Option{
		Type: c.Type, Style: c.Style, Spot: m.state.Spot.At(0), Strike: r.strike(),
		Rate: g.rate, Yield: g.yield, Years: g.years,
		Dividends: g.dividends, Curves: g.curves[r.source],
	}
	if r.source == market.FromPremium {
		o.Vol = r.premium.vol()
	} else {
		o.Vol = g.volAt(o.Strike)
	}
	return o
}

// inputsWhenSeen returns the row's inputs at the spot and time of its market price.
func (m *model) inputsWhenSeen(r *row) engine.Option {
	p := r.premium
	if p.at.IsZero() {
		p.at = m.clock
	}
	o := m.inputs(r)
	o.Spot, o.Curves = p.tick.Spot.Value, r.group.curves[market.FromPremium]
	if r.source == market.FromPremium || !(o.Vol > 0) {
		o.Vol = 0 // no guess
	}
	if !p.at.Equal(m.clock) {
		o.Years = market.Years(p.at, r.group.expiry)
		if r.group.on == market.OnSpot {
			o.Dividends = m.state.Dividends.DividendsFrom(p.at)
		}
	}
	return o
}

// outdated reports whether a piece's chain must be updated before it gives this model's quotes.
func (m *model) outdated(p *piece) bool { return p.toUpdate || !p.carry.reaches(m.clock) }
