package grid

import (
	"math"
	"slices"
)

// The coarsest mesh's spacing before the sinh, and its steps.
var (
	flatSpacing        = 0.18
	flatSteps          = 7.0
	pathSpacing        = 0.16
	pathSteps          = 4.0
	tA, tB, tC, tD, tE = 0.6, 0.2, 0.5, 1.2, 1.0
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
func (pl *plan) lay(p *Problem, how layout, density float64, wide bool) {
	pl.reset(p, how == alongForward, density)
	if how == aroundRegion {
		pl.layRegion(p, wide)
	} else {
		pl.layPath(p, wide)
	}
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
	// A put far below the strike has fewer digits left for its gamma.
	least := min(leastDeviation/min(p.Spot, 1), 0.1)
	var begin, margin, variance float64
	paths := cone{x, x, x}
	for i := 0; i <= len(dividends); i++ {
		end, dividend := p.Years, lastDividend
		if i < len(dividends) {
			end, dividend = dividends[i].Years, dividends[i].Amount
		}
		sum := p.between(begin, end)
		before := max(math.Sqrt(variance), least)
		variance += max(sum.variance, 0)
		dev := max(math.Sqrt(variance), least)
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
		years := end - begin
		time, steps := clock{even, 0, years}, pathSteps*max(years/end, tB0)
		width := tD * dev / math.Sqrt(1+dev*dev/4)
		centre := paths.middle
		// A boundary sets out from a kink like the root of time. The kinks are
		// the payoff's, and a call's just before each dividend.
		if period, _ := p.period(p.periodAt(end)); p.mayExercise(&period) && (p.Call || i == len(dividends)) {
			time, steps = clock{opening, 0, 4 * years}, 1.5*steps
		}
		strike := math.Log1p(dividend) - sum.carry()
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
			time, steps = openingClock(0, years, 4*years*width*width/max(sum.variance, tiny))
			steps *= 1.5 * pathSteps
		}
		pl.addSegment(pl.newMesh(lo, hi, centre, width, pathSpacing), years, dividend)
		pl.addSteps(p, end, time, years, steps)
		paths.pay(sum.carry(), dividend, floor)
		begin = end
	}
	slices.Reverse(pl.segments)
}

var tB0, tF, tG, tH, tI, tJ, tK = 0.3, 1.7, 0.02, 0.018, 2.0, 0.5, 0.5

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
