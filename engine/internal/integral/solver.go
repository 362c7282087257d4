package integral

import (
	"math"
	"slices"

	"github.com/repricer/repricer/internal/lane"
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
	// Start, if not nil, is an earlier solution to resume from. It must not be Into.
	Start   *Boundary
	Into    *Boundary
	Outcome Outcome
}

// Purpose says what a boundary will be used for, and so how finely it is solved.
type Purpose uint8

// The purposes.
const (
	ForPrice  Purpose = iota // one price at the job's maturity
	ForGreeks                // greeks too
	Lasting                  // prices and greeks as time passes
)

// Caps on the iterations. Ordinary inputs take two or three of each.
const (
	maxHalleySteps = 24
	maxNewtonSteps = 16
)

// startTolerance ends the QD+ search. The method is of third order, so the root
// is then far better than QD+ itself, which is some 0.03 from the true boundary.
const startTolerance = 0.3

// Solver finds boundaries eight sides at a time. It is not safe for concurrent use.
type Solver struct {
	path  lane.Path
	level *level
	// queues holds the sides that wait for a full set of lanes, by tier and start.
	queues [len(tiers)][2][]task
	retry  []task

	system   system
	knots    []knot
	brackets []bracket
	nodes    []node
	jacobian []lane.Vec
	series   []termVec
}

// task is one side of a job.
type task struct {
	job        *Job
	side, tier int
}

// NewSolver returns a solver for one vector path and level of accuracy.
func NewSolver(path lane.Path, level Level) *Solver {
	return &Solver{path: path, level: &levels[level]}
}

// Solve fills each job's Into and Outcome.
func (s *Solver) Solve(jobs []Job, purpose Purpose) {
	for i := range jobs {
		s.enqueue(&jobs[i], purpose)
	}
	s.drain(purpose)
	// What failed from an earlier boundary gets a fresh start.
	for _, t := range s.retry {
		s.queues[t.tier][0] = append(s.queues[t.tier][0], t)
	}
	s.retry = s.retry[:0]
	s.drain(purpose)
	for i := range jobs {
		if job := &jobs[i]; job.Outcome == Solved && job.Into.sides == 2 && job.Into.gap() <= 0 {
			job.Outcome = Crossed
		}
	}
}

func (s *Solver) enqueue(job *Job, purpose Purpose) {
	model, b := job.Model, job.Into
	sides := model.Sides()
	if sides == 2 && model.surelyCrossed(job.Years) {
		job.Outcome = Crossed
		return
	}
	job.Outcome = Solved
	horizon := min(job.Years, model.settlingTime())
	tier := s.level.tierFor(model, horizon, purpose)
	sc := tiers[tier].scheme()
	*b = Boundary{model, job.Years, horizon, false, sides, sc, resize(b.terms, sides*len(sc.shares))}
	resumed := 0
	if job.Start != nil && job.Start.near(b) {
		resumed = 1
	}
	for side := range sides {
		s.queues[tier][resumed] = append(s.queues[tier][resumed], task{job, side, tier})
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

func (s *Solver) drain(purpose Purpose) {
	for tier := range s.queues {
		for resumed, queue := range s.queues[tier] {
			for tasks := range slices.Chunk(queue, lane.Width) {
				s.solveLanes(tasks, resumed == 1, s.level.tolerance[purpose])
			}
			clear(queue)
			s.queues[tier][resumed] = queue[:0]
		}
	}
}

// solveLanes solves up to lane.Width sides that share a scheme.
func (s *Solver) solveLanes(tasks []task, resumed bool, tolerance float64) {
	sc, active, sys := tasks[0].job.Into.scheme, len(tasks), &s.system
	m := len(sc.shares)
	s.knots, s.nodes = resize(s.knots, m), resize(s.nodes, m*len(sc.points))
	s.jacobian = resize(s.jacobian, m*m)
	for l := range lane.Width {
		t := tasks[min(l, active-1)]
		b := t.job.Into
		sys.side[l], sys.horizon[l] = sideSigns[t.side], b.horizon
		sys.rate[l], sys.yield[l], sys.vol[l] = b.model.Rate, b.model.Yield, b.model.Vol
	}
	prepare(s.path, active, sys, sc, s.knots, s.nodes)
	if resumed {
		s.resume(tasks)
	} else {
		s.brackets = resize(s.brackets, m)
		guess(s.path, active, sys, s.knots, s.brackets)
		s.iterate(active, maxHalleySteps, startTolerance, func() { halley(s.path, active, sys, s.knots, s.brackets) })
	}
	s.iterate(active, maxNewtonSteps, tolerance, func() {
		linearise(s.path, active, sys, sc, s.knots, s.nodes, s.jacobian)
		step(s.path, active, sys, s.knots, s.jacobian)
	})
	s.series = resize(s.series, m)
	expand(s.path, active, sc, s.knots, s.series)

	for l, t := range tasks {
		switch {
		case sys.live[l] == 0 && sys.margin[l] > 0:
			terms := t.job.Into.series(t.side)
			for c := range terms {
				v := &s.series[c]
				terms[c] = term{v.y[l], v.byVol[l], v.byRate[l], v.byYield[l]}
			}
		case resumed:
			s.retry = append(s.retry, t)
		default:
			t.job.Outcome = Diverged
		}
	}
}

// iterate repeats a step until the root mean square of its size is within
// tolerance in every lane. A lane stops on its own, so that its result does
// not depend on its neighbours; one that is still live afterwards has failed.
func (s *Solver) iterate(active, most int, tolerance float64, step func()) {
	sys := &s.system
	for l := range sys.live {
		sys.live[l] = 1
	}
	limit := tolerance * tolerance * float64(len(s.knots))
	for left := active; left > 0 && most > 0; most-- {
		step()
		for l := range active {
			if sys.live[l] > 0 && sys.size[l] <= limit {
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
		vol, rate, yield := now.Vol-start.model.Vol, now.Rate-start.model.Rate, now.Yield-start.model.Yield
		terms := start.series(t.side)
		for c, term := range terms {
			s.series[c].y[l] = term.y + vol*term.byVol + rate*term.byRate + yield*term.byYield
		}
		for c := len(terms); c < longest; c++ {
			s.series[c].y[l] = 0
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
