package engine

import "github.com/repricer/repricer/engine/internal/grid"

// solver is one way to price the options that have no closed form. This file alone
// decides which solver an option gets.
type solver interface {
	// solve fills the Into of each task that it can, and sets its kind and method.
	solve(tasks []task, want demand)
	// serves reports whether one of its solutions prices an option to full accuracy.
	serves(s *Solution, o *Option, pl *plan) bool
	// bind adds an option to a batch, on one of its solutions.
	bind(b *Batch, index int, o *Option, pl *plan, s *Solution)
	// evaluate prices the options that it has bound.
	evaluate(results []Result, b *Batch, at spots)
	// region finds where exercise is optimal, at about so many times.
	region(o *Option, pl *plan, times int) (Region, error)
}

// solverKind says which solver has made a Solution.
type solverKind uint8

const (
	unsolved solverKind = iota
	byBoundary
	byGrid
	solverKinds
)

// Job asks for an option's Solution.
type Job struct {
	Option *Option
	// Start, if not nil, is the solution that this one supersedes. After a small
	// move it saves most of the work. It must not be the Into of any job.
	Start *Solution
	Into  *Solution
}

// task is a Job on its way from one solver to the next.
type task struct {
	Job
	plan *plan
}

// demand is what a solve is asked for, beyond the settings.
type demand struct {
	greeks   bool
	crossing Crossing
	// vegaOnly is for a search, which uses no other greek.
	vegaOnly bool
}

// Solve fills each job's Into. It leaves it empty if the option needs none.
func (p *Pricer) Solve(jobs []Job) {
	p.plans = resize(p.plans, len(jobs))
	p.tasks = p.tasks[:0]
	for i, job := range jobs {
		p.plans[i].set(job.Option)
		p.tasks = append(p.tasks, task{job, &p.plans[i]})
	}
	p.solve(p.tasks, demand{greeks: true, crossing: p.settings.Crossing})
}

// triesBoundary reports whether an option goes to the boundary solver first.
func (p *Pricer) triesBoundary(pl *plan) bool { return pl.route == routeModel && !p.settings.ForceGrid }

// solve tries a boundary where there may be one, and then a grid. Where that fails
// on a crossing, the boundaries up to the crossing take its place.
func (p *Pricer) solve(tasks []task, want demand) {
	for _, t := range tasks {
		t.Into.reset(t.plan.key(t.Option))
	}
	p.solveSome(byBoundary, tasks, want, func(t task) bool { return p.triesBoundary(t.plan) })
	p.solveSome(byGrid, tasks, want, func(t task) bool { return t.Into.kind == unsolved && t.plan.needsSolution() })
	p.solveSome(byBoundary, tasks, demand{want.greeks, CrossingIntegral, want.vegaOnly}, func(t task) bool {
		return t.Into.kind == byGrid && t.Into.grid.Err() != nil && p.triesBoundary(t.plan) && t.plan.model.Sides() == 2
	})
	for _, t := range tasks {
		if t.Into.kind != byGrid {
			p.grids.reclaim(t.Into)
		}
	}
}

func (p *Pricer) solveSome(kind solverKind, tasks []task, want demand, chosen func(task) bool) {
	p.open = p.open[:0]
	for _, t := range tasks {
		if chosen(t) {
			p.open = append(p.open, t)
		}
	}
	if len(p.open) > 0 {
		p.solvers[kind].solve(p.open, want)
	}
}

// solveRegion is solve for an exercise region.
func (p *Pricer) solveRegion(o *Option, pl *plan, times int) (Region, error) {
	if p.triesBoundary(pl) {
		if region, err := p.solvers[byBoundary].region(o, pl, times); err == nil {
			return region, nil
		}
	}
	return p.solvers[byGrid].region(o, pl, times)
}

// request describes an option for the bands, unless it is of a kind that they do not take.
func (p *Pricer) request(r *grid.Request, o *Option, pl *plan) bool {
	r.CrossedBy = 0
	switch {
	case pl.route == routeSchedule && !pl.curved:
	case !p.triesBoundary(pl) || pl.model.Sides() != 2 || p.settings.Crossing != CrossingTRBDF2:
		return false
	case !pl.model.MayHaveCrossed(o.Years):
		return false
	default:
		r.CrossedBy = justCrossed * o.Years
	}
	setProblem(&r.Problem, o, pl)
	return true
}

// MayNeedGrid is a quick test of whether an option could take a grid, which is far
// slower to solve than a boundary. It reads only the rate, yield, dividends and curves.
// An option that it rules out gets a grid only if its boundary fails to converge.
func (s Settings) MayNeedGrid(o *Option) bool {
	return s.ForceGrid || len(o.Dividends) > 0 || o.Curves != nil || o.Rate < 0 && o.Yield < 0
}
