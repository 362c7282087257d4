package surface

import (
	"math"
	"slices"
)

// target is what one quote asks of the smile, in deviations σ√T.
type target struct {
	k float64
	// low is 0 if the bid bounds nothing.
	low, high float64
	// lowShift and highShift are how the bounds move with the drift, yield × years.
	lowShift, highShift float64
}

func (t *target) usable() bool {
	shifts := t.highShift + t.lowShift
	return t.high > 0 && t.low < mostDeviation/2 && !math.IsInf(shifts, 0) && !math.IsNaN(shifts)
}

// halfSpread is a target's unit. One with no lower bound has a share of its upper one.
func (t *target) halfSpread() float64 {
	const oneSided, narrowest = 0.02, 5e-4
	if t.low == 0 {
		return oneSided * t.high
	}
	return max((t.high-t.low)/2, narrowest*t.high)
}

// problem is the fit of one smile, and of a change in its drift.
type problem struct {
	bounds
	smile   Smile
	targets []target
	// level is about the variance at the money.
	level float64
	// The drift is drawn to priorDrift with priorWeight.
	priorDrift, priorWeight float64

	// warm is set if the smile is already near the answer.
	warm bool

	bases  []basis
	checks []check
	bends  []term
	// The wings start at these k.
	leftWing, rightWing float64
	// trust scales each target's loss.
	trust []float64
	// stiffness is the weight of arbitrage, which rises until there is none.
	stiffness float64
	squares   *squares
}

// check is a point at which arbitrage is penalised, with the neighbours' shapes there.
type check struct {
	basis
	floor, ceiling float64
}

// solve moves the smile's weights, and reports whether its bounds then admit it.
func (p *problem) solve() (drift float64, sound bool) {
	const rounds = 9
	const firstStiffness, stiffening = 1e5, 5
	p.squares, _ = spareSquares.Get().(*squares)
	defer spareSquares.Put(p.squares)
	p.prepare()
	x := append(slices.Clone(p.smile.Weights), 0)
	p.stiffness = firstStiffness
	firstCheck := 3 // the rounds before it only settle which targets to trust
	if p.warm {
		firstCheck = 1
	}
	for round := range rounds {
		p.weighTargets(x, round)
		p.descend(x)
		copy(p.smile.Weights, x)
		if round < firstCheck {
			continue
		}
		faults := p.faults(p.smile)
		if len(faults) == 0 {
			return x[len(x)-1], true
		}
		const mostAdded = 40
		for i := 0; i < len(faults); i += 1 + len(faults)/mostAdded {
			p.addCheck(faults[i])
		}
		p.stiffness *= stiffening
		for i := 0; round > firstCheck+2 && i < len(p.bends); i++ {
			p.bends[i].weight *= stiffening // a smoother smile is more easily sound
		}
	}
	return 0, false
}

func (p *problem) prepare() {
	const between = 2
	p.bases, p.checks = slices.Grow(p.bases[:0], len(p.targets)), p.checks[:0]
	for i := range p.targets {
		p.bases = append(p.bases, p.smile.basisAt(p.targets[i].k))
	}
	points := checkpoints(between, p.smile, p.floor, p.ceiling)
	p.checks = slices.Grow(p.checks, len(points))
	for _, k := range points {
		p.addCheck(k)
	}
	p.trust = make([]float64, len(p.targets))
	p.listBends()
	p.findWings()
}

func (p *problem) addCheck(k float64) {
	c := check{basis: p.smile.basisAt(k), ceiling: math.Inf(1)}
	if p.floor.exists() {
		c.floor = p.floor.Variance(k)
	}
	if p.ceiling.exists() {
		c.ceiling = p.ceiling.Variance(k)
	}
	p.checks = append(p.checks, c)
}

// findWings starts them a little beyond the last quote with two sides, or else wingFrom deviations out.
func (p *problem) findWings() {
	const beyond = 0.5
	var low, high float64
	for i := range p.targets {
		if t := &p.targets[i]; t.low > 0 {
			low, high = min(low, t.k), max(high, t.k)
		}
	}
	deviation := math.Sqrt(p.level)
	p.leftWing = max(low-beyond*deviation, -wingFrom*deviation)
	p.rightWing = min(high+beyond*deviation, wingFrom*deviation)
}

// improvesOn reports whether the solved smile is better than another on its knots, by more than noise in the quotes would make it.
func (p *problem) improvesOn(other Smile) bool {
	const share, least = 0.3, 5
	p.squares, _ = spareSquares.Get().(*squares)
	defer spareSquares.Put(p.squares)
	lossOf := func(s Smile) float64 { return p.linearise(append(slices.Clone(s.Weights), 0)) }
	return lossOf(other) > (1+share)*lossOf(p.smile)+least
}

// driftError is about the most drift that the scatter of the quotes around the solved smile could show by chance.
func (p *problem) driftError(settling bool) float64 {
	const least = 1e-6
	const mostScatter = 3 // half spreads; past that a quote is wrong, not scattered
	var information, scatter float64
	for i := range p.targets {
		if t := &p.targets[i]; t.low > 0 {
			byDrift := (t.lowShift + t.highShift) / 2 / t.halfSpread()
			miss := min(math.Abs(off(p.bases[i].shape(p.smile.Weights).w, (t.low+t.high)/2, 0, 0))/t.halfSpread(), mostScatter)
			information += byDrift * byDrift
			scatter += byDrift * byDrift * miss * miss
		}
	}
	halfSpreads := 2.0
	if settling {
		halfSpreads = 1
	}
	return max(max(significant*math.Sqrt(scatter/information), halfSpreads)/math.Sqrt(information), least)
}

// weighTargets distrusts those that the smile misses by far more than it misses the rest.
func (p *problem) weighTargets(x []float64, round int) {
	misses := make([]float64, len(p.targets))
	for i := range p.targets {
		t, drift := &p.targets[i], x[len(x)-1]
		variance := p.bases[i].shape(x).w
		miss := max(off(variance, t.high, t.highShift, drift), 0)
		if t.low > 0 {
			miss = max(miss, -off(variance, t.low, t.lowShift, drift))
		}
		misses[i] = miss / t.halfSpread()
	}
	scale := wildMiss
	if round == 0 && len(misses) > 0 { // the smile may still be far from all of them
		scale += 2 * slices.Sorted(slices.Values(misses))[len(misses)*3/4]
	}
	for i, miss := range misses {
		p.trust[i] = 1 / (1 + miss*miss/(scale*scale))
	}
}

// descend linearises the loss and takes the step to the least of that, shortened until the loss itself falls.
func (p *problem) descend(x []float64) {
	const steps = 6
	const halvings = 5
	const settled = 1e-2
	trial := make([]float64, len(x))
	before := p.linearise(x)
	for range steps {
		step := p.squares.minimise(len(x))
		after := math.Inf(1)
		for halved := 0; halved < halvings && !(after < before); halved++ {
			for i := range trial {
				trial[i] = x[i] + math.Ldexp(step[i], -halved)
			}
			after = p.linearise(trial)
		}
		if !(after < before) {
			return
		}
		copy(x, trial)
		if before-after < settled*before {
			return
		}
		before = after
	}
}
