package surface

import (
	"math"

	"github.com/repricer/repricer/engine"
)

// anchor turns prices into vols without solving. An option's price near one vol is taken to be its
// own price there, plus Black's change from it, scaled to have the option's own vega.
type anchor struct {
	k, deviation float64
	// black is timeValue at the deviation, and scale turns a change of that into a change of price.
	price, black, scale float64
	// share is how much of Black's vega the option has.
	share float64
	// byDrift is the price's change with yield × years, at a fixed vol.
	byDrift float64
}

// europeanAnchor serves only an option out of the money, where early exercise matters least.
func (e *expiry) europeanAnchor(q *Quote, forward float64) (a anchor, ok bool) {
	a.k = math.Log(q.Strike / forward)
	a.scale = forward * math.Exp(-e.rate*e.Years)
	a.deviation = inflection(a.k)
	return a, (q.Type == engine.Call) == (a.k >= 0)
}

// newAnchor is for an option that has the given price at the given forward, and otherwise the result r.
func newAnchor(o *engine.Option, r *engine.Result, forward, price float64) anchor {
	root := math.Sqrt(o.Years)
	a := anchor{k: math.Log(o.Strike / forward), deviation: o.Vol * root, price: price, share: 1}
	a.scale = forward * math.Exp(-o.Rate*o.Years)
	a.byDrift = r.YieldRho / o.Years
	var vega float64
	a.black, vega = timeValue(a.k, a.deviation)
	// Early exercise takes away vega. Where none is left, a higher bid must still pull the vol up.
	const leastShare = 0.3
	const mostShare = 1.5
	const negligibleVega = 1e-3
	if vega > negligibleVega {
		a.share = r.Vega / root / (a.scale * vega)
		a.scale *= min(max(a.share, leastShare), mostShare)
	} else if (o.Type == engine.Call) != (a.k >= 0) {
		a.share = 0 // so deep in the money, nothing tells
	}
	return a
}

// bound returns the deviation that gives a price, and its change with the drift. It is 0 if every deviation gives more.
func (a *anchor) bound(price float64) (deviation, shift float64) {
	const negligible = 1e-9
	value := a.black + (price-a.price)/a.scale
	if value < negligible {
		return 0, 0
	}
	deviation, vega := deviationOf(a.k, value, a.deviation)
	return deviation, -a.byDrift / (a.scale * vega)
}

func (a *anchor) target(q *Quote) target {
	t := target{k: a.k}
	t.high, t.highShift = a.bound(q.Ask)
	if q.Bid > 0 {
		t.low, t.lowShift = a.bound(q.Bid)
	}
	return t
}

// Vols are what a quote's prices imply, as estimated from its option's price at one vol and yield.
type Vols struct {
	// Bid, Ask and Mid are NaN where no vol fits, or the estimate may be off by more than 0.05 vol point.
	Bid, Ask, Mid float64

	target     target
	vol, yield float64
}

// Reach is how far from an option's spot, as a share of it, Estimate can use the option's result.
func Reach(o *engine.Option) float64 {
	const deviations, most = 0.1, 0.002
	return min(deviations*o.Vol*math.Sqrt(o.Years), most)
}

// Estimate takes the result of the quote's option on the smile, at a spot within Reach of the quote's.
func Estimate(q *Seen, o *engine.Option, r *engine.Result) *Vols {
	move := q.Spot - o.Spot
	forward := Forward(q.Spot, o.Rate, o.Yield, o.Years, o.Dividends)
	a := newAnchor(o, r, forward, r.Price+move*(r.Delta+move*r.Gamma/2))
	v := &Vols{target: a.target(&q.Quote), vol: o.Vol, yield: o.Yield}
	root := math.Sqrt(q.Years)
	shown := func(deviation float64) float64 {
		// The error grows with the distance from the anchor, and with how unlike Black's the option is.
		const mostDoubt = 4e-4
		const mostFactor = 1.5 // of the vol
		const leastUnlike = 0.01
		change := deviation/a.deviation - 1
		doubt := o.Vol * change * change * (math.Abs(1/a.share-1) + leastUnlike) * (1 + math.Abs(a.k)/a.deviation)
		if !(deviation > a.deviation/mostFactor && deviation < a.deviation*mostFactor && doubt < mostDoubt) {
			return math.NaN()
		}
		return deviation / root
	}
	mid, _ := a.bound(q.mid())
	v.Bid, v.Ask = shown(v.target.low), shown(v.target.high)
	v.Mid = shown(mid)
	return v
}
