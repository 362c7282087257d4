package paper

import (
	"fmt"
	"math"
	"time"

	"github.com/repricer/repricer/engine"
)

// testSet is one of the paper's three sets of puts, with the lines of its table.
type testSet struct {
	title                     string
	rates, yields, maturities []float64
	lines                     []accuracyLine
}

type accuracyLine struct {
	label  string
	solve  func(put, Scheme) solution
	scheme Scheme
	// printed is RMSE, largest error, relative RMSE, and options a second in batches and alone.
	printed string
}

func fixedPointLine(name string, m, n, l, p int, printed string) accuracyLine {
	scheme := Scheme{Knots: m, Iterations: n, BoundaryPoints: l, PricePoints: p}
	return accuracyLine{fmt.Sprintf("%s m=%d n=%d l=%d p=%d", name, m, n, l, p), solveFPBPrime, scheme, printed}
}

func gaussNewtonLine(m, l, p int, printed string) accuracyLine {
	scheme := Scheme{Knots: m, BoundaryPoints: l, PricePoints: p}
	return accuracyLine{fmt.Sprintf("GN-B m=%d l=%d p=%d", m, l, p), solveGaussNewton(priceContinuity), scheme, printed}
}

func gridLine(solve func(put, Scheme) solution, m int, printed string) accuracyLine {
	return accuracyLine{fmt.Sprintf("TR-BDF2 m=%d", m), solve, Scheme{Steps: m}, printed}
}

var (
	shortMaturities = []float64{1.0 / 12, 0.25, 0.5, 0.75, 1}
	negativeRateSet = []float64{-0.005, -0.01, -0.02, -0.04}
	negativeYields  = []float64{-0.01, -0.02, -0.03, -0.05}

	positiveSet = testSet{
		"Table 6. Positive rates", []float64{0.02, 0.04, 0.06, 0.08, 0.1}, []float64{0, 0.04, 0.08, 0.12}, shortMaturities,
		[]accuracyLine{
			fixedPointLine("FP-B", 5, 4, 11, 21, "4.1e-5 6.8e-4 1.6e-4 179705 39040"),
			fixedPointLine("FP-B", 7, 8, 15, 31, "4.9e-6 8.1e-5 2.9e-5 70881 12507"),
			gridLine(solveBrennanSchwartz, 20, "7.1e-4 4.9e-3 1.9e-3 36375 4708"),
			gridLine(solveBrennanSchwartz, 40, "1.8e-4 1.1e-3 5.9e-4 10010 1330"),
		},
	}
	shortSet = testSet{
		"Table 8. Negative rates, short maturities", negativeRateSet, negativeYields, shortMaturities,
		[]accuracyLine{
			fixedPointLine("FP-B′", 5, 4, 11, 21, "6.1e-5 1.6e-3 5.7e-5 95280 -"),
			fixedPointLine("FP-B′", 5, 8, 11, 21, "2.4e-5 6.8e-4 2.2e-5 66150 -"),
			gaussNewtonLine(5, 11, 21, "1.8e-5 2.6e-4 5.5e-5 37830 -"),
			fixedPointLine("FP-B′", 7, 8, 15, 31, "2.1e-5 6.8e-4 9.0e-6 38030 -"),
			fixedPointLine("FP-B′", 7, 16, 15, 31, "6.2e-6 1.4e-4 7.1e-6 21450 -"),
			gaussNewtonLine(7, 15, 31, "1.4e-5 2.1e-4 2.1e-5 17200 -"),
			gridLine(solvePolicyIteration, 40, "2.0e-4 8.4e-4 4.1e-4 8130 -"),
		},
	}
	longSet = testSet{
		"Table 9. Negative rates, long maturities", negativeRateSet, negativeYields, []float64{5, 10, 15},
		[]accuracyLine{
			fixedPointLine("FP-B′", 5, 4, 11, 21, "1.4e-3 4.2e-2 7.1e-4 69600 -"),
			fixedPointLine("FP-B′", 5, 8, 11, 21, "7.6e-4 2.0e-2 3.6e-4 45720 -"),
			fixedPointLine("FP-B′", 5, 16, 11, 21, "4.2e-4 8.0e-3 4.0e-4 30200 -"),
			fixedPointLine("FP-B′", 7, 8, 15, 31, "4.1e-4 1.1e-2 1.5e-4 27700 -"),
			fixedPointLine("FP-B′", 7, 16, 15, 31, "1.4e-4 3.3e-3 5.9e-5 18100 -"),
			gridLine(solvePolicyIteration, 40, "3.3e-3 3.4e-2 4.6e-4 8560 -"),
		},
	}
)

// options lists the set with equal models together, before the cheap ones are dropped.
func (set testSet) options() []engine.Option {
	var options []engine.Option
	for _, r := range set.rates {
		for _, q := range set.yields {
			if r < 0 && q >= r {
				continue
			}
			for _, years := range set.maturities {
				for _, vol := range []float64{0.1, 0.2, 0.3, 0.4, 0.5, 0.6} {
					for _, spot := range []float64{25, 50, 80, 90, 100, 110, 120, 150, 175, 200} {
						options = append(options, put{r, q, vol, years}.option(spot))
					}
				}
			}
		}
	}
	return options
}

// pricedOption is an option with its reference price.
type pricedOption struct {
	engine.Option
	price float64
}

// priced returns the set without the options that are worth less than 0.5.
func (set testSet) priced() ([]pricedOption, error) {
	const cheapest = 0.5
	options := set.options()
	prices, err := referencePrices(options...)
	if err != nil {
		return nil, err
	}
	var kept []pricedOption
	for i, price := range prices {
		if price >= cheapest {
			kept = append(kept, pricedOption{options[i], price})
		}
	}
	return kept, nil
}

func (set testSet) table() (table, error) {
	options, err := set.priced()
	if err != nil {
		return table{}, err
	}
	t := table{
		title:    fmt.Sprintf("%s: %d puts, against the engine at precise", set.title, len(options)),
		headings: []string{"method", "RMSE", "largest error", "relative RMSE", "options/s (batch)", "options/s"},
	}
	for _, line := range set.lines {
		t.rows = append(t.rows, line.measure(options))
	}
	return t, nil
}

// measure prices the options on one core. A batch shares one solve among its
// spots; the rate alone charges each option the mean time of a solve.
func (line accuracyLine) measure(options []pricedOption) tableRow {
	var squares, largest, relativeSquares, solves float64
	var solving time.Duration
	var current put
	var s solution
	start := time.Now()
	for _, o := range options {
		p, spot, scale := asPut(o.Option)
		if p != current {
			began := time.Now()
			current, s = p, line.solve(p, line.scheme)
			solves, solving = solves+1, solving+time.Since(began)
		}
		miss := scale*s.price(spot) - o.price
		squares, largest = squares+miss*miss, max(largest, math.Abs(miss))
		relativeSquares += miss * miss / (o.price * o.price)
	}
	n, total := float64(len(options)), time.Since(start)
	alone := 1 / (solving.Seconds()/solves + (total-solving).Seconds()/n)
	return newRow(line.label, line.printed, math.Sqrt(squares/n), largest, math.Sqrt(relativeSquares/n), n/total.Seconds(), alone)
}
