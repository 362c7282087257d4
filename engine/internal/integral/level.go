package integral

import (
	"math"

	"github.com/repricer/repricer/engine/internal/accuracy"
)

// level is what a Level asks for.
type level struct {
	// allowed is the boundary's share of the error.
	allowed    misses
	lowestTier int
	// priceStep and greekStep end Newton's method. The boundary is then good to
	// about the square of the last step, and its derivatives to about the step.
	priceStep, greekStep float64
	// density scales the number of nodes in the price integral, and 0 asks for a
	// rule fitted to each spot.
	density float64
}

var levels = [...]level{
	accuracy.Fast:      {allowed: misses{6e-6, 1e-3}, priceStep: 6e-3, greekStep: 1e-3, density: 0.85},
	accuracy.Standard:  {allowed: misses{6e-7, 1.5e-4}, priceStep: 2e-3, greekStep: 2e-4, density: 1},
	accuracy.Precise:   {allowed: misses{8e-8, 5e-5}, lowestTier: 2, priceStep: 3e-4, greekStep: 5e-5, density: 1.5},
	accuracy.Reference: {lowestTier: len(tiers) - 1, priceStep: 1e-5, greekStep: 1e-5},
}

// misses are errors per unit of strike. Of the greeks, the two rhos are the hardest.
type misses struct{ price, rho float64 }

// tier is a scheme with what it can do. The figures are upper envelopes of a
// random search against Reference.
type tier struct {
	scheme func() *scheme
	// reach is the greatest Stiffness that its quadrature can take.
	reach float64
	// smooth is its error on a smooth boundary, per unit of carry·τ and of τ.
	smooth misses
	// bent is its error on a bent boundary, as a share of Model.bendErrors.
	bent float64
	// bentRule is the smallest rule in ruleSizes that keeps up with it there.
	bentRule int
}

var tiers = [...]tier{
	{lazyScheme(5, 6, 0.5), 0.8, misses{4e-5, math.Inf(1)}, 3, 0}, // too coarse for greeks
	{lazyScheme(7, 6, 0.5), 1.2, misses{6e-6, 1e-4}, 1, 0},
	{lazyScheme(9, 10, 0.5), 2.2, misses{2e-6, 2e-5}, 0.33, 0},
	{lazyScheme(12, 14, 0.8), 4, misses{5e-7, 5e-6}, 0.15, 1},
	{lazyScheme(16, 22, 1), 8, misses{1.5e-7, 1e-6}, 0.08, 2},
	{lazyScheme(24, 32, 1), 12, misses{5e-8, 0}, 0.025, 4},
	{lazyScheme(40, 64, 1), math.Inf(1), misses{}, 0, 4},
}

// bendErrors estimates the seven-knot scheme's errors from a bend in the boundary.
//
// With q > r > 0 a boundary first stays near r/q, and turns down once the
// boundary for q = r would have passed it. The smaller r·τ, the sharper the turn.
func (m Model) bendErrors(horizon float64) misses {
	if m.Yield <= m.Rate || m.Rate <= 0 {
		return misses{}
	}
	interest := m.Rate * horizon
	depth := math.Sqrt(1-math.Log(min(interest, 0.6))) - 0.6 // in deviations, for q = r
	// The bend lies at about place²·horizon. It matters little near expiry, or past the horizon.
	place := math.Log(m.Yield/m.Rate) / (m.Vol * math.Sqrt(horizon) * depth)
	early, late := place*place/0.18, place*place/1.3
	size := min(early, 1) / (1 + late*late*late)
	root := math.Sqrt(interest)
	fourthRoot := math.Sqrt(root)
	const gammaYears = 0.15 // for shorter options gamma is the harder greek, and does not shrink with time
	return misses{size * 6e-6 * root * math.Sqrt(fourthRoot), size * 3e-4 * max(horizon, gammaYears) / fourthRoot}
}

// exposure is what the error of a rho is proportional to.
func (m Model) exposure(horizon float64) float64 {
	if m.Rate < -m.Yield/4 {
		return 4 * horizon // what exercise earns fades as the boundary falls
	}
	return horizon
}

// callLeverage is how much a call magnifies its put's errors: spot over strike
// near the boundary, up to a ratio beyond which errors are better judged against spot.
func (m Model) callLeverage(horizon float64) float64 {
	const most = 6
	ratio := 1 + m.Vol*math.Sqrt(horizon)
	if m.Rate > 0 && m.Yield > m.Rate {
		ratio *= m.Yield / m.Rate
	}
	return min(ratio, most)
}

// A boundary is most accurate at its own maturity. Below freshShare of that its
// errors are up to agedErrors times as large, and below shortestShare too few of
// its knots remain in use.
const (
	freshShare    = 0.995
	agedErrors    = 3
	shortestShare = 0.5
)

// choose gives b the cheapest scheme that is accurate enough for the job, and
// notes what else it is accurate enough for. It returns the scheme's tier.
func (lv *level) choose(b *Boundary, job *Job, greeks bool) int {
	model, horizon := b.model, b.horizon
	stiffness, bend := model.Stiffness(horizon), model.bendErrors(horizon)
	uplift, exposure := model.carry()*horizon, model.exposure(horizon)
	leverages := [2]float64{1, model.callLeverage(horizon)}
	asker := kindOf(job.Call)

	const finest = len(tiers) - 2 // the last serves accuracy.Reference alone
	i, load := lv.lowestTier, 0.0 // load is the estimated error over the allowed one
	if job.sharp {
		i = max(i, finest)
	}
	for ; i <= finest; i++ {
		t := &tiers[i]
		load = max(uplift*t.smooth.price, bend.price*t.bent) / lv.allowed.price
		if greeks {
			load = max(load, max(exposure*t.smooth.rho, bend.rho*t.bent)/lv.allowed.rho)
		}
		if i == finest || stiffness <= t.reach && load*leverages[asker] <= 1 {
			break
		}
	}
	b.scheme, b.leastRule = tiers[i].scheme(), 0
	if bend.rho > lv.allowed.rho || bend.price > lv.allowed.price {
		b.leastRule = tiers[i].bentRule
	}
	for kind, leverage := range leverages {
		switch {
		case load*leverage*agedErrors <= 1:
			b.shortest[kind] = shortestShare * horizon
		case load*leverage <= 1 || i >= finest:
			b.shortest[kind] = freshShare * horizon
		default:
			b.shortest[kind] = math.Inf(1)
		}
	}
	return i
}

// kindOf is 0 for a put and 1 for a call.
func kindOf(call bool) int {
	if call {
		return 1
	}
	return 0
}
