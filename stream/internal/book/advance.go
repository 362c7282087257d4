package book

import (
	"cmp"

	"github.com/repricer/repricer/internal/market"
)

// advance works out what the new ticks and the passing of time mean for each
// group, and when something next falls due.
func (u *underlying) advance() {
	b, a := u.book, &u.alarm
	rp, m := &u.repricing, &u.model
	now := rp.now
	valuation := b.valuationAt(now)
	m.moveClock(valuation, u.roster.groups)

	var drifted inputSet
	rp.quoteAll = a.refresh(now, rp.quoteAll)
	if rp.quoteAll && a.recur(&a.curvesDue, now, false) {
		drifted = everyInput
	}
	a.restart()
	a.agePremiums(u.roster.rows, &b.limits, now)
	rp.spotStale = cmp.Or(rp.doubtSpot(), a.await(b.limits.of(rp.tape.Spot), now))

	for _, g := range u.roster.groups {
		m.advance(g, valuation, drifted)
		if g.newValues&rateInput != 0 {
			g.fit.note(now, false)
		}
		u.setLimits(g)
		for source, inputs := range g.inputs {
			if stale := cmp.Or(rp.spotStale, a.await(inputs, now)); stale != g.shown[source] {
				g.shown[source] = stale
				g.toQuote |= staleTouches[source]
				u.fitter.news = u.fitter.news || g.fit != nil
			}
		}
		if b.config.AsOf.IsZero() {
			a.due = min(a.due, after(now.UnixNano(), max(g.until.Sub(valuation), 0)))
		}
	}
}

// setLimits works out until when a group's inputs can be trusted, for each source that its rows can have.
func (u *underlying) setLimits(g *group) {
	limits, state := &u.book.limits, &u.model.state
	shared := limits.of(g.rateTick)
	g.inputs = [market.VolSources]limit{noLimit, noLimit, noLimit}
	switch {
	case g.fit != nil:
		g.inputs[market.FromFit] = limits.of(state.Dividends).earlier(shared).earlier(limits.ofFit(g.fit, u.fitter.contradiction))
		return
	case g.on == market.OnSpot:
		shared = limits.of(state.Yield).earlier(limits.of(state.Dividends)).earlier(shared)
	}
	g.inputs[market.FromPremium] = shared
	g.inputs[market.FromFeed] = shared.earlier(limits.of(g.volTick))
}

// staleTouches are inputs that all rows of a source need, and for FromFeed no others.
var staleTouches = [market.VolSources]inputSet{market.FromFeed: volInput, market.FromPremium: everyInput, market.FromFit: everyInput}
