package grid

import "math"

const (
	// reach is how many deviations of log spot a mesh allows for.
	reach = 5.2
	// farAway is a distance in log spot from the strike beyond which a price is
	// linear in spot to eight digits.
	farAway = 18.0
	// leastDeviation keeps nodes far enough apart for gamma to outlast rounding.
	leastDeviation = 5e-5
	// pathSpacing is the coarsest spacing before the sinh, and pathSteps the fewest
	// steps in the time up to any ex-date.
	pathSpacing, pathSteps = 0.16, 4.0
)

// layout is a way to place meshes.
type layout uint8

const (
	// aroundRegion is fixed on a flat put's exercise region and serves every spot.
	aroundRegion layout = iota
	// alongForward follows the forward from the problem's spot.
	alongForward
	// fromStrike starts on a mesh fixed on the strike, for the thin layer of time
	// value that a strong drift out of the money leaves there. Then it follows the forward.
	fromStrike
	// acrossStrikes follows the forward from all the spots that a node of a band is to serve.
	acrossStrikes
)

// layouts appends the layouts to try for a problem, best first.
func layouts(dst []layout, p *Problem) []layout {
	sum := p.between(0, p.Years)
	// outward is the drift away from the money, in deviations.
	outward := -p.sign() * sum.carry() / max(sum.deviation(), tiny)
	flatPut := !p.Call && len(p.Dividends)+len(p.Periods) == 0 && p.Vol > 0 &&
		p.mayExercise(&Period{Rate: p.Rate, Yield: p.Yield})
	const strong = 4      // deviations of drift
	const manySpots = 1.2 // deviations up to the next ex-date: more than one path's mesh serves
	const layers = 10     // of variance over carry, within which the time value lies
	distance := math.Abs(math.Log(p.Spot))
	switch {
	case p.isNode() && flatPut:
		return append(dst, aroundRegion)
	case p.isNode() && p.wanted.hi-p.wanted.lo > manySpots*p.Vol*math.Sqrt(p.horizon()):
		return append(dst, acrossStrikes)
	case p.isNode():
		return append(dst, alongForward)
	case flatPut && sum.variance < 2*farAway:
		belowRegion := p.Rate < 0 && p.Spot < p.Rate/p.Yield
		if outward < -strong || outward > strong && belowRegion {
			return append(dst, alongForward, aroundRegion)
		}
		if math.Abs(outward) < 1 {
			return append(dst, aroundRegion)
		}
		return append(dst, aroundRegion, alongForward)
	case p.European || outward < 1:
		return append(dst, alongForward)
	case outward < strong || distance > reach*max(sum.deviation(), leastDeviation) || worthHolding(*p, sum.deviation()):
		return append(dst, alongForward, fromStrike)
	case distance*outward < layers*sum.deviation():
		// The spot is in the layer, which a moving mesh would miss without a sign of it.
		return append(dst, fromStrike)
	default:
		return append(dst, fromStrike, alongForward)
	}
}

// worthHolding reports whether an option at the money has a sure gain ahead, such
// as a dividend, so that no exercise boundary lies near the strike today.
func worthHolding(p Problem, deviation float64) bool {
	p.Spot = 1
	return Deterministic(&p).Price > deviation
}

// lay makes the plan for a layout. Without greeks, it need only serve the problem's own spot.
func (pl *plan) lay(p *Problem, how layout, density float64, greeks bool) {
	pl.reset(p, density)
	switch how {
	case aroundRegion:
		pl.layRegion(p, greeks)
	case alongForward:
		pl.layPath(p, 0, greeks)
	case acrossStrikes:
		pl.layAcross(p)
	case fromStrike:
		// The mesh stays fixed until the drift has taken the paths so many deviations away,
		// or to the end of the segment if that takes most of it.
		const deviations, most = 3, 0.7
		first := p.horizon()
		sum := p.between(0, first)
		if share := deviations * max(sum.deviation(), leastDeviation) / math.Abs(sum.carry()); share < most {
			first *= share
		}
		pl.uplift = false
		pl.layPath(p, first, greeks)
	}
}
