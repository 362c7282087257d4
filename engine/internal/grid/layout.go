package grid

import (
	"math"
	"slices"
)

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
)

// layouts appends the layouts to try for a problem, best first.
func layouts(dst []layout, p *Problem) []layout {
	sum := p.between(0, p.Years)
	// outward is the drift away from the money, in deviations.
	outward := -p.sign() * sum.carry() / max(sum.deviation(), tiny)
	flatPut := !p.Call && len(p.Dividends)+len(p.Periods) == 0 && p.Vol > 0 &&
		p.mayExercise(&Period{Rate: p.Rate, Yield: p.Yield})
	const strong = 4
	distance := math.Abs(math.Log(p.Spot))
	switch {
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
	case distance*outward < 10*sum.deviation():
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
	case fromStrike:
		// The mesh stays fixed until the drift has taken the paths three deviations away.
		first := p.Years
		if len(p.Dividends) > 0 {
			first = p.Dividends[0].Years
		}
		sum := p.between(0, first)
		if share := 3 * max(sum.deviation(), leastDeviation) / math.Abs(sum.carry()); share < 0.7 {
			first *= share
		}
		pl.premium = false
		pl.layPath(p, first, greeks)
	}
}

// layPath plans any problem, with meshes that hold the paths from near its spot.
// They move with the forward, except for the first fixed years.
func (pl *plan) layPath(p *Problem, fixed float64, wide bool) {
	paths, dividends := newCone(p), p.Dividends
	for begin := 0.0; begin < p.Years; {
		end, dividend, moving := p.Years, 0.0, begin >= fixed
		if !moving {
			end = fixed
		}
		if len(dividends) > 0 && dividends[0].Years <= end {
			end, dividend, dividends = dividends[0].Years, dividends[0].Amount, dividends[1:]
		}
		sum, years := p.between(begin, end), end-begin
		paths.widen(&sum, p.Call)
		if begin == 0 {
			// Spot ticks seldom go further than this before the ex-date calls for a new grid.
			margin := indicator(wide) * min(max(0.15, 1.2*min(paths.dev, 1)), 5*paths.dev)
			pl.lo, pl.hi = paths.middle-margin, paths.middle+margin
			paths.lo, paths.hi = paths.lo-margin, paths.hi+margin
		}
		period, _ := p.period(p.periodAt(end))
		exercise := p.mayExercise(&period)
		centre, width := paths.middle, paths.width()
		if !pl.premium {
			centre, width = paths.focus(p, &sum, end, dividend, exercise)
		}
		lo, hi := paths.lo, paths.hi
		time, steps := clock{even, 0, years}, pathSteps*max(years/end, 0.3)
		interest := years * max(math.Abs(period.Rate), math.Abs(period.Yield))
		if exercise {
			steps *= math.Pow(min(max(interest/0.08, 1), 10), 0.4)
		}
		switch {
		case !moving:
			layer := max(sum.variance/max(math.Abs(sum.carry()), tiny), 1e-3*leastDeviation)
			lo, hi, centre, width = lo+min(sum.carry(), 0), hi+max(sum.carry(), 0), 0, min(width, layer)
			time, steps = openingClock(0, years, 4*years*width*width/max(sum.variance, tiny))
			steps *= 1.5 * pathSteps
		case exercise && (p.Call || end >= p.Years || dividend < 0.3*interest):
			// A boundary sets out from the payoff's kink, from a call's just before a
			// dividend, and from a spot of zero once interest makes up a put's dividend.
			time, steps = clock{opening, 0, 4 * years}, 1.5*steps
		}
		pl.addSegment(pl.newMesh(lo, hi, centre, width, pathSpacing), moving, years, dividend)
		pl.addSteps(p, end, time, years, steps)
		paths.pay(sum.carry(), dividend)
		begin = end
	}
	slices.Reverse(pl.segments)
}

// cone holds the paths that matter, through one segment after another.
type cone struct {
	// The lowest, the central and the highest log spot, as of the segment's earlier end.
	lo, middle, hi float64
	// floor is a log spot so far below every dividend that the price is linear there.
	floor float64
	// The deviations of log spot at the segment's ends, once raised to least.
	before, dev, least float64
	variance           float64
}

func newCone(p *Problem) cone {
	x := math.Log(p.Spot)
	// A put far below the strike has fewer digits left for its gamma.
	c := cone{lo: x, middle: x, hi: x, floor: math.Inf(-1), least: min(leastDeviation/min(p.Spot, 1), 0.1)}
	if len(p.Dividends) > 0 {
		smallest, whole := min(p.Spot, 1), p.between(0, p.Years)
		for _, d := range p.Dividends {
			smallest = min(smallest, max(d.Amount, 1e-5))
		}
		c.floor = math.Log(smallest) - min(2+3*whole.deviation(), farAway)
	}
	return c
}

// widen lets the paths diffuse through a segment. They need not be followed
// below the floor, nor far beyond both the centre and the strike.
func (c *cone) widen(sum *totals, call bool) {
	c.variance += max(sum.variance, 0)
	c.before, c.dev = c.dev, max(math.Sqrt(c.variance), c.least)
	spread, convexity := reach*(c.dev-c.before), sum.variance/2
	rise, fall := max(sum.carry(), 0), min(sum.carry(), 0)
	c.lo = max(c.lo-spread-convexity, min(c.middle, -rise)-farAway, min(c.floor-rise, c.lo-reach*c.least))
	c.hi = min(c.hi+spread+convexity*indicator(call), max(c.middle, -fall)+farAway)
}

// width is the distance in log spot over which a smooth price varies.
func (c *cone) width() float64 { return 1.2 * c.dev / math.Sqrt(1+c.dev*c.dev/4) }

// focus returns where a segment's nodes are to be closest, and over what distance.
func (c *cone) focus(p *Problem, sum *totals, end, dividend float64, exercise bool) (centre, width float64) {
	width = c.width()
	if c.before > 0 && c.before < 0.1*width && exercise {
		// Moments before an ex-date, today's gamma shows this segment's jump in gamma.
		return c.middle, max(4*c.before, 0.005*width)
	}
	// The payoff's kink is still sharp in the last segment, and in the one before if the last is short.
	last, since := end >= p.Years, p.between(end, p.Years)
	if last {
		since = *sum
	}
	strike, sharp := math.Log1p(dividend)-sum.carry(), max(3*since.deviation(), 0.15*width)
	near := 4 * c.dev
	if c.before == 0 && !last {
		near /= 2
	}
	if (last || sharp < width) && math.Abs(strike-c.middle) < near {
		return strike, min(width, sharp)
	}
	return c.middle, width
}

// pay carries the paths to the end of a segment and drops them by its dividend.
func (c *cone) pay(carry, dividend float64) {
	drop := func(x, floor float64) float64 {
		return max(math.Log(max(math.Exp(x+carry)-dividend, 0)), min(floor, x+carry))
	}
	c.lo, c.middle, c.hi = drop(c.lo, c.floor), drop(c.middle, c.floor+1), drop(c.hi, c.floor+2)
}
