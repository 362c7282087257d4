package grid

import (
	"errors"
	"math"

	"github.com/repricer/repricer/engine/internal/accuracy"
	"github.com/repricer/repricer/internal/num/lane"
)

var (
	errUnsolved   = errors.New("the grid has not been solved")
	errUnresolved = errors.New("the TR-BDF2 grid does not converge at this spot: the greeks jump there, as with almost no vol or where two exercise boundaries meet, or the inputs are extreme")
)

// maxWork bounds the nodes times steps of a refinement at density 1, to about 0.1 s.
const maxWork = 4e6

// lastResort is the score that the finest mesh may have; the difference
// between two extrapolations is a few times the error of the second.
const lastResort = 2

// batchSize is how many problems share the lanes. More fill them better and take more memory.
const batchSize = 64

// Solver holds scratch memory. Use one for each goroutine.
type Solver struct {
	effort  effort
	marcher marcher
	jobs    [batchSize]job
	runs    []*run
	quotes  quotes
	spans   []interval
	builder builder
}

// NewSolver returns a Solver that runs on the given path.
func NewSolver(path lane.Path, level accuracy.Level) *Solver {
	return &Solver{effort: efforts[level], marcher: marcher{path: path}}
}

// job is a problem on its way to a grid.
type job struct {
	problem *Problem
	grid    *Grid // nil once finished
	greeks  bool
	model   model
	layouts []layout
	attempt int
	plan    plan
	bumps   []float64
	// level is the finest refinement so far. Refinement k is in layers[k%3], and
	// its extrapolation with the one before is in profiles[k%2].
	level    int
	layers   [3]layer
	profiles [2]profile
	spans    []interval
}

// Solve overwrites each grid with the solution of its problem, and keeps no
// reference to the problems. Without greeks, a grid holds only the price at its
// problem's spot. A result does not depend on the other problems.
func (s *Solver) Solve(problems []Problem, grids []*Grid, greeks bool) {
	for len(problems) > 0 {
		jobs := s.jobs[:min(len(problems), batchSize)]
		for i := range jobs {
			j := &jobs[i]
			j.problem = &problems[i]
			j.grid = grids[i]
			j.greeks = greeks
			j.model = newModel(&problems[i])
			j.layouts, j.attempt = layouts(j.layouts[:0], j.problem), 0
			j.plan.aim = aim{}
			s.start(j)
		}
		for len(s.runs) > 0 {
			s.marcher.solve(s.runs)
			s.runs = s.runs[:0]
			for i := range jobs {
				if jobs[i].grid != nil {
					s.review(&jobs[i])
				}
			}
		}
		s.shed(jobs)
		problems, grids = problems[len(jobs):], grids[len(jobs):]
	}
}

// shed gives up the scratch memory of unusually fine meshes. Kept, it would
// creep up to the size of the hardest problem that each slot has ever had.
func (s *Solver) shed(jobs []job) {
	for i := range jobs {
		if jobs[i].level > firstReview+1 {
			jobs[i] = job{}
		}
	}
	const mostNodes = 2048 // 2 MB
	if cap(s.marcher.nodes) > mostNodes {
		s.marcher = marcher{path: s.marcher.path}
	}
}

// chooseBumps picks shifts that are small enough for a one-sided difference to
// be the derivative of the discrete solution, and large enough to outlast rounding.
func (j *job) chooseBumps() {
	j.bumps = j.bumps[:0]
	if j.greeks {
		m := &j.model
		vol := m.whole.deviation() / math.Sqrt(m.years)
		rate := 1e-7 / max(m.years, 1)
		if j.layouts[j.attempt] == aroundRegion {
			// The uplift is proportional to the rates, however small, and a boundary
			// moves by the shift's share of them, which must be far less than a cell.
			rate = min(rate, 5e-7*max(math.Abs(m.today.Rate), 0.1*math.Abs(m.today.Yield), 1e-100))
		}
		j.bumps = append(j.bumps, max(1e-6*vol, min(1e-8, 1e-4*vol), 1e-12), rate, -rate)
	}
}

// start queues the first three refinements of the job's current layout.
func (s *Solver) start(j *job) {
	j.plan.lay(j.problem, j.layouts[j.attempt], s.effort.density, j.greeks)
	j.model.uplift = j.plan.uplift
	j.chooseBumps()
	for level := range firstReview + 1 {
		s.queue(j, level)
	}
}

func (s *Solver) queue(j *job, level int) {
	j.level = level
	for i := range 1 + len(j.bumps) {
		r := &j.layers[level%3][i]
		r.problem, r.plan = j.problem, &j.plan
		r.level, r.shift = level, shift{}
		r.next, r.calledOn = 0, 0
		switch input := i - 1; input {
		case byVol:
			r.shift.vol = j.bumps[input]
		case byRate:
			r.shift.rate = j.bumps[input]
		case byYield:
			r.shift.yield = j.bumps[input]
		}
		s.runs = append(s.runs, r)
	}
}

func (j *job) extrapolate(level int) {
	j.profiles[level%2].extrapolate(&j.model, &j.layers[(level-1)%3], &j.layers[level%3], j.bumps)
}

// review compares a job's last two extrapolations, and finishes it or queues more work.
func (s *Solver) review(j *job) {
	if j.level == firstReview {
		j.extrapolate(j.level - 1)
	}
	j.extrapolate(j.level)
	coarse, fine := &j.profiles[(j.level-1)%2], &j.profiles[j.level%2]
	judge := newJudge(&j.model, j.problem, &s.effort, j.greeks)
	if j.problem.breaksEven() {
		const wary = 5 // makes a chance agreement five times rarer
		judge.rhos = wary
	}
	x := math.Log(j.problem.Spot)
	span := interval{x, x}
	if j.greeks {
		span = interval{j.plan.lo, j.plan.hi}
	}
	if p := j.problem; p.isNode() {
		span = interval{max(span.lo, p.room.lo), min(span.hi, p.room.hi)}
	}
	limit, finest := 1.0, s.isFinest(j)
	if finest {
		limit, judge.rhos = lastResort, 1
	}
	j.spans = judge.trusted(j.spans[:0], coarse, fine, span, limit)
	if w := &j.problem.Witness; judge.contradicts(fine, w) {
		centre := math.Log(w.Spot)
		s.spans = append(s.spans[:0], j.spans...)
		j.spans = without(j.spans[:0], s.spans, interval{centre - w.Reach, centre + w.Reach})
	}
	if j.problem.isNode() {
		s.reviewNode(j, fine, finest)
		return
	}
	var pt point
	exercise := fine.at(x, &pt)
	accurate := contains(j.spans, x) && judge.against(coarse, x, &pt, exercise) <= limit
	// A gap that the spot may soon wander into is worth one more refinement.
	wander := j.model.whole.deviation() / 2
	roomy := encloses(j.spans, interval{max(x-wander, span.lo), min(x+wander, span.hi)})
	switch {
	case accurate && (roomy || j.layouts[j.attempt] != aroundRegion || j.level > firstReview || finest):
		j.grid.fill(j.problem, &judge, fine, j.spans)
		j.grid = nil
	case j.takeAim(fine, interval{x, x}):
		s.start(j)
	case !finest:
		s.queue(j, j.level+1)
	case j.attempt+1 < len(j.layouts):
		j.attempt++
		s.start(j)
	default:
		j.grid.fail(j.problem, errUnresolved)
		j.grid = nil
	}
}

// isFinest reports whether a job may be refined no further. Each refinement is four times the work.
func (s *Solver) isFinest(j *job) bool {
	next := float64(j.plan.work() << (2 * (j.level + 1)))
	return j.level == s.effort.last || next > maxWork*s.effort.density*s.effort.density
}

// reviewNode refines a node of a band until it has no gap among its wanted spots.
// A gap that outlasts lastNodeLevel stays, and the band has it too.
func (s *Solver) reviewNode(j *job, fine *profile, finest bool) {
	const lastNodeLevel = 4
	wanted := interval{max(j.problem.wanted.lo, j.plan.lo), min(j.problem.wanted.hi, j.plan.hi)}
	switch {
	case encloses(j.spans, wanted) || finest || j.level == lastNodeLevel:
		j.grid.store(j.problem, &j.model, fine, j.spans)
		j.grid.calledOn = j.layers[j.level%3][0].calledOn
		j.grid = nil
	case j.takeAim(fine, wanted):
		s.start(j)
	default:
		s.queue(j, j.level+1)
	}
}
