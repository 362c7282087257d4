package main

import (
	"math"
	"math/big"
)

const (
	samples = 240
	rounds  = 24
	// The normal equations of a degree-9 ratio lose far more digits than a float64 has.
	precisionBits = 384
)

func wide(x float64) *big.Float { return new(big.Float).SetPrec(precisionBits).SetFloat64(x) }

func times(a, b *big.Float) *big.Float { return new(big.Float).Mul(a, b) }

func narrow(x *big.Float) float64 {
	f, _ := x.Float64()
	return f
}

// fit returns near-minimax coefficients, lowest first, and their largest
// relative error on the samples. Each round solves num/f - den = 0 by least
// squares, weighted by the last denominator (Sanathanan and Koerner) and by the
// product of the errors so far (Lawson).
func (a approximation) fit() (num, den []float64, worst float64) {
	const settlingRounds = 4 // before these the errors say nothing about the weights
	rows := make([][]*big.Float, samples)
	weight, lastDen := make([]float64, samples), make([]float64, samples)
	for i := range rows {
		rows[i] = a.equation(a.abscissa((1 - math.Cos(math.Pi*(float64(i)+0.5)/samples)) / 2))
		weight[i], lastDen[i] = 1, narrow(rows[i][len(rows[i])-1])+1
	}
	var solution []*big.Float
	for round := range rounds {
		solution = leastSquares(rows, func(i int) float64 { return weight[i] / (lastDen[i] * lastDen[i]) })
		solution = append(solution, wide(-1))
		worst = 0
		for i, row := range rows {
			lastDen[i] = narrow(dot(row[a.numDegree+1:], solution[a.numDegree+1:]))
			miss := math.Abs(narrow(dot(row, solution)) / lastDen[i])
			worst = max(worst, miss)
			if round >= settlingRounds {
				weight[i] *= miss / 1e-10
			}
		}
	}
	for i, c := range solution {
		if i <= a.numDegree {
			num = append(num, narrow(c))
		} else {
			den = append(den, -narrow(c))
		}
	}
	return num, den, worst
}

// equation returns the powers of x over f(x), then the powers of x. The last
// is the right-hand side, so the unknowns are num and minus den.
func (a approximation) equation(x float64) []*big.Float {
	var row []*big.Float
	powers := func(term *big.Float, degree int) {
		for range degree + 1 {
			row, term = append(row, term), times(term, wide(x))
		}
	}
	powers(new(big.Float).Quo(wide(1), wide(a.f(x))), a.numDegree)
	powers(wide(1), a.denDegree)
	return row
}

func dot(a, b []*big.Float) *big.Float {
	sum := wide(0)
	for i := range a {
		sum.Add(sum, times(a[i], b[i]))
	}
	return sum
}

// leastSquares solves weighted rows whose last entry is the right-hand side.
// The normal equations are positive definite and need no pivoting.
func leastSquares(rows [][]*big.Float, weight func(row int) float64) []*big.Float {
	n := len(rows[0]) - 1
	normal := make([][]*big.Float, n)
	for j := range normal {
		for range n + 1 {
			normal[j] = append(normal[j], wide(0))
		}
		for i, row := range rows {
			addMultiple(normal[j], times(wide(weight(i)), row[j]), row)
		}
	}
	for pivot := range normal {
		for j := range normal {
			if j != pivot {
				factor := new(big.Float).Quo(normal[j][pivot], normal[pivot][pivot])
				addMultiple(normal[j], factor.Neg(factor), normal[pivot])
			}
		}
	}
	solution := make([]*big.Float, n)
	for j := range solution {
		solution[j] = new(big.Float).Quo(normal[j][n], normal[j][j])
	}
	return solution
}

func addMultiple(sum []*big.Float, factor *big.Float, row []*big.Float) {
	for k := range sum {
		sum[k].Add(sum[k], times(factor, row[k]))
	}
}
