package grid

import (
	"errors"

	"github.com/repricer/repricer/internal/black"
	"github.com/repricer/repricer/internal/lane"
)

var errUnsolved = errors.New("the grid has not been solved")

// Solver holds scratch memory. Use one for each goroutine.
type Solver struct{}

// NewSolver returns a Solver that runs on the given path.
func NewSolver(_ lane.Path, _ Level) *Solver { return &Solver{} }

// Solve overwrites each grid with the solution of its problem.
func (s *Solver) Solve(_ []Problem, _ []*Grid, _ bool) {}

// Grid is a solved problem: today's value at a range of spots. The zero value is ready for Solve.
type Grid struct{}

// Err says why the grid holds no price.
func (g *Grid) Err() error { return errUnsolved }

// Covers reports whether the grid is the solution of p, whatever its spot.
func (g *Grid) Covers(_ *Problem) bool { return false }

// Spans reports whether the grid is accurate at a spot.
func (g *Grid) Spans(_ float64) bool { return false }

// Bytes is the memory that the grid holds.
func (g *Grid) Bytes() int { return 0 }

// Query asks a grid for its value at a spot that it spans, with Years left.
type Query struct {
	Grid        *Grid
	Spot, Years float64
}

// Evaluate writes each query's price and greeks to out.
func (s *Solver) Evaluate(_ []Query, _ []black.Greeks) {}

// Slice is the hull of the exercise region with Years left: the spots from
// Lower to Upper, unless Empty. An open side has Lower 0 or Upper +Inf.
type Slice struct {
	Years, Lower, Upper float64
	Empty               bool
}

// Region returns the exercise region at each time step, from expiry back to today.
func (s *Solver) Region(_ *Problem) ([]Slice, error) { return nil, errUnsolved }

// Deterministic prices a problem that has no variance at all.
func Deterministic(_ *Problem) black.Greeks { return black.Greeks{} }
