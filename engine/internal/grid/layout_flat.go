package grid

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// A flat put with a premium of about typicalStake starts with this spacing before
// the sinh and this many steps.
const flatSpacing, flatSteps, typicalStake = 0.18, 7.0, 0.018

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

// Meeting estimates when the two boundaries of a put with q < r < 0 meet, or
// returns +Inf if that is well after the given time. No price rests on it: it
// places steps, starts searches and picks the options to try in a band.
func Meeting(r, q, vol, years float64) float64 {
	// They must have met once the European put is above the payoff at every spot.
	surely := func(t float64) bool {
		return mathext.NormalQuantile(-math.Expm1(q*t))-mathext.NormalQuantile(-math.Expm1(r*t)) <= vol*math.Sqrt(t)
	}
	// They never meet if this is 1 or more.
	openness := (math.Sqrt(-2*q) - math.Sqrt(-2*r)) / vol
	span := math.Log(q / r)
	early, late := min(span*span/(1600*vol*vol), years), 2*years
	if openness >= 1 || !surely(late) {
		return math.Inf(1)
	}
	for late > 1.001*early && early > 0 {
		if middle := math.Sqrt(early) * math.Sqrt(late); surely(middle) {
			late = middle
		} else {
			early = middle
		}
	}
	// The share of that bound at which the integral equation has them meet. This
	// fit is good to 0.5% for q/r up to 20 and openness up to 0.8.
	share := 0.644 + 0.0725*math.Log(-math.Log(openness)) + 0.0018*min(span*span, 25)*math.Sqrt(openness)
	return late * min(max(share, 0.3), 0.9)
}

// layRegion plans a flat put. Two boundaries that stay far apart do not feel
// each other, and then only the one on the spot's side is solved.
func (pl *plan) layRegion(p *Problem, greeks bool) {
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
	// At a tiny rate the upper one recedes until the European call is as small as the interest.
	interest := (math.Abs(r) + math.Abs(q)) * years
	recedes := max(math.Sqrt(2*max(math.Log(dev/interest), 0))+1-reach, 0)
	inward := farthest(vol, max(r-q, 0)+vol*vol/2, years) + recedes*dev
	innerLo, innerHi := bottom+farthest(vol, 0, years), max(top-inward, min(top, math.Log(p.Spot))-2*farAway)
	lo, hi := bottom-farthest(vol, drift, years), top+farthest(vol, -drift, years)
	// scale is the distance in log spot over which the premium varies.
	scale := dev
	if lower, upper, ok := perpetual(r, q, vol); ok {
		margin := min(0.2*(top-upper), 0.3*(upper-lower))
		innerLo, innerHi = min(innerLo, lower+0.3*(upper-lower)), max(innerHi, upper-margin)
		if drift > 0 {
			scale = min(dev, 1.5*(top-upper))
			hi = min(hi, top+farAway*math.Expm1(top-upper))
		}
	}
	pl.lo, pl.hi, pl.pinned = math.Inf(-1), math.Inf(1), true
	pl.lowest = -min(20*interest, 1)
	centre, width, settle := top-0.6*min(scale, 1), min(scale, 1.5), 4*years*(scale/dev)*(scale/dev)
	meet, spacing, care := math.Inf(1), flatSpacing, 1.0
	switch {
	case r >= 0:
		lo = innerHi
	case innerLo >= innerHi:
		span := max(top-bottom, 1e-4*dev)
		centre, width, meet = top-min(0.5*span, 2*(top-centre)), min(0.2*span, width), max(Meeting(r, q, vol, years), 1e-9*years)
		if meet > years {
			// Both boundaries are there today, and each needs nodes.
			centre, width = top-span/2, span/2
			spacing *= min(1, 1.5*scale/width)
		}
		if greeks && math.Abs(years/meet-1) < 0.15 {
			// Where and when the region closes, the rhos swing from 0 to about their European size.
			centre, width, care = top-0.75*span, 0.25*span, 2
		}
	case math.Log(p.Spot) >= (innerLo+innerHi)/2:
		lo, pl.lo = innerHi, innerLo
	default:
		hi, pl.hi = innerLo, innerHi
		centre, width, settle = bottom, 0.7*min(dev, 1.5), 4*years
	}

	// Errors are proportional to the largest premium, and those of the rhos to the
	// time for which the region is open. They fall with about the cube of a step.
	open := min(years, meet)
	stake := min((r-min(q, 0))*open, scale, 1)
	if greeks {
		stake = max(stake, 0.02*min(open, settle))
	}
	fineness := math.Pow(stake/typicalStake, 0.38)
	if w := &p.Witness; w.Reach > 0 {
		// A node and a step just where the boundaries meet save a refinement. With the
		// same counts of both, a band's nodes have like errors, which do not pass for doubt.
		meet, open = w.Crossing, w.Crossing
		centre, width = math.Log(w.Spot)+drift*(years-meet), 0.2*(top-bottom)
		fineness, care = max(math.Round(2*fineness)/2, 1), 1
	}
	steps := care * max(flatSteps*fineness, 3)
	spacing /= care * max(math.Sqrt(fineness), 0.7)
	pl.addSegment(pl.newMesh(lo, hi, centre, width, spacing), false, years, 0)
	if meet > 1.3*years {
		c, more := openingClock(0, years, settle)
		pl.addSteps(p, years, c, years, steps*more)
		return
	}
	pl.addSteps(p, years, clock{closing, 0, meet}, open, 1.7*steps)
	if meet < years {
		c, more := openingClock(meet, years-meet, meet/2)
		pl.addSteps(p, years, c, years, 0.5*steps*more*min(c.position(years), 1))
		pl.pieces[len(pl.pieces)-1].shut = true
	}
}
