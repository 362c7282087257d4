package surface

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/repricer/repricer/engine"
)

// common is what the expiries of one fit share.
type common struct {
	spot      float64
	dividends []engine.Dividend
	// leastStrikes is how many need a bid and an ask with a vol, for a smile of their own.
	leastStrikes int
	// priorYield is what a yield is drawn to, where its quotes say little.
	priorYield float64
}

// strikesNeeded are the values of leastStrikes that are tried in turn: two will do if there is nothing to borrow from.
var strikesNeeded = [...]int{3, 2}

// expiry is a Slice while it is being fitted.
type expiry struct {
	Slice
	*common
	rate   float64
	parity parity
}

func (c *common) newExpiry(years, rate float64) expiry {
	return expiry{Slice: Slice{Years: years}, common: c, rate: rate}
}

func (e *expiry) forwardAt(spot, yield float64) float64 {
	return Forward(spot, e.rate, yield, e.Years, e.dividends)
}

// mostYield and leastDrift, which bounds yield × years, keep a yield within the engine's range.
const mostYield, leastDrift = 0.95, -5

// setForward finds the yield that gives a forward, or comes nearest.
func (e *expiry) setForward(forward float64) {
	const steps = 4
	for range steps {
		e.setYield(e.Yield + math.Log(e.forwardAt(e.spot, e.Yield)/forward)/e.Years)
	}
}

func (e *expiry) setYield(yield float64) {
	yield = min(max(yield, -mostYield, leastDrift/e.Years), mostYield)
	if forward := e.forwardAt(e.spot, yield); forward > 0 {
		e.Yield, e.Forward = yield, forward
	}
}

// yieldSpread is how far a yield is expected to lie from its prior.
const yieldSpread = 0.01

func (e *expiry) driftVariance() float64 { return yieldSpread * e.Years * yieldSpread * e.Years }

// fixedDrift is a priorWeight that keeps a yield where it is.
const fixedDrift = 1e18

// freeDrift lets a problem move the yield, unless there are no pairs: calls alone cannot tell a yield from a skew.
func (e *expiry) freeDrift(p *problem) {
	p.priorDrift = (e.priorYield - e.Yield) * e.Years
	p.priorWeight = 1 / e.driftVariance()
	if !e.parity.exists() {
		p.priorWeight = fixedDrift
	}
}

func (e *expiry) failForFewStrikes() {
	e.Status, e.Reason = Failed, fmt.Sprintf("fewer than %d of its strikes have a bid and an ask that some vol fits", e.leastStrikes)
}

// settle takes a solved problem's smile.
func (e *expiry) settle(p *problem, sound bool) {
	if !sound {
		e.Status, e.Reason = Failed, "no smile without arbitrage was found for its quotes"
		return
	}
	e.Smile = p.smile
	e.Status, e.Reason = Fitted, ""
}

// startOn returns a smile on new knots that is near the last one, or else flat.
func (e *expiry) startOn(knots []float64, level float64) Smile {
	smile := newSmile(knots, level)
	for i := 0; e.Smile.exists() && i < len(smile.Weights); i++ {
		smile.Weights[i] = e.Smile.Variance((smile.Knots[i+1] + smile.Knots[i+2] + smile.Knots[i+3]) / degree)
	}
	return smile
}

// knotsFor spaces knots evenly in asinh(k / deviation), over the strikes that have two sides. It
// also returns the variance at the money. The knots are nil if there are too few such strikes.
func knotsFor(targets []target, leastStrikes int) (knots []float64, level float64) {
	twoSided := slices.DeleteFunc(slices.Clone(targets), func(t target) bool { return t.low == 0 })
	var strikes []float64
	for _, t := range twoSided {
		strikes = append(strikes, t.k)
	}
	slices.Sort(strikes)
	strikes = slices.Compact(strikes)
	if len(strikes) < leastStrikes {
		return nil, 0
	}
	const nearest = 5
	slices.SortFunc(twoSided, func(a, b target) int { return cmp.Compare(math.Abs(a.k), math.Abs(b.k)) })
	var mids []float64
	for _, t := range twoSided[:min(len(twoSided), nearest)] {
		mids = append(mids, (t.low+t.high)/2)
	}
	deviation := median(mids)
	return spreadKnots(strikes[0], strikes[len(strikes)-1], deviation), deviation * deviation
}

// spreadKnots reaches a little beyond the quotes, and at least a few deviations from the money, so that the wings have room to follow their neighbours'.
func spreadKnots(low, high, deviation float64) (knots []float64) {
	const step = 0.25
	const leastReach = 2
	const beyond = 0.75
	const mostKnots = 36
	from := min(math.Asinh(low/deviation), -leastReach) - beyond
	to := max(math.Asinh(high/deviation), leastReach) + beyond
	spans := min(int((to-from)/step), mostKnots)
	for i := range spans + 1 {
		knots = append(knots, deviation*math.Sinh(from+(to-from)*float64(i)/float64(spans)))
	}
	return knots
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// borrow gives an expiry the yield of its neighbours, and a smile between theirs. Either may be nil.
func (e *expiry) borrow(before, after *expiry) {
	var limits bounds
	var variance func(k float64) float64
	nearest := before
	switch {
	case before == nil && after == nil:
		return
	case after == nil:
		limits.floor = before.Smile
		variance = func(k float64) float64 {
			return before.Smile.Variance(k) + before.Smile.Variance(0)*(e.Years/before.Years-1)
		}
		e.setYield(before.Yield)
	case before == nil:
		nearest, limits.ceiling = after, after.Smile
		variance = func(k float64) float64 { return after.Smile.Variance(k) * e.Years / after.Years }
		e.setYield(after.Yield)
	default:
		limits = bounds{before.Smile, after.Smile}
		share := (e.Years - before.Years) / max(after.Years-before.Years, math.SmallestNonzeroFloat64)
		variance = func(k float64) float64 { return (1-share)*before.Smile.Variance(k) + share*after.Smile.Variance(k) }
		e.setYield((1-share)*before.Yield + share*after.Yield)
	}
	const between = 3  // targets between two knots
	const width = 0.01 // of a target, each way, as a share of its deviation
	level := variance(0)
	low, high := nearest.Smile.ends()
	p := problem{bounds: limits, smile: newSmile(spreadKnots(low, high, math.Sqrt(level)), level), level: level, priorWeight: 1}
	for _, k := range checkpoints(between, p.smile) {
		if k >= low && k <= high {
			deviation := math.Sqrt(variance(k))
			p.targets = append(p.targets, target{k: k, low: (1 - width) * deviation, high: (1 + width) * deviation})
		}
	}
	if _, sound := p.solve(); sound {
		e.Smile, e.Status = p.smile, Borrowed
	}
}
