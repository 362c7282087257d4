package grid

import (
	"math"
	"slices"
)

// view is a band's solution along one coordinate: the distance of the log spot
// from an origin that moves with the inputs, in deviations.
type view struct {
	// at are the knots, and usable says for each whether the cell that it begins can be read.
	at     []float64
	usable []bool
	// surprises are the doubts that the corners put on each knot.
	surprises []float32
	// shares holds the terms of the first knot, then those of the second, and so on.
	shares []share
}

// share is one term's part of a knot. Its derivatives are by the view's coordinate.
type share struct {
	value, slope, curve float64
	by, bySlope         [inputs]float32
	// score is that of the share as an error.
	score float32
}

func (v *view) bytes() int {
	return bytesOf(v.at) + bytesOf(v.usable) + bytesOf(v.surprises) + bytesOf(v.shares)
}

// read interpolates the knots on either side of a log spot, if they pass their error check.
func (v *view) read(terms int, at *place, origin, x float64, cell *[2]knot) bool {
	i, exact := slices.BinarySearch(v.at, (x-origin)/at.deviation)
	if !exact {
		i--
	}
	if i < 0 || !v.usable[i] {
		return false
	}
	for side := range cell {
		k := &cell[side]
		doubt := k.sum(v.shares[(i+side)*terms:][:terms], &at.basis) + float64(v.surprises[i+side])
		if !(doubt*at.size*at.wariness <= mostDoubt) {
			return false
		}
		k.x = origin + at.deviation*v.at[i+side]
		k.rescale(at.size, 1/at.deviation)
	}
	return true
}

// sum makes k the weighted sum of the shares, and returns the root of the sum of their squared doubts.
func (k *knot) sum(shares []share, basis *basis) float64 {
	var value, slope, curve float64
	var vega, rho, yieldRho, vegaSlope, rhoSlope, yieldRhoSlope, doubt float32
	for i := range shares[:min(len(shares), maxNodes)] {
		s, weight := &shares[i], basis.values[i]
		value += weight * s.value
		slope += weight * s.slope
		curve += weight * s.curve
		short := float32(weight)
		vega += short * s.by[byVol]
		rho += short * s.by[byRate]
		yieldRho += short * s.by[byYield]
		vegaSlope += short * s.bySlope[byVol]
		rhoSlope += short * s.bySlope[byRate]
		yieldRhoSlope += short * s.bySlope[byYield]
		part := basis.doubts[i] * s.score
		doubt += part * part
	}
	*k = knot{
		value: value, slope: slope, curve: curve,
		by:      [inputs]float32{vega, rho, yieldRho},
		bySlope: [inputs]float32{vegaSlope, rhoSlope, yieldRhoSlope},
	}
	return math.Sqrt(float64(doubt))
}
