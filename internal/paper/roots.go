package paper

import "math"

// rootFinder is a third-order iteration x ← x - gain(L)·f/f′, with L = f·f″/f′².
type rootFinder struct {
	name string
	gain func(l float64) float64
}

var (
	halley      = rootFinder{"Halley", func(l float64) float64 { return 1 / (1 - l/2) }}
	superHalley = rootFinder{"super-Halley", func(l float64) float64 { return 1 + l/(2*(1-l)) }}
	chebyshev   = rootFinder{"inverse quadratic", func(l float64) float64 { return 1 + l/2 }}
	cMethodHalf = rootFinder{"C-method, C = 0.5", cMethod(0.5)}
	cMethodTwo  = rootFinder{"C-method, C = 2", cMethod(2)}
)

func cMethod(c float64) func(float64) float64 {
	return func(l float64) float64 { return 1 + l/2 + c*l*l }
}

// smooth returns a function's value and its first two derivatives.
type smooth func(x float64) (value, slope, curvature float64)

// step reflects an iterate that falls below zero. The paper is silent on this,
// but only so does C = 2 converge on its example, as it reports.
func (finder rootFinder) step(f smooth, x float64) float64 {
	value, slope, curvature := f(x)
	return math.Abs(x - finder.gain(value*curvature/(slope*slope))*value/slope)
}

// solve iterates from x, with no safeguard, until |f| is within tolerance. The
// root is NaN if the iteration cycles or breaks down. As in the
// paper, the count includes the iteration that finds f small enough.
func (finder rootFinder) solve(f smooth, x, tolerance float64) (root float64, iterations int) {
	const maxIterations = 64
	for iterations = 1; iterations < maxIterations && x > 0; iterations++ {
		if value, _, _ := f(x); math.Abs(value) <= tolerance {
			return x, iterations
		}
		x = finder.step(f, x)
	}
	return math.NaN(), iterations
}

// firstRoot walks from start in growing steps of ln x, the first of them step,
// and returns where f first stops being positive. It is NaN if f never does.
func firstRoot(f func(float64) float64, start, step float64) float64 {
	const growth, farthest = 1.25, 40
	near := start
	for ; math.Abs(step) < farthest; step *= growth {
		far := start * math.Exp(step)
		if f(far) <= 0 {
			return bisect(func(x float64) bool { return f(x) > 0 }, near, far, 1e-13*far)
		}
		near = far
	}
	return math.NaN()
}

// bisect returns a point at which holds is true, within width of where it turns
// false between inside and outside.
func bisect(holds func(float64) bool, inside, outside, width float64) float64 {
	for math.Abs(outside-inside) > width {
		if middle := (inside + outside) / 2; holds(middle) {
			inside = middle
		} else {
			outside = middle
		}
	}
	return inside
}
