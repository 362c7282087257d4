package integral

import (
	"math"
	"slices"

	"github.com/repricer/repricer/engine/internal/accuracy"
	"github.com/repricer/repricer/internal/num/lane"
)

// Outcome is how a solve ended. Only Solved leaves a usable Boundary.
type Outcome uint8

// The outcomes.
const (
	Solved   Outcome = iota
	Crossed          // the boundaries meet before the maturity
	Diverged         // the residual did not fall below its tolerance
)

// Job asks for the boundaries of a model that has some, with positive vol.
type Job struct {
	Model Model
	Years float64
	// Call says that the put stands for a call, which needs more accuracy.
	Call bool
	// Start, if not nil, is an earlier solution to resume from. It must not be Into.
	Start *Boundary
	Into  *Boundary
	// Meeting, if positive, estimates the time to expiry at which two boundaries meet.
	Meeting float64
	Outcome Outcome
	// VegaOnly is for a search, which needs the price in full and a vega to steer by.
	VegaOnly bool
	// sharp asks for enough knots to place a crossing closely. That matters only
	// if it is recent; remote says that a trial's option is long past it.
	sharp, remote bool
}

// Caps on the iterations. Ordinary inputs take two or three of each.
const (
	maxHalleySteps = 24
	maxNewtonSteps = 100
	// quickNewtonSteps is for the first starts. One that is lost holds up all eight lanes.
	quickNewtonSteps = 6
)

// startTolerance ends the QD+ search. The method is of third order, so the root
// is then far better than QD+ itself, which is some 0.03 from the true boundary.
const startTolerance = 0.3

// Solver finds boundaries eight sides at a time. It is not safe for concurrent use.
type Solver struct {
	path  lane.Path
	level *level
	// queues holds the sides that wait for a full set of lanes, by tier and start.
	queues   [len(tiers)][starts][]task
	searches []crossingSearch
	trials   []Job

	system   system
	knots    []knot
	brackets []bracket
	nodes    []node
	jacobian []lane.Vec
	series   []termVec
}

// task is one side of a job.
type task struct {
	job  *Job
	side int
}

// start is where Newton's method begins. A side that fails from one tries the next.
type start uint8

const (
	fromEarlier start = iota
	fromQDPlus
	fromAsymptotes // QD+ can lose the lower boundary when drift dominates, and near a crossing
	fromQDPlusAtLength
	starts
)

// NewSolver returns a solver for one vector path and level of accuracy.
func NewSolver(path lane.Path, level accuracy.Level) *Solver {
	return &Solver{path: path, level: &levels[level]}
}

// Solve fills each job's Into and Outcome. Without greeks the boundaries serve
// for prices only.
func (s *Solver) Solve(jobs []Job, greeks bool) {
	for i := range jobs {
		s.enqueue(&jobs[i], greeks)
	}
	s.drain(greeks)
	for i := range jobs {
		if job := &jobs[i]; greeks && !job.VegaOnly && !job.sharp && !job.remote && job.hasTwoSides() && job.Into.nearCrossing() {
			job.sharp = true
			s.enqueue(job, greeks)
		}
	}
	s.drain(greeks)
	for i := range jobs {
		if job := &jobs[i]; job.hasTwoSides() && job.Into.gap() <= 0 {
			job.Outcome = Crossed
		}
	}
}

func (job *Job) hasTwoSides() bool { return job.Outcome == Solved && job.Into.sides == 2 }

func (s *Solver) enqueue(job *Job, greeks bool) {
	model, b := job.Model, job.Into
	sides := model.Sides()
	if sides == 2 && model.surelyCrossed(job.Years) {
		job.Outcome = Crossed
		return
	}
	job.Outcome = Solved
	horizon := min(job.Years, model.settlingTime())
	b.model = model
	b.years = job.Years
	b.horizon = horizon
	b.closed = false
	b.sides = sides
	tier := s.level.choose(b, job, greeks)
	b.terms = resize(b.terms, sides*len(b.scheme.shares))
	from := fromQDPlus
	if job.Start != nil && job.Start.near(b) {
		from = fromEarlier
	}
	for side := range sides {
		s.queues[tier][from] = append(s.queues[tier][from], task{job, side})
	}
}

// near reports whether a linear step from b is a better start for next than QD+.
func (b *Boundary) near(next *Boundary) bool {
	const reach = 0.05
	was, now := b.model, next.model
	return b.sides == next.sides &&
		math.Abs(now.Vol-was.Vol) <= reach*was.Vol &&
		math.Abs(now.Rate-was.Rate) <= reach*math.Abs(was.Rate) &&
		math.Abs(now.Yield-was.Yield) <= reach*was.carry() &&
		next.horizon <= (1+reach)*b.horizon && next.horizon >= shortestShare*b.horizon
}

func (s *Solver) drain(greeks bool) {
	for tier := range s.queues {
		for from := range starts {
			queue := s.queues[tier][from]
			for tasks := range slices.Chunk(queue, lane.Width) {
				s.solveLanes(tasks, from, greeks)
				s.harvest(tasks, tier, from)
			}
			clear(queue)
			s.queues[tier][from] = queue[:0]
		}
	}
}

// solveLanes solves up to lane.Width sides that share a scheme.
func (s *Solver) solveLanes(tasks []task, from start, greeks bool) {
	sc := tasks[0].job.Into.scheme
	active := len(tasks)
	sys := &s.system
	m := len(sc.shares)
	s.knots, s.nodes = resize(s.knots, m), resize(s.nodes, m*len(sc.points))
	s.jacobian = resize(s.jacobian, m*m)
	var startTolerances, tolerances lane.Vec
	for l := range lane.Width {
		t := tasks[min(l, active-1)]
		b := t.job.Into
		startTolerances[l], tolerances[l] = startTolerance, s.level.priceStep/math.Sqrt(max(b.horizon, 1))
		if greeks && !t.job.VegaOnly {
			tolerances[l] = s.level.greekStep / max(b.model.exposure(b.horizon), 1)
		}
		sys.side[l], sys.horizon[l] = sideSigns[t.side], b.horizon
		sys.rate[l] = b.model.Rate
		sys.yield[l] = b.model.Yield
		sys.vol[l] = b.model.Vol
	}
	prepare(s.path, active, sys, sc, s.knots, s.nodes)
	if from == fromEarlier {
		s.resume(tasks)
	} else {
		s.brackets = resize(s.brackets, m)
		guess(s.path, active, sys, s.knots, s.brackets)
	}
	if from == fromQDPlus || from == fromQDPlusAtLength {
		s.iterate(active, maxHalleySteps, &startTolerances, func() { halley(s.path, active, sys, sc, s.knots, s.brackets) })
	}
	steps := maxNewtonSteps
	if from < fromAsymptotes {
		steps = quickNewtonSteps
	}
	s.iterate(active, steps, &tolerances, func() {
		linearise(s.path, active, sys, sc, s.knots, s.nodes)
		step(s.path, active, sys, sc, s.knots, s.nodes, s.jacobian)
	})
	if greeks && slices.Min(sys.yield[:]) < 0 {
		reweigh(s.path, active, sys, sc, s.knots, s.nodes, s.jacobian)
	}
	s.series = resize(s.series, m)
	expand(s.path, active, sc, s.knots, s.series)
}

// harvest stores the lanes that converged, and queues the others for the next start.
func (s *Solver) harvest(tasks []task, tier int, from start) {
	sys := &s.system
	for l, t := range tasks {
		switch {
		case sys.live[l] == 0 && sys.margin[l] > 0:
			terms := t.job.Into.series(t.side)
			for c := range terms {
				v := &s.series[c]
				terms[c] = term{v.y[l], v.byVol[l], v.byRate[l], v.byYield[l]}
			}
		case from+1 < starts:
			s.queues[tier][from+1] = append(s.queues[tier][from+1], t)
		default:
			t.job.Outcome = Diverged
		}
	}
}

// iterate repeats a step until the root mean square of its size is within
// tolerance in every lane. A lane stops on its own, so that its result does
// not depend on its neighbours; one that is still live afterwards, or that has
// left the region where exercise earns, has failed.
func (s *Solver) iterate(active, most int, tolerances *lane.Vec, step func()) {
	sys := &s.system
	for l := range sys.live {
		sys.live[l], sys.margin[l] = 1, 1
	}
	for left := active; left > 0 && most > 0; most-- {
		step()
		for l := range active {
			if sys.live[l] > 0 && (sys.size[l] <= tolerances[l]*tolerances[l] || sys.margin[l] <= 0) {
				sys.live[l] = 0
				left--
			}
		}
	}
}

// resume starts each lane from its job's Start, moved along its derivatives.
func (s *Solver) resume(tasks []task) {
	longest := 0
	for _, t := range tasks {
		longest = max(longest, len(t.job.Start.scheme.shares))
	}
	s.series = resize(s.series, longest)
	for l := range lane.Width {
		t := tasks[min(l, len(tasks)-1)]
		start, now := t.job.Start, t.job.Model
		s.system.earlierHorizon[l], s.system.earlierWarp[l] = start.horizon, start.scheme.warp
		s.system.rateMove[l] = now.Rate - start.model.Rate
		vol, yield := now.Vol-start.model.Vol, now.Yield-start.model.Yield
		terms := start.series(t.side)
		for c, term := range terms {
			s.series[c].y[l], s.series[c].byRate[l] = term.y+vol*term.byVol+yield*term.byYield, term.byRate
		}
		for c := len(terms); c < longest; c++ {
			s.series[c].y[l], s.series[c].byRate[l] = 0, 0
		}
	}
	resume(s.path, len(tasks), &s.system, s.knots, s.series)
}

// resize returns a slice of length n with unspecified contents, reusing memory.
func resize[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n)
	}
	return s[:n]
}
