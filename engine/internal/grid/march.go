package grid

import (
	"cmp"
	"math"
	"slices"

	"github.com/repricer/repricer/internal/num/lane"
)

// TR-BDF2 with the split 2 - √2, for which both stages have the same matrix.
const (
	implicitPart = 1 - 1/math.Sqrt2
	bdfLean      = (math.Sqrt2 - 1) / 2
	eulerLean    = math.Sqrt2 // in place of bdfLean after a backward Euler stage
)

// shift moves a problem's vol, rate and yield in parallel.
type shift struct{ vol, rate, yield float64 }

// run is one backward solve of a plan, at one refinement and with one shift.
type run struct {
	problem *Problem
	plan    *plan
	level   int // the plan's cells and steps are halved this many times
	shift   shift
	next    int // the segment to solve next
	// The solution at the earlier end of the last segment solved.
	x, spot, value, obstacle []float64
	exercised                []bool
	atZero                   float64 // the value at a spot of zero
	// calledOn counts the ex-dates so far, but for one at expiry, before which a call is exercised at some spot.
	calledOn int
}

func (r *run) segment() *segment { return &r.plan.segments[r.next] }
func (r *run) nodes() int        { return r.segment().mesh.cells<<r.level + 1 }

// kernels is the set of kernels that a segment needs, in order of cost.
type kernels uint8

const (
	simpleHoldKernels kernels = iota
	simplePutKernels
	holdKernels
	payoffKernels
	upliftKernels
)

func (r *run) kernels() kernels {
	exercise := r.segment().exercise
	switch {
	case r.plan.simple && !exercise:
		return simpleHoldKernels
	case r.plan.simple && !r.problem.Call:
		return simplePutKernels
	case !exercise:
		return holdKernels
	case !r.plan.uplift:
		return payoffKernels
	default:
		return upliftKernels
	}
}

// family is equal for runs that can share a call: a general kernel gives a lane
// what a cheaper one would, to the last bit, and a simple one does not.
func (r *run) family() kernels { return min(r.kernels(), holdKernels) }

// cursor is a lane's place in its segment.
type cursor struct {
	run    *run
	piece  int
	step   int     // steps done in the piece
	period Period  // the piece's, shifted
	speed  float64 // the mesh's
	// time is in years before the segment's later end, and the rest are as of then.
	time, offset float64
	sum          totals
	dt           float64
}

// marcher steps up to lane.Width runs through a segment each.
type marcher struct {
	path    lane.Path
	nodes   []node
	shape   shape
	stage   stage
	cursors [lane.Width]cursor
	scratch []float64
	// restep is set if some lane's step differs from its last, which calls for new pivots.
	restep    bool
	policy    policy
	resampler resampler
	// watch, if not nil, sees lane 0 after each step.
	watch func(c *cursor, nodes []node)
}

// solve takes every run from expiry to today. It reorders runs.
func (m *marcher) solve(runs []*run) {
	for len(runs) > 0 {
		// Lanes wait for the largest among them, so like goes with like.
		slices.SortStableFunc(runs, func(a, b *run) int {
			return cmp.Or(
				cmp.Compare(a.family(), b.family()),
				a.level-b.level,
				cmp.Compare(a.kernels(), b.kernels()),
				a.segment().steps-b.segment().steps,
				a.nodes()-b.nodes(),
			)
		})
		// The smallest runs are the ones left over to a call with idle lanes.
		for limit := len(runs); limit > 0; {
			first := max(limit-lane.Width, 0)
			for runs[first].family() != runs[limit-1].family() {
				first++
			}
			m.march(runs[first:limit])
			limit = first
		}
		runs = slices.DeleteFunc(runs, func(r *run) bool { return r.next == len(r.plan.segments) })
	}
}

// march solves the next segment of each run.
func (m *marcher) march(runs []*run) {
	nodes := m.load(runs)
	uplifts := slices.ContainsFunc(runs, func(r *run) bool { return r.plan.uplift })
	family := runs[0].family()
	if family < holdKernels {
		weigh(m.path, len(runs), nodes, &m.stage)
	}
	for busy := len(runs); busy > 0; {
		for l := range runs {
			m.firstStage(l)
		}
		m.solveStage(family, nodes, len(runs), uplifts)
		m.restep = false
		for l := range runs {
			m.secondStage(l)
		}
		m.solveStage(family, nodes, len(runs), uplifts)
		if m.watch != nil {
			m.watch(&m.cursors[0], nodes)
		}
		for l := range runs {
			if m.advance(l, nodes) {
				busy--
			}
		}
	}
}

// load lays out each run's mesh and starting values in its lane.
func (m *marcher) load(runs []*run) []node {
	size := 0
	for l := range lane.Width {
		r := runs[min(l, len(runs)-1)]
		grid, split := &r.segment().mesh, float64(int(1)<<r.level)
		m.shape.Centre[l] = grid.centre
		m.shape.Width[l] = grid.width
		m.shape.Spacing[l] = grid.spacing / split
		m.shape.Below[l], m.shape.Cells[l] = float64(grid.below)*split, float64(grid.cells)*split
		size = max(size, r.nodes()+2)
	}
	m.nodes = resize(m.nodes, size)
	m.stage = stage{}
	for i := range m.nodes {
		n := &m.nodes[i]
		n.Value, n.Prior = lane.Vec{}, lane.Vec{}
	}
	layMesh(m.path, len(runs), m.nodes, &m.shape)
	for l, r := range runs {
		if !r.plan.uplift {
			m.startValues(l, r, l > 0 && runs[l-1].plan == r.plan && runs[l-1].level == r.level)
		}
		m.cursors[l] = cursor{run: r, piece: r.segment().first, offset: r.segment().travel}
		m.stage.Sign[l], m.stage.Uplift[l] = r.problem.sign(), indicator(r.plan.uplift)
		m.stage.Lowest[l] = r.plan.lowest
		m.enterPiece(l)
	}
	return m.nodes
}

func (m *marcher) enterPiece(l int) {
	c, st := &m.cursors[l], &m.stage
	r := c.run
	pc := &r.plan.pieces[c.piece]
	c.step, c.period = 0, pc.Period
	c.period.Rate += r.shift.rate
	c.period.Yield += r.shift.yield
	c.period.Variance += r.shift.vol * pc.VarianceSlope
	if r.segment().moving {
		c.speed = pc.Rate - pc.Yield
	}
	st.Rate[l] = c.period.Rate
	st.Yield[l] = c.period.Yield
	st.Kappa[l] = c.period.Variance / 2
	st.Drift[l], st.Exercise[l] = c.period.Rate-c.period.Yield-c.speed, indicator(pc.exercise)

	r.atZero *= math.Exp(-c.period.Rate * (pc.end - pc.start))
	if !r.problem.European {
		r.atZero = max(r.atZero, -r.problem.sign())
	}
}

// firstStage sets a lane up for the trapezoidal stage. Its explicit half uses
// the time derivative that the last stage left, which unlike the bare operator
// is right at exercised nodes too. A piece's first step has none, and takes a
// backward Euler stage instead: that method has the same stability function.
func (m *marcher) firstStage(l int) {
	c, st := &m.cursors[l], &m.stage
	if c.run == nil {
		return
	}
	pc := &c.run.plan.pieces[c.piece]
	until, steps := pc.end, pc.steps<<c.run.level
	if c.step+1 < steps {
		until = pc.clock.time(pc.from + (pc.to-pc.from)*float64(c.step+1)/float64(steps))
	}
	dt := max(until-c.time, tiny)
	if pc.clock.pace == even {
		dt = max((pc.end-pc.start)/float64(steps), tiny) // to the last bit, so that the matrix stays
	}
	m.restep = m.restep || c.step == 0 || dt != c.dt
	st.Alpha[l], st.Second[l] = implicitPart*dt, 0
	if c.step == 0 {
		st.Lean[l] = 0
		m.pass(l, implicitPart*dt)
	} else {
		st.Lean[l] = dt / c.dt
		m.pass(l, 2*implicitPart*dt)
	}
	c.dt = dt
}

func (m *marcher) secondStage(l int) {
	c, st := &m.cursors[l], &m.stage
	if c.run == nil {
		return
	}
	st.Second[l] = 1
	if c.step == 0 {
		st.Lean[l] = eulerLean
		m.pass(l, (1-implicitPart)*c.dt)
	} else {
		st.Lean[l] = bdfLean
		m.pass(l, (1-2*implicitPart)*c.dt)
	}
}

// pass moves a lane back in time.
func (m *marcher) pass(l int, years float64) {
	c, st := &m.cursors[l], &m.stage
	c.time += years
	c.offset -= c.speed * years
	c.sum.add(&c.period, years)
	st.Shift[l] = c.offset
	st.SumRate[l] = c.sum.rate
	st.SumCarry[l] = c.sum.carry()
	st.SumVariance[l] = c.sum.variance
}

func (m *marcher) solveStage(family kernels, nodes []node, active int, uplifts bool) {
	switch family {
	case simpleHoldKernels:
		simpleHold(m.path, active, nodes, &m.stage, m.restep)
	case simplePutKernels:
		simplePut(m.path, active, nodes, &m.stage, m.restep)
	default:
		m.solveGeneralStage(nodes, active, uplifts)
	}
}

func (m *marcher) solveGeneralStage(nodes []node, active int, uplifts bool) {
	if m.restep {
		factor(m.path, active, nodes, &m.stage)
	}
	for l := range active {
		if r := m.cursors[l].run; r != nil && r.plan.pinned {
			for _, n := range [...]*node{&nodes[1], &nodes[r.nodes()]} {
				n.Value[l], n.Prior[l] = 0, 0
			}
		}
	}
	switch {
	case m.stage.Exercise == lane.Vec{}:
		m.stage.GainBase, m.stage.GainSlope = lane.Vec{}, lane.Vec{}
		hold(m.path, active, nodes, &m.stage)
		return
	case uplifts:
		uplift(m.path, active, nodes, &m.stage)
	default:
		payoff(m.path, active, nodes, &m.stage)
	}
	sweep(m.path, active, nodes, &m.stage)
	for l := range active {
		if r := m.cursors[l].run; r != nil && r.plan.gaps {
			m.policy.repair(l, nodes[:r.nodes()+2], &m.stage)
		}
	}
}

// advance counts a lane's step, and reports whether that finished its segment.
func (m *marcher) advance(l int, nodes []node) bool {
	c := &m.cursors[l]
	r := c.run
	if r == nil {
		return false
	}
	pc := &r.plan.pieces[c.piece]
	if pc.shut && m.stage.Exercise[l] > 0 && m.regionEmpty(l, nodes[1:r.nodes()]) {
		m.stage.Exercise[l] = 0
	}
	c.step++
	if c.step < pc.steps<<r.level {
		return false
	}
	c.piece++
	if c.piece < r.segment().limit {
		m.enterPiece(l)
		return false
	}
	own := nodes[1:][:r.nodes()]
	r.next++
	m.keep(l, r, own)
	// The lane idles from here on, on a step that changes nothing.
	c.run = nil
	m.stage.Alpha[l] = 0
	m.stage.Lean[l] = 0
	m.stage.Exercise[l] = 0
	m.restep = true
	return true
}

// keep copies a lane's solution to its run. Only today's needs more than spots and values.
func (m *marcher) keep(l int, r *run, nodes []node) {
	r.spot = resize(r.spot, len(nodes))
	r.value = resize(r.value, len(nodes))
	for i := range nodes {
		r.spot[i], r.value[i] = nodes[i].S[l], nodes[i].Value[l]
	}
	if r.next < len(r.plan.segments) || r.shift != (shift{}) {
		return
	}
	r.x = resize(r.x, len(nodes))
	r.obstacle = resize(r.obstacle, len(nodes))
	r.exercised = resize(r.exercised, len(nodes))
	if r.plan.simple && !r.problem.Call && m.stage.Exercise[l] > 0 {
		markPayoff(m.path, lane.Width, nodes, &m.stage) // the simple kernel keeps no obstacle
	}
	for i := range nodes {
		n := &nodes[i]
		r.x[i], r.obstacle[i] = n.X[l], n.Obstacle[l]
		r.exercised[i] = m.stage.exercises(l, n)
	}
}

// regionEmpty reports whether a put is clear of the obstacle, between its nodes too.
func (m *marcher) regionEmpty(l int, nodes []node) bool {
	st := &m.stage
	for i := 1; i < len(nodes); i++ {
		n := &nodes[i]
		gain, gap := st.GainBase[l]+st.GainSlope[l]*n.S[l], n.X[l]-nodes[i-1].X[l]
		if gain > 0 && n.S[l] < 1 && 2*st.Kappa[l]*n.excess(l) <= gain*gap*gap {
			return false
		}
	}
	return true
}

// exercises reports whether the last stage exercised a node.
func (st *stage) exercises(l int, n *node) bool {
	return st.GainBase[l]+st.GainSlope[l]*n.S[l] > 0 && n.excess(l) <= 0
}

func (n *node) excess(l int) float64 { return n.Value[l] - n.Obstacle[l] }

func indicator(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
