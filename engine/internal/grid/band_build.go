package grid

import (
	"cmp"
	"math"
	"slices"
)

// order asks for a band.
type order struct {
	// requests are related, and have flat inputs with a positive vol.
	requests []*Request
	box      box
	leeway   leeway
	witness  func(nodes []Problem)
}

// builder is the scratch memory for building a band.
type builder struct {
	effort *effort
	band   *Band
	// wanted is the range of the open view that the order asks for.
	wanted, room interval
	nodes        []bandNode
	// corners are solved only to check the polynomial.
	corners [2]bandNode
	// edge holds each term's share of the boundary, for as long as every node has one.
	edge     []float64
	probes   []probe
	scratch  Problem
	problems []Problem
	grids    []*Grid
	columns  []column
	kept     []keptKnot
}

// solveBand solves nodes until the band is accurate for the order or can grow
// no more. It keeps no reference to the order.
func (s *Solver) solveBand(order order) *Band {
	bd := &s.builder
	bd.begin(order, &s.effort)
	b := bd.band
	for len(bd.nodes) < len(b.terms) {
		first := len(bd.nodes)
		bd.addNodes()
		if len(b.centre.Dividends) == 0 {
			order.witness(bd.problems)
		}
		s.Solve(bd.problems, bd.grids, true)
		bd.takeNodes(first)
		bd.grow()
	}
	bd.finish()
	bd.band = nil
	return b
}

// begin lays the band's box around the order, and starts with the terms of degree 0 and 1.
func (bd *builder) begin(order order, e *effort) {
	b := &Band{box: order.box, leeway: order.leeway}
	bd.band = b
	bd.effort = e
	bd.nodes = bd.nodes[:0]
	bd.edge = bd.edge[:0]
	b.setNode(&b.centre, &order.requests[0].Problem, &coordinates{})
	b.shelfLife = bandLife(&b.centre, newJudge(nil, &b.centre, e, true).price)
	if 4*b.half[axisYears] < b.shelfLife {
		b.half[axisYears] = 0
	} else if order.leeway.inputs[axisYears] == 0 {
		b.half[axisYears] += b.shelfLife
	}
	b.terms = expand([]term{{last: true}}, 0, &b.half)
	// Degree 2 is all but always needed, and lanes are best filled by many nodes at once.
	const fewAxes = 3
	if linear := len(b.terms) - 1; linear <= fewAxes && len(order.requests) > 1 {
		for i := range linear {
			b.terms = expand(b.terms, 1+i, &b.half)
		}
	}
	// A kink at an end of the box shows only to nodes just short of it.
	const roughDegree = 6
	for degree := uint8(1); degree < roughDegree && len(b.cash.rough) > 0 && b.half[axisCash] > 0; degree++ {
		if i := indexOf(b.terms, degrees{axisCash: degree}); !b.terms[i].expanded {
			b.terms = expand(b.terms, i, &b.half)
		}
	}
	bd.setProbes(order)
	var centre place
	centre.setModel(&b.centre, b.centre.Years)
	// The nodes reach past the wanted spots by the more of these, in deviations and in log spot.
	// A spot that has used more than roomyShare of that is cramped.
	const deviations, dayMove = 0.75, 0.15
	const roomyShare = 0.7
	margin := max(deviations, dayMove/centre.deviation)
	bd.room = interval{bd.wanted.lo - margin, bd.wanted.hi + margin}
	if b.centre.mayExercise(&centre.model.today) && !b.centre.Call {
		bd.room.hi = max(bd.room.hi, -centre.origin/centre.deviation) // an exercised spot needs the boundary above it
	}
	b.roomy = interval{bd.wanted.lo - roomyShare*margin, bd.wanted.hi + roomyShare*margin}
}

// bandLife is a grid's shelf life, cut by up to a third so that the bands of a
// book do not all lapse at once.
func bandLife(p *Problem, tolerance float64) float64 {
	_, scatter := math.Modf(1e6 * p.Vol * p.Years)
	return shelfLife(p, tolerance) * (1 - scatter/3)
}

// addNodes lays out the nodes of the terms that have none yet, in bd.problems and bd.grids.
func (bd *builder) addNodes() {
	b := bd.band
	first := len(bd.nodes)
	bd.nodes = slices.Grow(bd.nodes, maxNodes-first)[:len(b.terms)]
	bd.problems = bd.problems[:0]
	bd.grids = bd.grids[:0]
	for i := first; i < len(b.terms); i++ {
		scaled := b.terms[i].node()
		bd.nodes[i].place.basis.fill(b.terms[:i], &scaled)
		bd.lay(&bd.nodes[i], &scaled)
	}
	if first == 0 {
		for i := range bd.corners {
			scaled := b.corner(&b.centre, i)
			bd.lay(&bd.corners[i], &scaled)
		}
	}
}

// lay queues a node at a point of the box, given in half widths.
func (bd *builder) lay(n *bandNode, scaled *coordinates) {
	p := &n.problem
	bd.band.setNode(p, &bd.band.centre, scaled)
	n.place.setModel(p, p.Years)
	p.wanted = interval{n.logSpot(fromForward, bd.wanted.lo), n.logSpot(fromForward, bd.wanted.hi)}
	p.room = interval{n.logSpot(fromForward, bd.room.lo), n.logSpot(fromForward, bd.room.hi)}
	p.Spot = math.Exp((p.wanted.lo + p.wanted.hi) / 2)
	bd.problems = append(bd.problems, *p)
	bd.grids = append(bd.grids, &n.grid)
}

// takeNodes works out what the nodes from first on, just solved, add to the band.
func (bd *builder) takeNodes(first int) {
	b := bd.band
	for i := first; i < len(bd.nodes); i++ {
		n := &bd.nodes[i]
		n.findEdge()
		if n.hasEdge && len(bd.edge) == i {
			bd.edge = append(bd.edge, n.surplus(n.edge, bd.edge))
		}
		if years := bd.problems[i-first].Witness.Crossing; years > 0 && len(b.crossing) == i {
			b.crossing = append(b.crossing, n.surplus(math.Log(years), b.crossing))
		}
	}
	if first == 0 {
		for i := range bd.corners {
			bd.corners[i].findEdge()
		}
	}
	for i := range bd.probes {
		bd.extendProbe(&bd.probes[i])
	}
}

// surplus is what the earlier terms' shares leave of a number at the node.
func (n *bandNode) surplus(value float64, earlier []float64) float64 {
	for i, share := range earlier {
		value -= n.place.basis.values[i] * share
	}
	return value
}

func (bd *builder) hasEdge() bool {
	return len(bd.edge) == len(bd.nodes) && bd.corners[0].hasEdge && bd.corners[1].hasEdge
}

// grow expands the last terms that put most doubt on the probes that fail.
func (bd *builder) grow() {
	b := bd.band
	var blame [maxNodes]float64
	for i := range bd.probes {
		bd.probes[i].blame(blame[:len(b.terms)])
	}
	var suspects []int
	for i := range b.terms {
		if blame[i] > 0 && b.terms[i].expandable() {
			suspects = append(suspects, i)
		}
	}
	slices.SortFunc(suspects, func(i, j int) int { return cmp.Compare(blame[j], blame[i]) })
	for _, i := range suspects {
		if len(b.terms)+axes > maxNodes {
			b.unsettled = true
			return
		}
		if b.terms[i].last { // or another's expansion has given it a higher term
			b.terms = expand(b.terms, i, &b.half)
		}
	}
	if len(suspects) > 0 && len(b.terms) == len(bd.nodes) {
		bd.grow() // the terms above them wait for others
	}
}

// finish tabulates the views.
func (bd *builder) finish() {
	b := bd.band
	b.terms = slices.Clone(b.terms)
	b.spansBirth = bd.spansBirth()
	if len(b.crossing) < len(b.terms) {
		b.crossing = nil
	}
	for i := range bd.corners {
		scaled := b.corner(&b.centre, i)
		bd.corners[i].place.basis.fill(b.terms, &scaled)
	}
	// The nodes may have gaps right beside the wanted spots, which must not spoil a cell among them.
	const inside = 1e-9
	bd.tabulate(&b.open, fromForward, bd.room.lo+inside, bd.wanted.lo+inside, bd.wanted.hi-inside, bd.room.hi-inside)
	if !bd.hasEdge() {
		return
	}
	b.edge = slices.Clone(bd.edge)
	b.depth = math.Inf(1)
	for i := range bd.nodes {
		b.depth = min(b.depth, bd.nodes[i].depth)
		if !bd.nodes[i].edgeTrusted {
			b.edgeDoubt = roughEdge
		}
	}
	for i := range bd.corners {
		n := &bd.corners[i]
		edge, doubt := n.place.scalar(b.edge)
		b.edgeDoubt = max(b.edgeDoubt, surpriseShare*(math.Abs(edge-n.edge)-doubt)/n.place.deviation)
	}
	beside := between(0, -b.centre.sign()*edgeReach)
	bd.tabulate(&b.beside, fromEdge, beside.lo, beside.hi)
}

// spansBirth reports whether the nodes of a call with a negative yield differ in the
// ex-dates on which it is exercised. Such a region opens at one spot and widens as a
// square root, and so do the rhos. Where that happens is known only by solving.
func (bd *builder) spansBirth() bool {
	b := bd.band
	if !b.centre.Call || b.centre.Yield >= 0 {
		return false
	}
	differs := func(n bandNode) bool { return n.grid.calledOn != bd.nodes[0].grid.calledOn }
	return slices.ContainsFunc(bd.nodes, differs) || slices.ContainsFunc(bd.corners[:], differs)
}

// roughEdge is how far off, in deviations, a boundary may be where two meshes disagree beside it.
const roughEdge = 0.15

// edgeReach is how far from the boundary, in deviations, its view goes.
const edgeReach = 2.0
