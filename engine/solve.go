package engine

import (
	"github.com/repricer/repricer/engine/internal/grid"
	"github.com/repricer/repricer/engine/internal/integral"
)

// Job asks for an option's Solution.
type Job struct {
	Option *Option
	// Start, if not nil, is the solution that this one supersedes. After a small
	// move it saves most of the work. It must not be the Into of any job.
	Start *Solution
	Into  *Solution
}

// Solve fills each job's Into. It leaves it empty if the option needs none.
func (p *Pricer) Solve(jobs []Job) {
	p.jobPlans = resize(p.jobPlans, len(jobs))
	for i := range jobs {
		p.jobPlans[i].set(jobs[i].Option)
	}
	p.solve(jobs, p.jobPlans, demand{true, p.settings.Crossing})
}

// justCrossed is the share of an option's life beyond which a crossing stays with
// the integral. Gamma is still all but a step there: a grid takes tens of
// milliseconds to resolve it, and often cannot.
const justCrossed = 0.995

// demand is what a solve is asked for, beyond the settings.
type demand struct {
	greeks   bool
	crossing Crossing
}

func (p *Pricer) solve(jobs []Job, plans []plan, want demand) {
	boundaries := p.boundaryJobs[:0]
	for i := range jobs {
		job, pl := &jobs[i], &plans[i]
		job.Into.key, job.Into.method = pl.key(job.Option), MethodNone
		if pl.route == routeModel && !p.settings.ForceGrid {
			boundaries = append(boundaries, boundaryJob(*job, pl))
		}
	}
	p.boundaryJobs = boundaries
	p.boundaries.Solve(boundaries, want.greeks)
	if want.crossing == CrossingIntegral || want.greeks {
		for i := range boundaries {
			if b := &boundaries[i]; b.Outcome != integral.Solved && b.Model.Sides() == 2 {
				b.Meeting = grid.Meeting(b.Model.Rate, b.Model.Yield, b.Model.Vol, b.Years)
			}
		}
		p.boundaries.SolveToCrossing(boundaries) // to price by, or else as the grid's witness
	}

	p.problems, p.grids = p.problems[:0], p.grids[:0]
	for i := range jobs {
		job, pl := &jobs[i], &plans[i]
		if pl.route == routeModel && !p.settings.ForceGrid {
			switch b := &boundaries[0]; {
			case b.Outcome != integral.Solved:
			case b.Into.Crossing() == 0 || b.Into.Crossing() > justCrossed*b.Years || want.crossing == CrossingIntegral:
				job.Into.method = methodBySides[pl.model.Sides()]
			default:
				p.tables.Add(integral.Row{Model: pl.model, Boundary: b.Into, Years: b.Years, Strike: 1, Index: len(p.problems)})
			}
			boundaries = boundaries[1:]
		}
		if job.Into.method != MethodNone || !pl.needsSolution() {
			p.takeGridFrom(job.Into)
			continue
		}
		p.giveGridTo(job.Into)
		p.problems, p.grids = resize(p.problems, len(p.problems)+1), append(p.grids, job.Into.grid)
		setProblem(&p.problems[len(p.problems)-1], job.Option, pl)
	}
	if len(p.grids) > 0 {
		p.setWitnesses(p.problems)
		p.gridSolver.Solve(p.problems, p.grids, want.greeks)
		p.rescue(jobs, plans)
	}
}

// takeGridFrom keeps the grid of a solution that no longer needs one, since
// callers reuse solutions for one method after another.
func (p *Pricer) takeGridFrom(s *Solution) {
	const mostSpare = 512
	if s.grid != nil && len(p.spareGrids) < mostSpare {
		p.spareGrids = append(p.spareGrids, s.grid)
	}
	s.grid = nil
}

func (p *Pricer) giveGridTo(s *Solution) {
	s.method = MethodTRBDF2
	switch last := len(p.spareGrids) - 1; {
	case s.grid != nil:
	case last >= 0:
		s.grid, p.spareGrids = p.spareGrids[last], p.spareGrids[:last]
	default:
		s.grid = new(grid.Grid)
	}
}

// rescue gives the integral method the crossing options on which the grid failed.
func (p *Pricer) rescue(jobs []Job, plans []plan) {
	for i, job := range jobs {
		s, pl := job.Into, &plans[i]
		if s.method != MethodTRBDF2 || s.grid.Err() == nil || p.settings.ForceGrid || pl.route != routeModel || pl.model.Sides() != 2 {
			continue
		}
		boundary := []integral.Job{boundaryJob(job, pl)}
		boundary[0].Outcome = integral.Crossed
		if p.boundaries.SolveToCrossing(boundary); boundary[0].Outcome == integral.Solved {
			s.method = MethodFPBPrime
			p.takeGridFrom(s)
		}
	}
}

func boundaryJob(job Job, pl *plan) integral.Job {
	b := integral.Job{Model: pl.model, Years: job.Option.Years, Call: job.Option.Type == Call, Into: &job.Into.boundary}
	if job.Start != nil && job.Start != job.Into && job.Start.hasBoundary() {
		b.Start = &job.Start.boundary
	}
	return b
}
