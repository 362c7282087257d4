package surface

import (
	"math"

	"github.com/repricer/repricer/boundarycache"
	"github.com/repricer/repricer/engine"
)

// savedExpiry is an expiry whose quotes become vols by pricing them on its smile.
type savedExpiry struct {
	expiry
	quotes []Quote
	chain  *boundarycache.Chain
}

// price values every quote's option on the smile.
func (e *savedExpiry) price(pricer *engine.Pricer) {
	e.Options = e.Options[:0]
	for _, q := range e.quotes {
		e.Options = append(e.Options, engine.Option{
			Type: q.Type, Style: q.Style, Spot: e.spot, Strike: q.Strike,
			Rate: e.rate, Yield: e.Yield, Vol: e.Vol(q.Strike), Years: e.Years, Dividends: e.dividends,
		})
	}
	e.chain.Update(pricer, e.Options)
	e.Results = e.chain.Evaluate(pricer, e.Results[:0], e.spot)
	e.Inside = 0
	for i := range e.quotes {
		if q := &e.quotes[i]; q.HasMarket() && e.Results[i].Err == nil && q.Holds(e.Results[i].Price) {
			e.Inside++
		}
	}
}

// anchorOf takes an option to be European until it has been priced.
func (e *savedExpiry) anchorOf(i int) (a anchor, ok bool) {
	if len(e.Results) == 0 {
		return e.europeanAnchor(&e.quotes[i], e.Forward)
	}
	o, r := &e.Options[i], &e.Results[i]
	return newAnchor(o, r, e.Forward, r.Price+r.YieldRho*(e.Yield-o.Yield)), r.Err == nil
}

// targets leaves out the quotes that no vol can meet.
func (e *savedExpiry) targets() (targets []target) {
	e.Spreads = e.Spreads[:0]
	for i := range e.quotes {
		q := &e.quotes[i]
		if q.Aside || !q.HasMarket() {
			continue
		}
		a, ok := e.anchorOf(i)
		if !ok {
			continue
		}
		t := a.target(q)
		if t.usable() {
			targets = append(targets, t)
		}
		if root := math.Sqrt(e.Years); t.low > 0 {
			e.Spreads = append(e.Spreads, Spread{q.Type, q.Strike, t.low / root, t.high / root})
		}
	}
	return targets
}

// fit moves the smile and the yield together, and then settles the smile at the new forward.
func (e *savedExpiry) fit(ceiling Smile) {
	targets := e.targets()
	knots, level := knotsFor(targets, e.leastStrikes)
	if knots == nil {
		e.failForFewStrikes()
		return
	}
	p := problem{bounds: bounds{ceiling: ceiling}, smile: e.startOn(knots, level), targets: targets, level: level}
	if len(e.Results) > 0 {
		e.freeDrift(&p)
		drift, _ := p.solve() // the next solve must be sound
		e.setYield(e.Yield + drift/e.Years)
		p.targets = e.targets()
	}
	p.priorDrift, p.priorWeight = 0, fixedDrift
	_, sound := p.solve()
	e.settle(&p, sound)
}
