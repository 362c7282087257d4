package paper

import (
	"math"
	"slices"
)

const notConverging = "the iteration does not converge"

// fixedPoint is one sweep of an iteration over the knots.
type fixedPoint func(*collocation)

// fpA iterates on high contact. The paper defines it for one boundary.
func fpA(c *collocation) {
	for i, at := range c.contacts(upperSide)[1:] {
		c.knots[i+1].upper = at.cashDensity / (at.d + at.assetDensity)
	}
}

// fpB iterates on price continuity, for both boundaries alike.
func fpB(c *collocation) {
	upper := c.contacts(upperSide)
	if c.hasTwoBoundaries() {
		for i, at := range c.contacts(lowerSide)[1:] {
			c.knots[i+1].lower = at.n / at.d
		}
	}
	for i, at := range upper[1:] {
		c.knots[i+1].upper = at.n / at.d
	}
}

// fpBPrime moves the lower boundary's yield integral into the numerator, and
// uses the new upper boundary at once. The bracket stays "upper minus lower":
// swapping the arguments, as the paper's notation does, would flip its sign.
func fpBPrime(c *collocation) {
	for i, at := range c.contacts(upperSide)[1:] {
		c.knots[i+1].upper = at.n / at.d
	}
	if c.hasTwoBoundaries() {
		for i, at := range c.contacts(lowerSide)[1:] {
			knot := &c.knots[i+1]
			knot.lower = (at.n + knot.lower*(at.europeanD-at.d)) / at.europeanD
		}
		// D′ passes through zero near the crossing, which can throw the last knots anywhere.
		c.constrain()
	}
}

// iterate runs a fixed number of sweeps, and returns how far each moved the knots.
func (c *collocation) iterate(sweep fixedPoint, iterations int) (moves []float64) {
	for range iterations {
		before := slices.Clone(c.knots)
		sweep(c)
		move := 0.0
		for i, knot := range c.knots {
			move = max(move, math.Abs(knot.upper-before[i].upper), math.Abs(knot.lower-before[i].lower))
		}
		moves = append(moves, move)
	}
	return moves
}

// solveFixedPoint runs a sweep. If the last move is neither small nor the
// smallest, the iteration is not converging and the solution carries the warning.
func solveFixedPoint(p put, scheme Scheme, sweep fixedPoint, warning string) solution {
	const small = 1e-4 // of the strike
	c := newCollocation(p, scheme)
	moves := c.iterate(sweep, scheme.Iterations)
	if last := moves[len(moves)-1]; last < small || last <= slices.Min(moves) {
		warning = ""
	}
	return c.solution(scheme, warning)
}

func solveFPA(p put, scheme Scheme) solution {
	if p.hasTwoBoundaries() {
		return unsolved("FP-A is defined for one boundary only; gn-a solves its equation for two")
	}
	return solveFixedPoint(p, scheme, fpA, "the iteration does not converge: FP-A is known to be unstable when drift outweighs vol")
}

func solveFPB(p put, scheme Scheme) solution {
	s := solveFixedPoint(p, scheme, fpB, notConverging)
	if p.hasTwoBoundaries() { // It can also settle, with the boundaries collapsed into one.
		s.warning = "plain FP-B is known to be unstable with two boundaries: the lower one oscillates"
	}
	return s
}

func solveFPBPrime(p put, scheme Scheme) solution {
	return solveFixedPoint(p, scheme, fpBPrime, notConverging)
}
