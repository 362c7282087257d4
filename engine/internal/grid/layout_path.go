package grid

import (
	"math"
	"slices"
)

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
			const farthestTick = 5
			margin := indicator(wide) * min(max(0.15, 1.2*min(paths.dev, 1)), farthestTick*paths.dev)
			pl.lo, pl.hi = paths.middle-margin, paths.middle+margin
			paths.lo, paths.hi = paths.lo-margin, paths.hi+margin
			if p.isNode() {
				pl.lo = max(p.room.lo, p.wanted.lo-farthestTick*paths.dev)
				pl.hi = min(p.room.hi, p.wanted.hi+farthestTick*paths.dev)
				paths.lo += pl.lo - (paths.middle - margin)
				paths.hi += pl.hi - (paths.middle + margin)
			}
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
		if begin == 0 && moving {
			centre, width = pl.aim.narrow(centre, width)
		}
		pl.addSegment(pl.newMesh(lo, hi, centre, width, pathSpacing), moving, years, dividend)
		if from, to := paths.turningTime(p, begin, end); moving && from < to {
			if end-to > 0 {
				pl.addSteps(p, end, time, end-to, steps)
			}
			pl.addSteps(p, end, clock{even, end - to, to - from}, end-from, max(steps, 3*pathSteps))
			time = clock{even, end - from, years}
		} else if moving && end < p.Years {
			time, steps = pl.waitForInterest(p, begin, end, time, steps)
		}
		if time.origin < years {
			pl.addSteps(p, end, time, years, steps)
		}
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
		if !p.Call && !p.European {
			// Even there a put is exercised if the spot is less than the interest until the next dividend.
			smallest = min(smallest, 1e-3)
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

// turningTime returns the times, if any, between which a strong drift takes the
// paths through the spot at which the yield equals the interest on the strike.
// That is when they exercise, and steps that leap over it would lose the gamma.
func (c *cone) turningTime(p *Problem, begin, end float64) (from, to float64) {
	x := c.middle
	for i := p.periodAt(begin); i <= p.periodAt(end); i++ {
		period, start := p.period(i)
		start = max(start, begin)
		years, drift := min(period.End, end)-start, period.Rate-period.Yield
		if p.mayExercise(&period) && period.Rate*period.Yield > 0 && math.Abs(drift)*years > 4*c.dev {
			at, half := start+(math.Log(period.Rate/period.Yield)-x)/drift, 2*reach*c.dev/math.Abs(drift)
			if from, to = max(at-half, start), min(at+half, start+years); from < to {
				return from, to
			}
		}
		x += drift * years
	}
	return 0, 0
}

// pay carries the paths to the end of a segment and drops them by its dividend.
func (c *cone) pay(carry, dividend float64) {
	drop := func(x, floor float64) float64 {
		return max(math.Log(max(math.Exp(x+carry)-dividend, 0)), min(floor, x+carry))
	}
	c.lo, c.middle, c.hi = drop(c.lo, c.floor), drop(c.middle, c.floor+1), drop(c.hi, c.floor+2)
}
