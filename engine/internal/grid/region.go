package grid

import (
	"errors"
	"math"
	"slices"
)

var errRegion = errors.New("finite differences give no finite exercise region for these inputs")

// Slice is the hull of the exercise region with Years left: the spots from
// Lower to Upper, unless Empty. An open side has Lower 0 or Upper +Inf.
type Slice struct {
	Years, Lower, Upper float64
	Empty               bool
}

// Region returns the exercise region at each time step, from expiry back to
// today, to about a tenth of a percent. An ex-date has two slices: the one after
// the dividend, then the one before it.
func (s *Solver) Region(p *Problem) ([]Slice, error) {
	const level = 3
	var pl plan
	pl.layWhole(p)
	r := &run{problem: p, plan: &pl, level: level}
	m := &s.marcher
	var later float64 // the years left at the later end of the segment
	region := []Slice{regionAtExpiry(p)}
	m.watch = func(c *cursor, nodes []node) {
		region = append(region, hull(later+c.time, p, nodes, func(n *node) bool { return m.stage.exercises(0, n) }))
	}
	defer func() { m.watch = nil }()
	for r.next < len(pl.segments) {
		seg := r.segment()
		if seg.dividend > 0 {
			region = append(region, regionBeforeDividend(later, r))
		}
		m.march([]*run{r})
		later += seg.years
	}
	region[len(region)-1].Years = p.Years
	if slices.ContainsFunc(r.value, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }) {
		return nil, errRegion
	}
	return region, nil
}

// layWhole plans fixed meshes that hold the whole exercise region.
func (pl *plan) layWhole(p *Problem) {
	const steps = 12 // of a segment that lasts the whole life, before any refinement
	pl.reset(p, 1)
	pl.simple = false // the region is watched through every node's obstacle
	var lo, hi float64
	for i := range p.periods() {
		if period, _ := p.period(i); period.Rate*period.Yield > 0 {
			turn := math.Log(period.Rate / period.Yield)
			lo, hi = min(lo, turn), max(hi, turn)
		}
	}
	sum := p.between(0, p.Years)
	dev := max(sum.deviation(), leastDeviation)
	spread := reach*dev + dev*dev/2 + math.Abs(sum.carry())
	if !pl.uplift {
		spread = max(spread, reach)
	}
	lo, hi = max(lo-spread, -2*farAway), min(hi+spread, 2*farAway)
	end := p.Years
	dividend := 0.0
	dividends := p.Dividends
	for end > 0 {
		begin, paid := 0.0, 0.0
		if n := len(dividends); n > 0 {
			begin = dividends[n-1].Years
			paid = dividends[n-1].Amount
			dividends = dividends[:n-1]
		}
		if years := end - begin; years > 0 {
			pl.addSegment(pl.newMesh(lo, hi, 0, min(dev, 1)/2, pathSpacing/2), false, years, dividend)
			pl.addSteps(p, end, clock{opening, 0, years}, years, steps*math.Sqrt(years/p.Years))
		}
		end, dividend = begin, paid
	}
}

// regionAtExpiry is where the option is in the money and exercise gains.
func regionAtExpiry(p *Problem) Slice {
	period, _ := p.period(p.periods() - 1)
	if !p.mayExercise(&period) {
		return Slice{Empty: true}
	}
	at := Slice{Upper: 1}
	if p.Call {
		at = Slice{Lower: 1, Upper: math.Inf(1)}
	}
	switch turn, side := period.Rate/period.Yield, p.sign()*period.Yield; {
	case side > 0:
		at.Lower = max(at.Lower, turn)
	case side < 0:
		at.Upper = min(at.Upper, turn)
	}
	return at
}

// regionBeforeDividend is where a call is exercised to collect the dividend that ends the run's next segment.
func regionBeforeDividend(years float64, r *run) Slice {
	at := Slice{Years: years, Empty: true}
	switch {
	case !r.problem.Call || r.problem.European:
		return at
	case r.next == 0:
		return Slice{Years: years, Lower: 1, Upper: math.Inf(1)}
	}
	held := make([]float64, len(r.spot))
	var re resampler
	re.prepare(r.spot, r.spot, r.segment().dividend)
	re.apply(held, r, 0)
	for i := 1; i < len(held); i++ {
		below, above := r.spot[i-1]-1-held[i-1], r.spot[i]-1-held[i]
		crossing := r.spot[i-1] + (r.spot[i]-r.spot[i-1])*below/(below-above)
		switch {
		case below <= 0 && above > 0 && at.Empty:
			at = Slice{Years: years, Lower: crossing, Upper: math.Inf(1)}
		case below > 0 && above <= 0:
			at.Upper = crossing
		}
	}
	return at
}

// hull returns the outermost boundaries of the exercised nodes of lane 0.
func hull(years float64, p *Problem, nodes []node, exercised func(*node) bool) Slice {
	// The end nodes do not diffuse, so they say nothing about exercise.
	first, last := 2, len(nodes)-3
	lowest, highest := first, last
	for lowest <= last && !exercised(&nodes[lowest]) {
		lowest++
	}
	for highest >= lowest && !exercised(&nodes[highest]) {
		highest--
	}
	if lowest > highest {
		return Slice{Years: years, Empty: true}
	}
	at := Slice{Years: years, Upper: math.Inf(1)}
	if lowest > first {
		at.Lower = edgeSpot(&nodes[lowest], &nodes[lowest-1], &nodes[lowest-2])
	}
	if highest < last {
		at.Upper = edgeSpot(&nodes[highest], &nodes[highest+1], &nodes[highest+2])
	}
	if p.Call {
		at.Lower = max(at.Lower, 1)
	} else {
		at.Upper = min(at.Upper, 1)
	}
	at.Empty = at.Lower > at.Upper
	return at
}

// edgeSpot places a boundary between an exercised node and the next two, by
// the root of the excess, which is linear there.
func edgeSpot(inside, near, far *node) float64 {
	a, b := math.Sqrt(max(near.excess(0), 0)), math.Sqrt(max(far.excess(0), 0))
	cell := inside.X[0] - near.X[0]
	share := min(max(a/max(b-a, tiny)*(near.X[0]-far.X[0])/cell, 0), 1)
	return math.Exp(near.X[0] + share*cell)
}
