package surface

import (
	"math"
	"slices"

	"github.com/repricer/repricer/engine"
)

// This file finds a live expiry's first yield and smile, on which its options are then priced.

// sketch fits a rough smile, taking the options out of the money to be European.
func (e *liveExpiry) sketch() {
	var targets []target
	for i := range e.quotes {
		q := &e.quotes[i]
		if a, ok := e.europeanAnchor(&q.Quote, e.Forward*q.Spot/e.spot); ok {
			targets = append(targets, a.target(&q.Quote))
		}
	}
	targets = slices.DeleteFunc(targets, func(t target) bool { return !t.usable() })
	knots, level := knotsFor(targets, e.leastStrikes)
	if knots == nil {
		e.failForFewStrikes()
		return
	}
	p := problem{smile: newSmile(knots, level), targets: targets, level: level, priorWeight: fixedDrift}
	if _, sound := p.solve(); !sound {
		p.smile = newSmile(knots, level)
	}
	e.Smile, e.level = p.smile, level
	e.Status, e.Reason = Pending, ""
	e.doubt, e.unsettled = "", true
}

// shrunk draws a yield to the prior, the more so the less the pairs say. It takes NaN for none.
func (e *liveExpiry) shrunk(yield float64) float64 {
	if math.IsNaN(yield) {
		return e.priorYield
	}
	share := e.driftVariance() / (e.driftVariance() + e.parity.error*e.parity.error)
	// The prior must not pull the forward further than the pairs allow.
	reach := significant * e.parity.error / e.Years
	return yield + min(max((1-share)*(e.priorYield-yield), -reach), reach)
}

// yieldOfPairs is the one at which calls and puts near the money have the same vol, or NaN.
func (e *liveExpiry) yieldOfPairs() float64 {
	const enough = 3
	european := e.expiry
	european.setYield(0)
	european.setForward(e.parity.forward)
	var yields []float64
	for _, p := range e.parity.pairs[:min(len(e.parity.pairs), enough)] {
		if yield, found := european.yieldOfPair(e.pricer, &e.quotes[p.call], &e.quotes[p.put]); found {
			yields = append(yields, yield)
		}
	}
	switch {
	case len(yields) > 0:
		return median(yields)
	case e.parity.exists():
		return european.Yield
	}
	return math.NaN()
}

// yieldOfPair solves for the vol and the yield that give both mids, by Newton's method from the expiry's own yield.
func (e *expiry) yieldOfPair(pricer *engine.Pricer, call, put *Seen) (yield float64, found bool) {
	const steps = 6
	const settled = 1e-4 // of the forward; the error left is about its square
	k := math.Log(call.Strike / e.Forward)
	value := min(call.mid(), put.mid()) / (e.Forward * math.Exp(-e.rate*e.Years))
	deviation, _ := deviationOf(k, value, inflection(k))
	vol := deviation / math.Sqrt(e.Years)
	yield = e.Yield
	optionOf := func(q *Seen) engine.Option {
		return engine.Option{Type: q.Type, Style: q.Style, Spot: q.Spot, Strike: q.Strike, Rate: e.rate, Yield: yield, Vol: vol, Years: q.Years, Dividends: e.dividends}
	}
	for range steps {
		results := pricer.Price(nil, []engine.Option{optionOf(call), optionOf(put)})
		c, p := &results[0], &results[1]
		if c.Err != nil || p.Err != nil {
			break
		}
		callGap, putGap := call.mid()-c.Price, put.mid()-p.Price
		determinant := c.Vega*p.YieldRho - p.Vega*c.YieldRho
		step := (c.Vega*putGap - p.Vega*callGap) / determinant
		vol += (callGap*p.YieldRho - putGap*c.YieldRho) / determinant
		yield += step
		if math.Abs(step)*e.Years < settled {
			return yield, true
		}
	}
	return 0, false
}
