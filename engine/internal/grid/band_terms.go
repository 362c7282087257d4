package grid

import (
	"math"
	"slices"
)

// maxNodes bounds the nodes of a band, and with them the time of a reading.
const maxNodes = 64

// lejaPoints are where the nodes lie along an axis, in half widths. Each is the
// point of [-1, 1] with the largest product of distances to those before it, so
// that any first few of them interpolate well.
var lejaPoints = [...]float64{0, 1, -1, 0.57735, -0.65871, 0.83925, -0.87001, -0.30561}

// maxDegree has all its bits set, so masking with it proves an index to be in range.
const maxDegree = uint8(len(lejaPoints) - 1)

// lejaScales make each Newton polynomial 1 at its own point.
var lejaScales = func() (scales [len(lejaPoints)]float64) {
	for k, point := range lejaPoints {
		product := 1.0
		for _, earlier := range lejaPoints[:k] {
			product *= point - earlier
		}
		scales[k] = 1 / product
	}
	return scales
}()

// degrees name a product of Newton polynomials, one for each axis, and the node
// at which it is 1. It is 0 at every node with a lower degree along any axis.
type degrees [axes]uint8

// term is one node's part of a band's polynomial. Its coefficient is the node's
// surplus over what the terms before it give there.
type term struct {
	degrees degrees
	// expanded is set once the terms of the next higher degrees have been asked for.
	expanded bool
	// last is set until it has been expanded and one of those terms is there.
	// The last terms together estimate the error of the whole.
	last bool
}

// node returns where the term's node lies, in half widths.
func (t *term) node() (scaled coordinates) {
	for axis, degree := range t.degrees {
		scaled[axis] = lejaPoints[degree]
	}
	return scaled
}

// basis holds the polynomials of a band's terms at one point.
type basis struct {
	values [maxNodes]float64
	// doubts are what the scores of the terms count for there, which is 0 but for the last ones.
	doubts [maxNodes]float32
}

// fill evaluates the terms at a point, given in half widths.
func (b *basis) fill(terms []term, scaled *coordinates) {
	var newton, envelope [axes][len(lejaPoints)]float64
	for axis, u := range scaled {
		// A polynomial of high degree has zeros all over, but an error that called for it does not.
		const highDegree, leastShare = 3, 0.4
		least := min(2*math.Abs(u), leastShare)
		product := 1.0
		for k := range lejaPoints {
			value := product * lejaScales[k]
			newton[axis][k] = value
			value = math.Abs(value)
			if k >= highDegree && value < least {
				value = least
			}
			envelope[axis][k] = value
			product *= u - lejaPoints[k]
			if product == 0 && least == 0 {
				break
			}
		}
	}
	for i := range terms {
		t := &terms[i]
		b.values[i] = t.degrees.product(&newton)
		b.doubts[i] = 0
		if t.last {
			b.doubts[i] = float32(t.degrees.product(&envelope))
		}
	}
}

func (d *degrees) product(factors *[axes][len(lejaPoints)]float64) float64 {
	strikes := factors[axisVol][d[axisVol]&maxDegree] * factors[axisCash][d[axisCash]&maxDegree]
	rates := factors[axisRate][d[axisRate]&maxDegree] * factors[axisYield][d[axisYield]&maxDegree]
	return strikes * rates * factors[axisYears][d[axisYears]&maxDegree]
}

// lower returns the degrees with one less along an axis.
func (d degrees) lower(axis int) degrees {
	d[axis]--
	return d
}

func indexOf(terms []term, d degrees) int {
	return slices.IndexFunc(terms, func(t term) bool { return t.degrees == d })
}

// expand appends the terms one degree above term i, along each axis that has a
// width. A term is added only once all those just below it have been expanded
// (Gerstner and Griebel, "Dimension-adaptive tensor-product quadrature", 2003).
// If term i has been expanded in vain, one of those that it waits for is instead.
func expand(terms []term, i int, half *coordinates) []term {
	again := terms[i].expanded
	terms[i].expanded = true
	for axis := range axes {
		next := terms[i].degrees
		if half[axis] == 0 || next[axis] == maxDegree {
			continue
		}
		next[axis]++
		switch waitsFor := unexpandedBelow(terms, next); {
		case waitsFor < 0:
			terms = add(terms, next)
		case again:
			return expand(terms, waitsFor, half)
		}
	}
	return terms
}

// unexpandedBelow returns a term that must be expanded before the degrees can be added, or -1.
func unexpandedBelow(terms []term, d degrees) int {
	for axis := range axes {
		if d[axis] == 0 {
			continue
		}
		i := indexOf(terms, d.lower(axis))
		if i < 0 {
			return unexpandedBelow(terms, d.lower(axis))
		}
		if !terms[i].expanded {
			return i
		}
	}
	return -1
}

func add(terms []term, d degrees) []term {
	for axis := range axes {
		if d[axis] > 0 {
			terms[indexOf(terms, d.lower(axis))].last = false
		}
	}
	return append(terms, term{degrees: d, last: true})
}

// expandable reports whether the term is one of the last, and has higher degrees to go to.
func (t *term) expandable() bool { return t.last && slices.Max(t.degrees[:]) < maxDegree }
