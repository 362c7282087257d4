package surface

import (
	"math"
	"slices"
)

// This file checks a smile for arbitrage, in itself and against its neighbours.

// bounds are the smiles of the expiries before and after one. Either may be zero.
type bounds struct{ floor, ceiling Smile }

// admit reports whether a smile is free of butterfly arbitrage, and of calendar arbitrage with its neighbours.
func (b bounds) admit(s Smile) bool { return len(b.faults(s)) == 0 }

// faults returns the k at which it is not. A wing's slope is at fault at farthest.
func (b bounds) faults(s Smile) (points []float64) {
	const between = 32
	const margin = 1e-4 // covers what lies between two checkpoints
	own := s.walk()
	floor := b.floor.walk()
	ceiling := b.ceiling.walk()
	for _, k := range checkpoints(between, s, b.floor, b.ceiling) {
		at := own.to(k)
		sound := at.w > 0 && at.density() >= margin
		if !sound || b.floor.exists() && at.w < floor.to(k).w*(1+margin) || b.ceiling.exists() && at.w*(1+margin) > ceiling.to(k).w {
			points = append(points, k)
		}
	}
	for _, side := range []float64{-1, 1} {
		rise := s.rise(side)
		if rise < 0 || rise >= steepest || b.floor.exists() && rise < b.floor.rise(side) || b.ceiling.exists() && rise > b.ceiling.rise(side) {
			points = append(points, side*farthest)
		}
	}
	return points
}

// press reports whether the neighbours' smiles leave no room for some target near the money. In
// the wings they often do, by a cent, and it matters little which of the two expiries gives way.
func (b bounds) press(targets []target) bool {
	const deviations = 2
	return slices.ContainsFunc(targets, func(t target) bool {
		if t.low == 0 || math.Abs(t.k) > deviations*t.low {
			return false
		}
		return b.floor.exists() && t.high*t.high < b.floor.Variance(t.k) || b.ceiling.exists() && t.low*t.low > b.ceiling.Variance(t.k)
	})
}

// density is Durrleman's g. It has the sign of the probability density, and is 1 on a flat smile.
func (s shape) density() float64 {
	a := 1 - s.k*s.slope/(2*s.w)
	return a*a - s.slope*s.slope/4*(1/s.w+0.25) + s.bend/2
}

// densityGradient is by w and by its slope. By its bend it is a half.
func (s shape) densityGradient() (byW, bySlope float64) {
	a := 1 - s.k*s.slope/(2*s.w)
	byW = (a*s.k*s.slope + s.slope*s.slope/4) / (s.w * s.w)
	bySlope = -a*s.k/s.w - s.slope/2*(1/s.w+0.25)
	return byW, bySlope
}

// farthest is the k out to which smiles are checked. Beyond it they are straight, and their slopes decide.
const farthest = 200

// checkpoints returns so many k between each two knots of any of the smiles, and others that spread out to farthest.
func checkpoints(between int, smiles ...Smile) (points []float64) {
	var knots []float64
	for _, s := range smiles {
		knots = append(knots, s.Knots...)
	}
	slices.Sort(knots)
	knots = slices.Compact(knots)
	for i, from := range knots[:len(knots)-1] {
		for j := range between {
			points = append(points, from+(knots[i+1]-from)*float64(j)/float64(between))
		}
	}
	low, high := knots[0], knots[len(knots)-1]
	points = append(points, high)
	var below []float64
	growth := 1 + 2/float64(between)
	const firstStep = 1e-4 // of the knots' range
	for out := (high - low) * firstStep; out < farthest; out *= growth {
		points = append(points, high+out)
		below = append(below, low-out)
	}
	return append(points, below...)
}

// steepest is the most that a wing may rise, by Lee's moment formula.
const steepest = 2.0

// rise is the outward slope of the wing on the side -1 or 1.
func (s Smile) rise(side float64) float64 { return side * s.shapeAt(side*farthest).slope }
