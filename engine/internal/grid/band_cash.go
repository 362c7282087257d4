package grid

import "math"

// cashScale is how a box measures the sum of the dividends. The zero value takes it as it is.
type cashScale struct {
	// perInterest is set near a kink: the sum is then in years of interest. A kink stays
	// in its place on that scale as the rate moves, so a box can end on it.
	perInterest bool
	// A narrow box that ends on a kink measures the logarithm of its distance from that
	// kink, its pole. Side is +1 above it, -1 below, or 0 for no pole.
	pole, side float64
	// rough holds the ranges, in years of interest, that lie beside a kink.
	rough []interval
}

func (c *cashScale) coordinate(p *Problem, cash float64) float64 {
	if c.perInterest {
		cash /= p.interest()
	}
	if c.side != 0 {
		return math.Log(c.side * (cash - c.pole))
	}
	return cash
}

// amount is the inverse of coordinate.
func (c *cashScale) amount(p *Problem, coordinate float64) float64 {
	if c.side != 0 {
		coordinate = c.pole + c.side*math.Exp(coordinate)
	}
	if c.perInterest {
		return coordinate * p.interest()
	}
	return coordinate
}

// direction is -1 if the coordinate falls as the cash rises, and otherwise 1.
func (c *cashScale) direction() float64 { return 1 - 2*indicator(c.side < 0) }

func (c *cashScale) isRough(p *Problem) bool {
	return c.side == 0 && len(c.rough) > 0 && contains(c.rough, p.cash()/p.interest())
}

// shortOfKink is the share of a sharp kink by which a box stops short of it: the rhos all but jump there.
const shortOfKink = 0.002

// fit chooses the scale for requests that no kink divides, whose rate less yield may
// move by so much. It returns the range that their box is to span.
func (c *cashScale) fit(requests []*Request, move float64) interval {
	first := &requests[0].Problem
	cash, held := interval{math.Inf(1), 0}, interval{math.Inf(1), 0}
	for _, r := range requests {
		sum := r.Problem.cash()
		cash.include(sum)
		held.include(sum / r.Problem.interest())
	}
	stretch := 1 + move/first.interest()
	span := interval{held.lo / stretch, held.hi * stretch}

	// A yield smears a kink, since what it earns depends on the spot.
	const beside = 1.12
	const smear = 0.4
	const near = 1.25
	smeared := smear * math.Abs(first.Yield) / first.interest()
	roughness := beside + smeared
	var below, above float64 // the sharp kinks that end the span, or 0
	for kink, onExDate := range kinks(requests) {
		if onExDate && kink*roughness > span.lo && kink/roughness < span.hi && !contains(c.rough, kink) {
			c.rough = append(c.rough, interval{kink / roughness, kink * roughness})
		}
		c.perInterest = c.perInterest || move > 0 && kink*near > span.lo && kink/near < span.hi
		short := shortOfKink * indicator(onExDate && smeared < shortOfKink)
		if kink*(1+short) >= span.lo && kink <= held.lo {
			span.lo, below = kink*(1+short), kink*indicator(short > 0)
		} else if kink*(1-short) <= span.hi && kink >= held.hi {
			span.hi, above = kink*(1-short), kink*indicator(short > 0)
		}
	}
	if !c.perInterest || span.lo >= span.hi {
		c.perInterest = false
		return cash
	}

	// Past a kink the rhos change with the logarithm of the distance.
	const narrow = 1.3
	switch {
	case span.hi > narrow*span.lo || (below > 0) == (above > 0):
		return span
	case below > 0:
		c.pole, c.side = below, 1
	default:
		c.pole, c.side = above, -1
	}
	return between(math.Log(c.side*(span.lo-c.pole)), math.Log(c.side*(span.hi-c.pole)))
}
