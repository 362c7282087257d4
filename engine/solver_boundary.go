package engine

import (
	"errors"

	"github.com/repricer/repricer/engine/internal/accuracy"
	"github.com/repricer/repricer/engine/internal/grid"
	"github.com/repricer/repricer/engine/internal/integral"
	"github.com/repricer/repricer/internal/num/lane"
)

// justCrossed is the share of an option's life beyond which a crossing stays with
// the integral. Gamma is still all but a step there: a grid takes tens of
// milliseconds to resolve it, and often cannot.
const justCrossed = 0.995

var (
	methodBySides = [...]Method{MethodEuropean, MethodFPB, MethodFPBPrime}
	errNoBoundary = errors.New("the exercise boundary does not converge")
)

// boundarySolver is FP-B and FP-B′. It solves for exercise boundaries, and prices by an integral along them.
type boundarySolver struct {
	path      lane.Path
	solver    *integral.Solver
	evaluator *integral.Evaluator

	jobs   []integral.Job
	spots  lane.Vec
	quotes integral.Quotes
}

func newBoundarySolver(path lane.Path, level accuracy.Level) *boundarySolver {
	return &boundarySolver{path: path, solver: integral.NewSolver(path, level), evaluator: integral.NewEvaluator(path, level)}
}

// solve leaves a task unsolved if its boundaries cross and a grid is wanted there.
// With greeks it still solves them up to the crossing, as that grid's witness.
func (bs *boundarySolver) solve(tasks []task, want demand) {
	bs.jobs = bs.jobs[:0]
	for _, t := range tasks {
		if !t.Into.crossed {
			bs.jobs = append(bs.jobs, boundaryJob(t, want))
		}
	}
	bs.solver.Solve(bs.jobs, want.greeks)
	if want.crossing == CrossingIntegral || want.greeks {
		for i := range bs.jobs {
			if job := &bs.jobs[i]; job.Outcome != integral.Solved && job.Model.Sides() == 2 {
				job.Meeting = grid.Meeting(job.Model.Rate, job.Model.Yield, job.Model.Vol, job.Years)
			}
		}
		bs.solver.SolveToCrossing(bs.jobs)
	}

	jobs := bs.jobs
	for _, t := range tasks {
		s := t.Into
		if !s.crossed {
			outcome := jobs[0].Outcome
			jobs = jobs[1:]
			if outcome != integral.Solved {
				continue
			}
			crossing := s.boundary.Crossing()
			s.crossed = crossing > 0 && crossing <= justCrossed*t.Option.Years
		}
		if !s.crossed || want.crossing == CrossingIntegral {
			s.kind, s.method = byBoundary, methodBySides[t.plan.model.Sides()]
		}
	}
}

func boundaryJob(t task, want demand) integral.Job {
	job := integral.Job{Model: t.plan.model, Years: t.Option.Years, Call: t.Option.Type == Call, Into: &t.Into.boundary, VegaOnly: want.vegaOnly}
	if t.Start != nil && t.Start != t.Into && t.Start.kind == byBoundary {
		job.Start = &t.Start.boundary
	}
	return job
}

func (*boundarySolver) serves(s *Solution, o *Option, pl *plan) bool {
	return pl.route == routeModel && s.boundary.Serves(pl.model, o.Years, o.Type == Call)
}

// bind takes a nil solution for a European price, which is the integral's first term.
// The options are queued until finish.
func (bs *boundarySolver) bind(_ *Batch, index int, o *Option, pl *plan, s *Solution) {
	row := integral.Row{Model: pl.model, Years: o.Years, Strike: o.Strike, Call: o.Type == Call, Index: index}
	if s != nil {
		row.Boundary = &s.boundary
	}
	bs.evaluator.Add(row)
}

func (bs *boundarySolver) finish(b *Batch) { bs.evaluator.Build(&b.quadrature) }

func (bs *boundarySolver) evaluate(results []Result, b *Batch, at spots) {
	q := &bs.quotes
	for l := range bs.spots {
		bs.spots[l] = at.common
	}
	for i := range b.quadrature.Blocks {
		block := &b.quadrature.Blocks[i]
		if at.own != nil {
			for l := range bs.spots {
				bs.spots[l] = at.own[block.Indexes[l]].Spot
			}
		}
		bs.evaluator.Quote(block, &bs.spots, q)
		method := methodBySides[block.Sides]
		for l := range min(block.Count, lane.Width) {
			r := &results[block.Indexes[l]]
			r.Price = q.Price[l]
			r.Delta = q.Delta[l]
			r.Gamma = q.Gamma[l]
			r.Vega = q.Vega[l]
			r.Theta = q.Theta[l]
			r.Rho = q.Rho[l]
			r.YieldRho = q.YieldRho[l]
			r.Method = method
			r.Err = nil
			r.vet()
		}
	}
}

func (bs *boundarySolver) region(o *Option, pl *plan, times int) (Region, error) {
	var b integral.Boundary
	jobs := []integral.Job{{Model: pl.model, Years: o.Years, Into: &b}}
	// Drawn near expiry too, a boundary needs more knots than a price does.
	solver := integral.NewSolver(bs.path, accuracy.Reference)
	solver.Solve(jobs, true)
	solver.SolveToCrossing(jobs)
	if jobs[0].Outcome != integral.Solved {
		return Region{}, errNoBoundary
	}
	region := Region{CrossingYears: b.Crossing(), Method: methodBySides[b.Sides()]}
	open := o.Years
	if region.CrossingYears > 0 {
		open, times = region.CrossingYears, max(times-1, 2)
	}
	f := scaling{o.Strike, o.Type == Call}
	for i := range times {
		root := float64(i) / float64(times-1) // boundaries move as the root of time
		s := grid.Slice{Years: open * root * root}
		s.Lower, s.Upper = b.At(s.Years)
		s.Lower = min(s.Lower, s.Upper)
		region.Slices = append(region.Slices, f.slice(s))
	}
	if open < o.Years {
		region.Slices = append(region.Slices, Slice{Years: o.Years, Empty: true})
	}
	return region, nil
}
