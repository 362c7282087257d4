package surface

import (
	"math"
)

// This file lists the terms of the loss that a problem minimises.

// The weights of the fit, where a miss by half a spread counts 1.
const (
	midWeight, outsideWeight = 1, 40
	// A quote pushes back from this share of its half spread, so that the smile ends up inside.
	comfort = 0.8
	// Past wildMiss half spreads outside, a quote is probably wrong, and loses its pull.
	wildMiss = 1.0
	// smoothWeight is on changes of the smile's curvature from knot to knot, as shares of its level.
	smoothWeight = 300
	// A smile should not fall in its wings. Quotes of a cent or two would otherwise raise humps there.
	wingFrom, wingWeight = 3, 1e5
	// leastDensity is the margin by which the fit aims to avoid butterfly arbitrage, and leastGap that from a neighbour's smile.
	leastDensity, leastGap = 0.02, 1e-3
)

// linearise lists the terms of the loss at x, and returns it.
func (p *problem) linearise(x []float64) float64 {
	sum := p.squares
	sum.terms = sum.terms[:0]
	p.addTargets(sum, x)
	p.addSmoothness(sum, x)
	p.addArbitrage(sum, x)
	p.addWings(sum, x)
	sum.add(term{weight: p.priorWeight, residual: x[len(x)-1] - p.priorDrift, byDrift: 1})
	return sum.total()
}

func scaled(v [degree + 1]float64, factor float64) [degree + 1]float64 {
	for j := range v {
		v[j] *= factor
	}
	return v
}

// off is how far a variance lies above a deviation that moves with the drift. Near it that is in deviations, but it is linear in the variance.
func off(variance, deviation, shift, drift float64) float64 {
	return (variance/deviation-deviation)/2 - shift*drift
}

func (p *problem) addTargets(sum *squares, x []float64) {
	drift := x[len(x)-1]
	for i := range p.targets {
		t, b := &p.targets[i], &p.bases[i]
		variance := b.shape(x).w
		half := t.halfSpread()
		weight := p.trust[i] / (half * half)
		draw := func(when side, weight, deviation, shift float64) {
			sum.add(term{when, weight, off(variance, deviation, shift, drift), b.first, scaled(b.value, 1/(2*deviation)), -shift})
		}
		margin := (1 - comfort) * half
		draw(above, outsideWeight*weight, t.high-margin, t.highShift)
		if t.low > 0 {
			draw(below, outsideWeight*weight, t.low+margin, t.lowShift)
			draw(always, midWeight*weight, (t.low+t.high)/2, (t.lowShift+t.highShift)/2)
		}
	}
}

// listBends penalises the change of curvature across each span, and the curvature at the ends, where the straight wings start.
func (p *problem) listBends() {
	p.bends = p.bends[:0]
	t := p.smile.Knots
	for span := degree; span < len(p.smile.Weights); span++ {
		width := t[span+1] - t[span]
		left, right := p.smile.basisAt(t[span]+width/4), p.smile.basisAt(t[span+1]-width/4)
		// In the wings the variance is far above its level, and may bend more.
		unit := width * width / (p.level + math.Abs(left.k)*math.Sqrt(p.level)/2)
		var change [degree + 1]float64
		for j := range change {
			change[j] = 2 * (right.bend[j] - left.bend[j]) * unit
		}
		const straightness = 0.01
		weight := straightness * smoothWeight
		if span == degree || span == len(p.smile.Weights)-1 {
			weight = smoothWeight
		}
		p.bends = append(p.bends,
			term{weight: smoothWeight, first: left.first, byWeights: change},
			term{weight: weight, first: left.first, byWeights: scaled(left.bend, unit)})
	}
}

func (p *problem) addSmoothness(sum *squares, x []float64) {
	for _, bend := range p.bends {
		bend.residual = bend.change(x) // it is linear in the weights
		sum.add(bend)
	}
}

func (p *problem) addArbitrage(sum *squares, x []float64) {
	const leastShare = 0.05 // of the level: no smile dips further
	// A warm smile moves little, so a term with this much room to spare would only cost time.
	room := math.Inf(1)
	if p.warm {
		room = 0.1
	}
	deviation := math.Sqrt(p.level)
	for i := range p.checks {
		c := &p.checks[i]
		at := c.shape(x)
		// Far out, the gap grows with k, which keeps the wings' slopes apart.
		unit := p.level + math.Abs(c.k)*deviation/2
		gap := min(leastGap*unit, (c.ceiling-c.floor)/4)
		if spare := (at.w - max(c.floor, leastShare*p.level) - gap) / unit; spare < room {
			sum.add(term{below, p.stiffness, spare, c.first, scaled(c.value, 1/unit), 0})
		}
		if spare := (c.ceiling - gap - at.w) / unit; spare < room {
			sum.add(term{below, p.stiffness, spare, c.first, scaled(c.value, -1/unit), 0})
		}
		if outward := math.Copysign(1/deviation, c.k); (c.k < p.leftWing || c.k > p.rightWing) && outward*at.slope < room {
			sum.add(term{below, wingWeight, outward * at.slope, c.first, scaled(c.slope, outward), 0})
		}
		at.w = max(at.w, leastShare*p.level/2)
		const perDensity = 0.1 // g moves far more than w does
		if spare := perDensity * (at.density() - leastDensity); spare < room/2 {
			byW, bySlope := at.densityGradient()
			var byWeights [degree + 1]float64
			for j := range byWeights {
				byWeights[j] = perDensity * (byW*c.value[j] + bySlope*c.slope[j] + c.bend[j]/2)
			}
			sum.add(term{below, p.stiffness, spare, c.first, byWeights, 0})
		}
	}
}

// addWings keeps each wing's slope between those of the neighbours, so that the straight parts never cross.
func (p *problem) addWings(sum *squares, x []float64) {
	// Slopes are in deviations. With no floor a wing still rises, which leaves room for the expiries before it.
	const leastRise, gapShare = 0.05, 0.01
	unit := math.Sqrt(p.level)
	for _, side := range []float64{-1, 1} {
		high := steepest * (1 - gapShare)
		if p.ceiling.exists() {
			high = p.ceiling.rise(side)
		}
		low := min(leastRise*unit, (1-4*gapShare)*high)
		if p.floor.exists() {
			low = p.floor.rise(side)
		}
		gap := min(gapShare*high, gapShare*unit, (high-low)/4)
		b := p.smile.basisAt(side * farthest)
		rise := side * b.shape(x).slope
		byWeights := scaled(b.slope, side/unit)
		sum.add(term{below, p.stiffness, (rise - low - gap) / unit, b.first, byWeights, 0})
		sum.add(term{above, p.stiffness, (rise - high + gap) / unit, b.first, byWeights, 0})
	}
}
