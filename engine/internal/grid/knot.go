package grid

import (
	"math"

	"github.com/repricer/repricer/internal/num/black"
)

// The inputs to which a profile holds sensitivities.
const (
	byVol = iota
	byRate
	byYield
	inputs
)

// point is the interpolated solution.
type point struct {
	value, slope, curve float64
	by                  [inputs]float64
}

func (pt *point) add(other point, weight float64) {
	pt.value += weight * other.value
	pt.slope += weight * other.slope
	pt.curve += weight * other.curve
	for i, by := range other.by {
		pt.by[i] += weight * by
	}
}

// knot is the solution at one log spot, with its derivatives by log spot.
type knot struct {
	x, value, slope, curve float64
	// by holds the derivatives by the inputs, and bySlope their slopes.
	by, bySlope [inputs]float32
	// exercise is set if exercise is optimal from here to the next knot, or for the
	// last knot, beyond it.
	exercise bool
}

func (k *knot) point() point {
	return point{k.value, k.slope, k.curve, [inputs]float64{float64(k.by[0]), float64(k.by[1]), float64(k.by[2])}}
}

// add adds a multiple of another knot's value and derivatives.
func (k *knot) add(other *knot, weight float64) {
	k.value += weight * other.value
	k.slope += weight * other.slope
	k.curve += weight * other.curve
	for i := range inputs {
		k.by[i] += float32(weight) * other.by[i]
		k.bySlope[i] += float32(weight) * other.bySlope[i]
	}
}

// rescale multiplies the solution by size, and turns its derivatives into those by
// a coordinate whose unit is so many old ones.
func (k *knot) rescale(size, unit float64) {
	k.value *= size
	k.slope *= size * unit
	k.curve *= size * unit * unit
	for i := range inputs {
		k.by[i] *= float32(size)
		k.bySlope[i] *= float32(size * unit)
	}
}

// addPayoff adds a multiple of what exercise pays, for a call (sign +1) or a put.
func (k *knot) addPayoff(sign, weight float64) {
	spot := math.Exp(k.x)
	k.value += weight * sign * (spot - 1)
	k.slope += weight * sign * spot
	k.curve += weight * sign * spot
}

// addEuropean adds a multiple of the European price that the model leaves out of its profiles.
func (k *knot) addEuropean(m *model, weight float64) {
	deviation := m.whole.deviation()
	d2 := (k.x-m.shift+m.whole.carry())/deviation - deviation/2
	strike := weight * (1 + m.cash) * math.Exp(-m.whole.rate)
	asset := weight * m.sign * math.Exp(k.x-m.whole.yield) * black.CDF(m.sign*(d2+deviation))
	cash := strike * m.sign * black.CDF(m.sign*d2)
	bend := strike * black.PDF(d2) / deviation
	vega := 0.5 * bend * m.whole.varianceSlope

	k.value += asset - cash
	k.slope += asset
	k.curve += asset + bend
	k.by[byVol] += float32(vega)
	k.by[byRate] += float32(m.years * cash)
	k.by[byYield] -= float32(m.years * asset)
	k.bySlope[byVol] -= float32(vega * d2 / deviation)
	k.bySlope[byRate] += float32(m.years * bend)
	k.bySlope[byYield] -= float32(m.years * (asset + bend))
}
