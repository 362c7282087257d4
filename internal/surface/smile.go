package surface

import (
	"slices"

	"github.com/repricer/repricer/internal/market/quote"
)

// degree is that of the spline: a cubic has the two derivatives that a density needs.
const degree = 3

// Smile is one expiry's total variance w, as a function of k = ln(strike / forward). It is a
// cubic B-spline between its first and last knot, and a straight line beyond them.
type Smile struct {
	// Knots rise, and have each end four times. There are four more of them than Weights.
	Knots, Weights []float64
	// spans has, for each two distinct knots, the four B-splines that are not 0 between them.
	spans [][degree + 1]cubic
}

// cubic has the coefficients of a polynomial in the distance from a span's left knot, lowest first.
type cubic [degree + 1]float64

// at returns the value and two derivatives.
func (c *cubic) at(x float64) (value, slope, bend float64) {
	return c[0] + x*(c[1]+x*(c[2]+x*c[3])), c[1] + x*(2*c[2]+3*x*c[3]), 2*c[2] + 6*x*c[3]
}

// newSmile returns a flat smile with these distinct knots.
func newSmile(distinct []float64, variance float64) Smile {
	knots := slices.Concat(slices.Repeat(distinct[:1], degree), distinct, slices.Repeat(distinct[len(distinct)-1:], degree))
	s := Smile{Knots: knots, Weights: slices.Repeat([]float64{variance}, len(knots)-degree-1)}
	for span := degree; span < len(s.Weights); span++ {
		s.spans = append(s.spans, splinesOn(knots, span))
	}
	return s
}

// splinesOn is the recurrence of Cox and de Boor, on polynomials.
func splinesOn(t []float64, span int) [degree + 1]cubic {
	splines := [degree + 1]cubic{{1}}
	for p := 1; p <= degree; p++ {
		var raised [degree + 1]cubic
		for j := range p {
			left, right := t[span-p+1+j]-t[span], t[span+1+j]-t[span]
			for power := range p {
				share := splines[j][power] / (right - left)
				raised[j][power] += right * share
				raised[j][power+1] -= share
				raised[j+1][power] -= left * share
				raised[j+1][power+1] += share
			}
		}
		splines = raised
	}
	return splines
}

func (s Smile) exists() bool { return s.Knots != nil }

func (s Smile) clone() Smile {
	s.Weights = slices.Clone(s.Weights)
	return s
}

func (s Smile) ends() (low, high float64) { return s.Knots[0], s.Knots[len(s.Knots)-1] }

// basis is how w and its first two derivatives at one k depend on four weights, from first on.
type basis struct {
	k                  float64
	first              int
	value, slope, bend [degree + 1]float64
}

func (s Smile) basisAt(k float64) basis {
	low, high := s.ends()
	within := min(max(k, low), high)
	after, _ := slices.BinarySearch(s.Knots[degree+1:len(s.Weights)], within)
	b := basis{k: k, first: after}
	for j := range b.value {
		b.value[j], b.slope[j], b.bend[j] = s.spans[after][j].at(within - s.Knots[after+degree])
		if k != within {
			b.value[j] += (k - within) * b.slope[j]
			b.bend[j] = 0
		}
	}
	return b
}

// shape is w and its first two derivatives at k.
type shape struct{ k, w, slope, bend float64 }

func (b *basis) shape(weights []float64) shape {
	s := shape{k: b.k}
	for j, weight := range weights[b.first : b.first+degree+1] {
		s.w += weight * b.value[j]
		s.slope += weight * b.slope[j]
		s.bend += weight * b.bend[j]
	}
	return s
}

func (s Smile) shapeAt(k float64) shape {
	b := s.basisAt(k)
	return b.shape(s.Weights)
}

// Variance returns w at k.
func (s Smile) Variance(k float64) float64 { return s.shapeAt(k).w }

// Table returns the same curve in the form that is published.
func (s Smile) Table() (table quote.Smile) {
	for _, k := range slices.Compact(slices.Clone(s.Knots)) {
		at := s.shapeAt(k)
		table.K = append(table.K, k)
		table.Variance = append(table.Variance, at.w)
		table.Slope = append(table.Slope, at.slope)
	}
	return table
}

// walker evaluates a smile quickly at points that are near each other.
type walker struct {
	knots  []float64
	pieces []cubic
	span   int
}

func (s Smile) walk() walker {
	if !s.exists() {
		return walker{}
	}
	w := walker{knots: s.Knots[degree : len(s.Weights)+1], pieces: make([]cubic, len(s.spans))}
	for i := range w.pieces {
		for j, spline := range s.spans[i] {
			for power, coefficient := range spline {
				w.pieces[i][power] += s.Weights[i+j] * coefficient
			}
		}
	}
	return w
}

func (w *walker) to(k float64) shape {
	within := min(max(k, w.knots[0]), w.knots[len(w.pieces)])
	for within > w.knots[w.span+1] {
		w.span++
	}
	for within < w.knots[w.span] {
		w.span--
	}
	s := shape{k: k}
	s.w, s.slope, s.bend = w.pieces[w.span].at(within - w.knots[w.span])
	if k != within {
		s.w += (k - within) * s.slope
		s.bend = 0
	}
	return s
}
