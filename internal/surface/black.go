package surface

import (
	"math"

	"github.com/repricer/repricer/internal/num/black"
)

// timeValue is Black's undiscounted price of the option that is out of the money at k, per unit
// of forward, and its derivative by the deviation σ√T.
func timeValue(k, deviation float64) (value, vega float64) {
	side := math.Copysign(1, k)
	d1 := -k/deviation + deviation/2
	value = side * (black.CDF(side*d1) - math.Exp(k)*black.CDF(side*(d1-deviation)))
	return max(value, 0), black.PDF(d1)
}

// The range of a deviation.
const leastDeviation, mostDeviation = 1e-5, 8

// inflection is the deviation at which timeValue bends. Newton's method is safe from there.
func inflection(k float64) float64 { return math.Sqrt(2*math.Abs(k)) + leastDeviation }

// deviationOf inverts timeValue for a value above 0, by Newton's method on its logarithm within a bracket.
// It also returns the vega of its last step.
func deviationOf(k, value, guess float64) (deviation, vega float64) {
	const steps, tolerance = 60, 1e-4 // the last step leaves about the square of that
	low, high := leastDeviation, float64(mostDeviation)
	deviation = min(max(guess, low), high)
	for range steps {
		var got float64
		got, vega = timeValue(k, deviation)
		if got < value {
			low = deviation
		} else {
			high = deviation
		}
		next := deviation + math.Log(value/got)*got/vega
		if !(next >= low && next <= high) {
			next = math.Sqrt(low * high)
		}
		if math.Abs(next-deviation) < tolerance*deviation {
			return next, vega
		}
		deviation = next
	}
	return deviation, vega
}
