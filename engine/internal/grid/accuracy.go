package grid

import (
	"math"

	"github.com/repricer/repricer/engine/internal/accuracy"
	"github.com/repricer/repricer/internal/num/units"
)

// effort is what a Level asks for.
type effort struct {
	// density scales the nodes and steps of the first meshes, and last is the
	// refinement of the finest mesh that is tried.
	density float64
	last    int
	// price bounds the difference between two extrapolations, for strike 1 and flat
	// inputs. greeks multiplies the tolerances of the greeks.
	price, greeks float64
}

// firstReview is the refinement that completes two extrapolations.
const firstReview = 2

var efforts = [...]effort{
	accuracy.Fast:      {density: 0.6, last: 6, price: 1.5e-5, greeks: 3},
	accuracy.Standard:  {density: 1, last: 6, price: 1.5e-6, greeks: 1.1},
	accuracy.Precise:   {density: 1.8, last: 6, price: 3e-7, greeks: 1.1},
	accuracy.Reference: {density: 4.5, last: 5, price: 4e-8, greeks: 0.4},
}

// The tolerances of the greeks for strike 1: 2e-4 in desk units at a strike of
// 100, and 0.1% of the value.
const (
	greekTolerance    = 2e-4
	gammaTolerance    = 100 * greekTolerance
	thetaTolerance    = units.DaysPerYear * greekTolerance / 100
	relativeTolerance = 1e-3
)

// With dividends or curves the tolerances are so many times wider.
const widerPrice, widerGreeks = 8, 5

// judge measures differences between solutions in units of what is allowed.
type judge struct {
	model *model
	// greeks is zero if only the price matters.
	price, greeks float64
	// rhos is how many times stricter it is with the two rhos.
	rhos float64
}

func newJudge(m *model, p *Problem, e *effort, greeks bool) judge {
	j := judge{m, e.price, e.greeks * indicator(greeks), 1}
	if len(p.Dividends)+len(p.Periods) > 0 {
		j.price *= widerPrice
		j.greeks *= widerGreeks
	}
	return j
}

// score compares two points at a log spot; above 1 is too much. If they are on
// different sides of a boundary, gamma and theta are left out: gamma truly jumps there.
func (j *judge) score(x float64, a, b *point, sameSide bool) float64 {
	spot := math.Exp(x)
	whole := *b
	if j.model.uplift && j.greeks > 0 {
		whole.add(j.model.europeanPoint(spot), 1)
	}
	difference := *a
	difference.add(*b, -1)
	weights := j.weigh(spot, b.value, &whole)
	if !sameSide {
		weights.gamma, weights.theta = 0, 0
	}
	return weights.score(j.model, &difference)
}

// weights are the inverses of the differences that are allowed at one spot.
type weights struct {
	value, slope, gamma, theta float64
	by                         [inputs]float64
}

// weigh takes the profile's own value at the spot, and the whole solution there.
func (j *judge) weigh(spot, profiled float64, whole *point) weights {
	m := j.model
	// A put below the strike may stand for a call, whose errors are larger by 1/spot.
	const leastScale = 0.2
	scale := 1.0
	if m.uplift && m.sign < 0 {
		scale = min(max(spot, leastScale), 1)
	}
	// A price of many strikes has that many fewer decimals.
	scale = max(scale, 0.1*math.Abs(profiled))
	w := weights{value: 1 / (j.price * scale)}
	if j.greeks == 0 {
		return w
	}
	inverse := func(size, absolute float64) float64 {
		return 1 / (j.greeks * (absolute + relativeTolerance*math.Abs(size)))
	}
	w.slope = inverse(whole.slope, greekTolerance*spot)
	w.gamma = inverse(whole.curve-whole.slope, gammaTolerance*spot*spot)
	w.theta = inverse(m.theta(whole.value, whole.slope, whole.curve), thetaTolerance*scale)
	for i, by := range whole.by {
		w.by[i] = inverse(by, greekTolerance*scale)
	}
	w.by[byRate] *= j.rhos
	w.by[byYield] *= j.rhos
	return w
}

// score is the largest share of what is allowed that a difference takes.
func (w *weights) score(m *model, d *point) float64 {
	worst := max(w.value*math.Abs(d.value), w.slope*math.Abs(d.slope))
	worst = max(worst, w.gamma*math.Abs(d.curve-d.slope), w.theta*math.Abs(m.theta(d.value, d.slope, d.curve)))
	for i, by := range d.by {
		worst = max(worst, w.by[i]*math.Abs(by))
	}
	return worst
}

// theta follows from the pricing equation and the derivatives by log spot.
func (m *model) theta(value, slope, curve float64) float64 {
	return m.today.Rate*(value-slope) + m.today.Yield*slope - 0.5*m.today.Variance*(curve-slope)
}

// against scores a profile at a log spot against a point of a finer one.
func (j *judge) against(t *profile, x float64, fine *point, fineExercise bool) float64 {
	var pt point
	exercise := t.at(x, &pt)
	switch {
	case exercise && fineExercise:
		return 0
	case exercise:
		pt = j.model.exercisePoint(x)
	case fineExercise:
		*fine = j.model.exercisePoint(x)
	}
	return j.score(x, &pt, fine, exercise == fineExercise)
}

// trusted appends the parts of span in which the fine profile is accurate: those
// not within two cells of a knot at which the coarse one differs from it by more than limit.
func (j *judge) trusted(dst []interval, coarse, fine *profile, span interval, limit float64) []interval {
	knots := fine.knots
	for i := range knots {
		k := &knots[i]
		cell := 0.0
		if i > 0 && !knots[i-1].exercise {
			cell = k.x - knots[i-1].x
		}
		if i+1 < len(knots) && !k.exercise {
			cell = max(cell, knots[i+1].x-k.x)
		}
		doubt := interval{k.x - 2*cell, k.x + 2*cell}
		if doubt.hi < span.lo || doubt.lo > span.hi {
			continue
		}
		// The coarse profile stops a node short of the fine one.
		if (i == 0 || i == len(knots)-1) && !fine.nearBoundary(i, 0) {
			continue
		}
		// Beside a boundary the greeks converge less regularly.
		allowed := limit
		if j.greeks > 0 && fine.nearBoundary(i, 3) {
			allowed /= 2
		}
		pt := k.point()
		score := j.against(coarse, k.x, &pt, false)
		if fine.nearBoundary(i, 0) {
			// On the boundary itself the coarse profile may exercise, and so agree whatever its error.
			x := k.x + cell/8*(1-2*indicator(k.exercise))
			exercise := fine.at(x, &pt)
			score = max(score, j.against(coarse, x, &pt, exercise))
		}
		if score <= allowed {
			continue
		}
		if doubt.lo > span.lo {
			dst = append(dst, interval{span.lo, doubt.lo})
		}
		span.lo = math.Nextafter(doubt.hi, math.Inf(1))
	}
	if span.lo <= span.hi {
		dst = append(dst, span)
	}
	return dst
}

// contradicts reports whether a profile's rhos differ from the witness's.
func (j *judge) contradicts(t *profile, w *Witness) bool {
	const limit = 0.6 // the judge's tolerances are for differences, which overstate errors
	var pt point
	if w.Reach == 0 || j.greeks == 0 || t.at(math.Log(w.Spot), &pt) {
		return false
	}
	known := pt
	known.by[byRate], known.by[byYield] = w.Rho, w.YieldRho
	if j.model.uplift {
		european := j.model.europeanPoint(w.Spot)
		known.by[byRate] -= european.by[byRate]
		known.by[byYield] -= european.by[byYield]
	}
	return j.score(math.Log(w.Spot), &pt, &known, true) > limit
}

// thin drops knots that their neighbours reproduce, until few enough are left or none can go.
func (j *judge) thin(t *profile) {
	const enough, negligible = 48, 0.05
	for dropped := true; dropped && len(t.knots) > enough; {
		dropped = false
		kept := t.knots[:1]
		for i := 1; i < len(t.knots); i++ {
			before, k := &kept[len(kept)-1], &t.knots[i]
			if i+1 < len(t.knots) && !before.exercise && !k.exercise {
				var pt point
				interpolate(before, &t.knots[i+1], k.x, &pt)
				if exact := k.point(); j.score(k.x, &pt, &exact, true) <= negligible {
					i, dropped = i+1, true
				}
			}
			kept = append(kept, t.knots[i])
		}
		t.knots = kept
	}
}
