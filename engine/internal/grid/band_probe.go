package grid

import "math"

// mostProbed is how many of an order's problems guide the growth of its band.
const mostProbed = 24

// probe is a problem that the band is to serve. Where it fails its error check,
// it says which terms are to blame.
type probe struct {
	scaled coordinates
	x      float64
	place  place
	// columns are the band at the probe's spot, by vantage.
	columns [vantages]column
}

// setProbes takes problems from all over the order, each moved to one corner of
// its leeway and to the opposite one. It also finds the wanted spots.
func (bd *builder) setProbes(order order) {
	b, leeway := bd.band, order.leeway
	bd.probes = bd.probes[:0]
	bd.wanted = interval{math.Inf(1), math.Inf(-1)}
	stride := (len(order.requests) + mostProbed - 1) / mostProbed
	for i, r := range order.requests {
		p := &r.Problem
		var at place
		at.setModel(p, p.Years)
		distance := math.Log(p.Spot) - at.origin
		margin := max(leeway.spot, narrowestCell*at.deviation)
		for _, coordinate := range [...]float64{distance - margin, distance + margin} {
			bd.wanted.include(coordinate / at.deviation)
		}
		if i%stride != 0 && i+1 < len(order.requests) {
			continue
		}
		for corner := range max(2, 4/len(order.requests)) {
			side := float64(1 - 2*(corner%2))
			turn := float64(1 - 2*((len(bd.probes)/2)%2))
			moved := *p
			moved.Vol *= math.Exp(side * leeway.inputs[axisVol] * probeShare)
			moved.Rate += side * turn * leeway.inputs[axisRate] * probeShare
			moved.Yield -= side * turn * leeway.inputs[axisYield] * probeShare
			moved.Years -= (lookAhead + turn*probeShare) * leeway.inputs[axisYears]
			bd.addProbe(b, &moved)
		}
	}
}

// probeDoubt leaves room for the knots on either side of a probe, which are what a reading checks.
const probeDoubt = 0.6 * mostDoubt

// blamedShare is how much of a probe's doubt a term must bring to be blamed.
const blamedShare = 0.6

// probeShare is how much of the leeway the probes try along all axes at once.
const probeShare = 0.7

func (bd *builder) addProbe(b *Band, p *Problem) {
	bd.probes = resizeKeeping(bd.probes, len(bd.probes)+1)
	pr := &bd.probes[len(bd.probes)-1]
	pr.x = math.Log(p.Spot)
	for axis, value := range b.convert(p, coordinatesOf(p)) {
		pr.scaled[axis] = 0
		if b.half[axis] > 0 {
			pr.scaled[axis] = (value - b.middle[axis]) / b.half[axis]
			pr.scaled[axis] = min(pr.scaled[axis], 1)
			if !(pr.scaled[axis] > -1) { // NaN on the far side of a kink
				pr.scaled[axis] = -1
			}
		}
	}
	b.setNode(&bd.scratch, &b.centre, &pr.scaled)
	pr.place.setModel(&bd.scratch, bd.scratch.Years)
	pr.place.size *= b.wariness(&bd.scratch) // it only scales a probe's doubts
	pr.columns[fromForward].reset(fromForward, (pr.x-pr.place.origin)/pr.place.deviation)
	pr.columns[fromEdge].reset(fromEdge, 0)
}

// extendProbe brings a probe up to date with the nodes.
func (bd *builder) extendProbe(pr *probe) {
	pr.place.basis.fill(bd.band.terms, &pr.scaled)
	bd.extend(&pr.columns[fromForward])
	beside := &pr.columns[fromEdge]
	if !bd.hasEdge() {
		beside.broken = true
		return
	}
	if len(beside.shares) == 0 {
		edge, _ := pr.place.scalar(bd.edge)
		beside.at = (pr.x - edge) / pr.place.deviation
		// A probe that is exercised needs no more than the boundary; it tries the spots beside it.
		const nearest = 0.1 // deviations
		sign := pr.place.model.sign
		beside.at = -sign * max(-sign*beside.at, nearest)
		beside.broken = math.Abs(beside.at) > edgeReach
	}
	bd.extend(beside)
}

// blame adds, for a probe that fails in both views, the doubt of each term that must shrink for it to pass.
func (pr *probe) blame(blame []float64) {
	var best *column
	least := math.Inf(1)
	for from := range pr.columns {
		c := &pr.columns[from]
		if c.broken {
			continue
		}
		doubt := c.doubt(&pr.place.basis) * pr.place.size
		if doubt < least {
			best, least = c, doubt
		}
	}
	if best == nil || least <= probeDoubt {
		return
	}
	for i, score := range best.scores {
		doubt := score * pr.place.size * float64(pr.place.basis.doubts[i])
		if doubt > blamedShare*least {
			blame[i] += doubt / least
		}
	}
}
