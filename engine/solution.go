package engine

import (
	"math"
	"math/bits"
	"unsafe"

	"github.com/repricer/repricer/engine/internal/grid"
	"github.com/repricer/repricer/engine/internal/integral"
)

// Solution is a solved exercise boundary or TR-BDF2 grid. The zero value is
// empty. Solving into it again reuses its memory; between solves any number of
// pricers with the same settings may read it.
type Solution struct {
	key      Key
	method   Method
	boundary integral.Boundary
	grid     *grid.Grid
}

// Method is the method by which the solution prices.
func (s *Solution) Method() Method { return s.method }

// Bytes is the memory that the solution takes.
func (s *Solution) Bytes() int {
	bytes := int(unsafe.Sizeof(*s)) + s.boundary.Bytes()
	if s.grid != nil {
		bytes += s.grid.Bytes()
	}
	return bytes
}

// Key is equal for options that can be expected to share a Solution. Without
// dividends or curves it is a digest of the exact rate, yield and vol (the first
// two swapped for calls) and of the maturity to about 0.1%, and never of spot or
// strike. It only finds a candidate: [Pricer.Serves] compares the inputs themselves.
type Key struct{ digest uint64 }

func (k *Key) mix(word uint64) {
	const odd = 0x9e3779b97f4a7c15 // 2^64 over the golden ratio
	high, low := bits.Mul64(k.digest^word^odd, odd)
	k.digest = high ^ low
}

// KeyOf returns the option's key, or false if it needs no Solution: it has a
// closed form or is invalid.
func KeyOf(o *Option) (Key, bool) {
	var pl plan
	pl.set(o)
	return pl.key(o), pl.needsSolution()
}

func (pl *plan) key(o *Option) Key {
	const droppedBits = 42 // leaves ten bits of the maturity's fraction
	var key Key
	key.mix(math.Float64bits(pl.model.Rate))
	key.mix(math.Float64bits(pl.model.Yield))
	key.mix(math.Float64bits(pl.model.Vol))
	key.mix(math.Float64bits(o.Years) >> droppedBits)
	if pl.route == routeSchedule {
		key.mix(uint64(o.Type)<<8 | uint64(o.Style))
		key.mix(math.Float64bits(o.Strike))
		for _, d := range o.Dividends {
			if d.pays(o.Years) {
				key.mix(math.Float64bits(d.Amount))
			}
		}
	}
	return key
}

// Serves reports whether s, which may be nil, prices the option to full accuracy.
// As time passes a boundary serves until up to half of its maturity has gone; a
// grid serves for minutes, and for the spots that it spans.
func (p *Pricer) Serves(s *Solution, o *Option) bool {
	var pl plan
	pl.set(o)
	return pl.needsSolution() && p.serves(s, o, &pl)
}

func (p *Pricer) serves(s *Solution, o *Option, pl *plan) bool {
	switch {
	case s == nil || s.method == MethodNone:
		return false
	case s.method != MethodTRBDF2:
		return pl.route == routeModel && s.boundary.Serves(pl.model, o.Years, o.Type == Call)
	case s.grid.Err() != nil:
		return s.key == pl.key(o) // so that a failure is not solved for again at every tick
	default:
		setProblem(&p.problem, o, pl)
		return s.grid.Covers(&p.problem) && s.grid.Spans(p.problem.Spot)
	}
}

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
	if want.crossing == CrossingIntegral {
		p.boundaries.SolveToCrossing(boundaries)
	}

	p.problems, p.grids = p.problems[:0], p.grids[:0]
	for i := range jobs {
		job, pl := &jobs[i], &plans[i]
		if pl.route == routeModel && !p.settings.ForceGrid {
			if boundaries[0].Outcome == integral.Solved {
				job.Into.method = methodBySides[pl.model.Sides()]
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

var methodBySides = [...]Method{MethodEuropean, MethodFPB, MethodFPBPrime}

func (s *Solution) hasBoundary() bool { return s.method == MethodFPB || s.method == MethodFPBPrime }
