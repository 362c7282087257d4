package engine

import (
	"fmt"
	"math"

	"github.com/repricer/repricer/engine/internal/grid"
	"github.com/repricer/repricer/engine/internal/integral"
)

const maxRegionTimes = 100_000

// Region is where early exercise is optimal, through an option's life.
type Region struct {
	// Slices run from expiry (Years 0) back to today.
	Slices []Slice
	// CrossingYears is the time to expiry at which two boundaries meet and the
	// region closes, or 0 if they do not meet within the option's life.
	CrossingYears float64
	// Method is the one that found the region. Where boundaries meet that is
	// FP-B′, which places them more sharply than the grid that prices there.
	Method Method
}

// Slice is the exercise region with Years left: the spots from Lower to Upper,
// unless Empty. An open side has Lower 0 or Upper +Inf.
type Slice struct {
	Years, Lower, Upper float64
	Empty               bool
}

// Region returns the option's exercise region at about the given number of
// times, from 2 to 100,000. A grid gives it at its own time steps instead.
func (p *Pricer) Region(option Option, times int) (Region, error) {
	if times < 2 || times > maxRegionTimes {
		return Region{}, fmt.Errorf("the number of times, %d, is outside 2 to %d", times, maxRegionTimes)
	}
	var pl plan
	if pl.set(&option); pl.err != nil {
		return Region{}, pl.err
	}
	varying := pl.curved || option.hasDividends()
	switch {
	case option.Style == European || !varying && pl.model.Sides() == 0:
		return Region{Slices: []Slice{{Empty: true}, {Years: option.Years, Empty: true}}, Method: MethodEuropean}, nil
	case pl.route == routeCertain && varying:
		return Region{}, &InputError{InputVol, "must be above 0 for an exercise region with dividends or curves"}
	case pl.route == routeCertain:
		return certainRegion(&option, pl.model), nil
	case pl.route == routeModel && !p.settings.ForceGrid:
		if region, ok := p.integralRegion(&option, pl.model, times); ok {
			return region, nil
		}
	}
	return p.gridRegion(&option, &pl)
}

// certainRegion is where, with no vol, exercise earns more than waiting costs.
func certainRegion(o *Option, m integral.Model) Region {
	s := grid.Slice{Upper: 1}
	if m.Sides() == 2 {
		s.Lower = m.Rate / m.Yield
	} else if m.Yield > m.Rate {
		s.Upper = m.Rate / m.Yield
	}
	f := frame{o.Strike, o.Type == Call}
	atExpiry := f.slice(s)
	s.Years = o.Years
	return Region{Slices: []Slice{atExpiry, f.slice(s)}, Method: MethodDeterministic}
}

func (p *Pricer) integralRegion(o *Option, model integral.Model, times int) (Region, bool) {
	var b integral.Boundary
	jobs := []integral.Job{{Model: model, Years: o.Years, Into: &b}}
	// Drawn near expiry too, a boundary needs more knots than a price does.
	solver := integral.NewSolver(p.path, integral.Reference)
	solver.Solve(jobs, true)
	solver.SolveToCrossing(jobs)
	if jobs[0].Outcome != integral.Solved {
		return Region{}, false
	}
	region := Region{CrossingYears: b.Crossing(), Method: methodBySides[b.Sides()]}
	open := o.Years
	if region.CrossingYears > 0 {
		open, times = region.CrossingYears, max(times-1, 2)
	}
	f := frame{o.Strike, o.Type == Call}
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
	return region, true
}

func (p *Pricer) gridRegion(o *Option, pl *plan) (Region, error) {
	setProblem(&p.problem, o, pl)
	steps, err := p.gridSolver.Region(&p.problem)
	if err != nil {
		return Region{}, err
	}
	region := Region{Method: MethodTRBDF2}
	lastOpen := 0.0
	for _, s := range steps {
		region.Slices = append(region.Slices, frameOf(o, pl).slice(s))
		if !s.Empty {
			lastOpen = s.Years
		}
	}
	if pl.route == routeModel && pl.model.Sides() == 2 && len(steps) > 0 && steps[len(steps)-1].Empty {
		region.CrossingYears = lastOpen
	}
	return region, nil
}

// slice turns a slice of the problem into one of the option.
func (f frame) slice(s grid.Slice) Slice {
	switch {
	case s.Empty:
		return Slice{Years: s.Years, Empty: true}
	case !f.mirrored:
		return Slice{Years: s.Years, Lower: f.strike * s.Lower, Upper: f.strike * s.Upper}
	case s.Lower == 0:
		return Slice{Years: s.Years, Lower: f.strike / s.Upper, Upper: math.Inf(1)}
	default:
		return Slice{Years: s.Years, Lower: f.strike / s.Upper, Upper: f.strike / s.Lower}
	}
}
