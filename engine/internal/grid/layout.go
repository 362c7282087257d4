package grid

import (
	"math"
	"slices"
)

// The coarsest mesh's spacing before the sinh, and its steps.
var (
	flatSpacing        = 0.16
	flatSteps          = 6.0
	pathSpacing        = 0.16
	pathSteps          = 4.0
	tA, tB, tC, tD, tE = 0.6, 0.5, 0.6, 1.2, 1.0
)

const (
	// reach is how many deviations of log spot a mesh allows for.
	reach = 5.2
	// farAway is a distance in log spot from the strike beyond which a price is
	// linear in spot to eight digits.
	farAway = 18.0
	// leastDeviation keeps nodes far enough apart for gamma to outlast rounding.
	leastDeviation = 5e-5
)

// layout is a way to place meshes.
type layout uint8

const (
	// aroundRegion is fixed on a flat put's exercise region and serves every spot.
	aroundRegion layout = iota
	// alongForward follows the forward from the problem's spot.
	alongForward
	// aroundStrike is fixed on the strike, for the thin layer of time value that
	// a strong drift away from the exercise region leaves there.
	aroundStrike
)

// layouts appends the layouts to try for a problem, best first.
func layouts(dst []layout, p *Problem) []layout {
	sum := p.between(0, p.Years)
	// outward is the drift away from the money, in deviations.
	outward := -p.sign() * sum.carry() / max(sum.deviation(), tiny)
	flatPut := !p.Call && len(p.Dividends)+len(p.Periods) == 0 && p.Vol > 0 &&
		p.mayExercise(&Period{Rate: p.Rate, Yield: p.Yield})
	const strong = 4
	switch {
	case flatPut && sum.variance < 2*farAway:
		belowRegion := p.Rate < 0 && p.Spot < p.Rate/p.Yield
		if outward < -strong || outward > strong && belowRegion {
			return append(dst, alongForward, aroundRegion)
		}
		return append(dst, aroundRegion, alongForward)
	case p.European:
		return append(dst, alongForward)
	case outward > strong && math.Abs(math.Log(p.Spot)) < reach*sum.deviation():
		return append(dst, aroundStrike, alongForward)
	default:
		return append(dst, alongForward, aroundStrike)
	}
}

// lay makes the plan for a layout. Without wide, it need only serve the problem's own spot.
func (pl *plan) lay(p *Problem, how layout, wide bool) {
	pl.reset(p, how == alongForward)
	if how == aroundRegion {
		pl.layRegion(p)
	} else {
		pl.layPath(p, wide)
	}
}

// farthest is the largest distance, at any time up to years, that reach
// deviations and a drift can cover together.
func farthest(vol, drift, years float64) float64 {
	if drift < 0 {
		turn := reach * vol / (2 * drift)
		years = min(years, turn*turn)
	}
	return reach*vol*math.Sqrt(years) + drift*years
}

// perpetual returns the log exercise boundaries of a put that never expires,
// if it is ever exercised. They lie within the region at every maturity.
func perpetual(r, q, vol float64) (lower, upper float64, ok bool) {
	kappa := vol * vol / 2
	drift := r - q - kappa
	discriminant := drift*drift + 4*kappa*r
	if r <= 0 && (drift <= 0 || discriminant <= 0) {
		return 0, 0, false
	}
	// The value falls like S^-steep above the region and, for r < 0, like S^-gentle below it.
	root := math.Sqrt(discriminant)
	steep := (drift + root) / (2 * kappa)
	if drift < 0 {
		steep = 2 * r / (root - drift)
	}
	lower = math.Inf(-1)
	if gentle := -r / (kappa * steep); gentle > 0 {
		lower = -math.Log1p(1 / gentle)
	}
	return lower, -math.Log1p(1 / steep), true
}

// layRegion plans a flat put. Two boundaries that stay far apart do not feel
// each other, and then only the one on the spot's side is solved.
func (pl *plan) layRegion(p *Problem) {
	r, q, vol, years := p.Rate, p.Yield, p.Vol, p.Years
	dev, drift := vol*math.Sqrt(years), r-q-vol*vol/2
	// At expiry the region runs from bottom to top.
	bottom, top := math.Inf(-1), 0.0
	if r < 0 {
		bottom = math.Log(r / q)
	} else if q > r {
		top = math.Log(r / q)
	}
	// The boundaries stay outside (innerLo, innerHi), if that is not empty.
	inward := farthest(vol, max(r-q, 0)+vol*vol/2, years)
	innerLo, innerHi := bottom+farthest(vol, 0, years), max(top-inward, min(top, math.Log(p.Spot))-2*farAway)
	lo, hi := bottom-farthest(vol, drift, years), top+farthest(vol, -drift, years)
	scale := dev
	if lower, upper, ok := perpetual(r, q, vol); ok {
		margin := min(0.2*(top-upper), 0.3*(upper-lower))
		innerLo, innerHi = min(innerLo, lower+0.3*(upper-lower)), max(innerHi, upper-margin)
		if drift > 0 {
			scale = min(dev, 1.5*(top-upper))
			hi = min(hi, top+farAway*math.Expm1(top-upper))
		}
	}
	pl.lo, pl.hi = math.Inf(-1), math.Inf(1)
	centre, width, settle := top-tA*min(scale, 1), tE*min(scale, 1.5), years*4*(scale/dev)*(scale/dev)
	switch middle := (innerLo + innerHi) / 2; {
	case r >= 0:
		lo = innerHi
	case innerLo >= innerHi:
		// The boundaries meet at about the time that 2.5 deviations span the region.
		span := max(top-bottom, 1e-3*dev)
		centre, width = top-min(tC*span, top-centre), min(tB*span, width)
		settle = min(settle, span*span/(6*vol*vol))
	case math.Log(p.Spot) >= middle:
		lo, pl.lo = innerHi, innerLo
	default:
		hi, pl.hi = innerLo, innerHi
		centre, width, settle = bottom, 0.7*min(dev, 1.5), 4*years
	}
	time := gradedClock(years, settle)
	pl.add(p, segment{mesh: newMesh(lo, hi, centre, width, flatSpacing), clock: time}, years, flatSteps*max(1, time.stretch/1.5))
}

// layPath plans any problem, with meshes that hold the paths from near its spot.
func (pl *plan) layPath(p *Problem, wide bool) {
	dividends, lastDividend := p.Dividends, 0.0
	if n := len(dividends); n > 0 && dividends[n-1].Years >= p.Years {
		dividends, lastDividend = dividends[:n-1], dividends[n-1].Amount
	}
	// poorest is a spot below which the price is linear, being far below every dividend.
	poorest := math.Inf(1)
	for _, d := range p.Dividends {
		poorest = min(poorest, 0.05*min(max(d.Amount, 1e-5), 1))
	}
	x := math.Log(p.Spot)
	var begin, margin, variance float64
	paths := cone{x, x, x}
	for i := 0; i <= len(dividends); i++ {
		end, dividend := p.Years, lastDividend
		if i < len(dividends) {
			end, dividend = dividends[i].Years, dividends[i].Amount
		}
		sum := p.between(begin, end)
		before := max(math.Sqrt(variance), leastDeviation)
		variance += max(sum.variance, 0)
		dev := max(math.Sqrt(variance), leastDeviation)
		if i == 0 {
			before = 0
			if wide {
				margin = min(max(0.15, 1.2*min(dev, 1)), 5*dev)
			}
			pl.lo, pl.hi = x-margin, x+margin
			paths.lo, paths.hi = pl.lo, pl.hi
		}
		floor := math.Log(min(poorest, 0.05*p.Spot))
		if len(p.Dividends) == 0 {
			floor = math.Inf(-1)
		}
		paths.widen(reach*(dev-before), sum.variance/2, sum.carry(), floor, p.Call)
		seg := segment{clock: clock{years: end - begin}, dividend: dividend}
		steps := pathSteps * max(seg.clock.years/end, tB0)
		width := tD * dev / math.Sqrt(1+dev*dev/4)
		centre := paths.middle
		strike := math.Log1p(lastDividend) - sum.carry()
		if i == len(dividends) {
			if period, _ := p.period(p.periods() - 1); p.mayExercise(&period) {
				seg.clock = gradedClock(seg.clock.years, 4*seg.clock.years)
				steps *= 1.5
			}
		} else {
			strike = math.Log1p(dividend) - sum.carry()
		}
		// The payoff's kink is still sharp in the last segment, and in the one
		// before it if the last is short.
		age := p.between(end, p.Years).variance
		if i == len(dividends) {
			age = sum.variance
		}
		if sharp := max(3*math.Sqrt(max(age, 0)), 0.15*width); !pl.premium && (sharp < width || i == len(dividends)) && math.Abs(strike-centre) < 4*dev {
			if i > 0 || i == len(dividends) || math.Abs(strike-centre) < 2*dev {
				centre, width = strike, min(width, sharp)
			}
		}
		lo, hi := paths.lo, paths.hi
		if !pl.moving {
			lo, hi = lo+min(sum.carry(), 0), hi+max(sum.carry(), 0)
			layer := max(sum.variance/max(math.Abs(sum.carry()), tiny), 1e-3*leastDeviation)
			centre, width = 0, min(width, layer)
			seg.clock = gradedClock(seg.clock.years, 4*seg.clock.years*min(width*width/max(sum.variance, tiny), 1))
			steps = 1.5 * pathSteps * max(1, seg.clock.stretch/1.5)
		}
		seg.mesh = newMesh(lo, hi, centre, width, pathSpacing)
		pl.add(p, seg, end, steps)
		paths.pay(sum.carry(), dividend, floor)
		begin = end
	}
	slices.Reverse(pl.segments)
}

var tB0 = 0.3

// cone holds the lowest, the central and the highest log spot of the paths that matter.
type cone struct{ lo, middle, hi float64 }

// widen lets the paths diffuse through a segment, without their carry. They
// need not be followed below floor, nor far beyond both the centre and the strike.
func (c *cone) widen(spread, convexity, carry, floor float64, call bool) {
	c.lo = max(c.lo-spread-convexity, min(c.middle, -max(carry, 0))-farAway, min(floor-max(carry, 0), c.lo))
	if call {
		spread += convexity
	}
	c.hi = min(c.hi+spread, max(c.middle, -min(carry, 0))+farAway)
}

// pay carries the paths to the end of a segment and drops them by its dividend.
func (c *cone) pay(carry, dividend, floor float64) {
	drop := func(x, floor float64) float64 {
		return max(math.Log(max(math.Exp(x+carry)-dividend, 0)), min(floor, x+carry))
	}
	*c = cone{drop(c.lo, floor), drop(c.middle, floor+1), drop(c.hi, floor+2)}
}
