// Package risk revalues an account over a grid of market moves, and says where its risk sits and what it should exercise.
package risk

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/repricer/repricer/internal/num/units"
	"github.com/repricer/repricer/internal/text/parse"
)

// Grid is the scenarios: each move of the spot with each of the vol, and all of them after the same shifts.
type Grid struct {
	// SpotMoves are shares of the spot, and VolMoves are added to every vol. Both are fractions.
	SpotMoves, VolMoves []float64
	// RateMove is added to every rate. Days of the calendar pass.
	RateMove, Days float64
}

// GridFlags are a Grid as it is typed. Commands embed them.
type GridFlags struct {
	SpotMoves string  `group:"Scenarios" default:"-10%,-8%,-6%,-4%,-2%,0,2%,4%,6%,8%,10%" placeholder:"LIST" help:"Moves of every spot. By default from -10% to 10%, in steps of 2%."`
	VolMoves  string  `group:"Scenarios" default:"-10,-5,0,5,10" placeholder:"LIST" help:"Moves of every vol, in points. By default from -10 to 10, in steps of 5."`
	RateMove  string  `group:"Scenarios" placeholder:"RATE" help:"A move of every rate in all scenarios, such as 0.25%."`
	Days      float64 `group:"Scenarios" help:"Calendar days that pass in all scenarios."`
}

// DefaultGrid is that of the flags' defaults.
func DefaultGrid() Grid {
	return Grid{
		SpotMoves: []float64{-0.1, -0.08, -0.06, -0.04, -0.02, 0, 0.02, 0.04, 0.06, 0.08, 0.1},
		VolMoves:  []float64{-0.1, -0.05, 0, 0.05, 0.1},
	}
}

const (
	// How many moves a list may have.
	maxSpotMoves = 101
	maxVolMoves  = 21

	// How large a move may be.
	maxSpotMove  = 10
	maxVolPoints = 500
	maxRateMove  = 0.5
	maxDays      = 3650

	// From these sizes on, a number with no % sign was probably meant to have one.
	doubtfulSpotMove = 1
	doubtfulRateMove = 0.2
)

// Parse checks the flags. An error names the flag.
func (f *GridFlags) Parse() (grid Grid, err error) {
	if grid.SpotMoves, err = parseMoves(f.SpotMoves, maxSpotMoves, parseSpotMove); err != nil {
		return grid, fmt.Errorf("--spot-moves: %w", err)
	}
	if grid.VolMoves, err = parseMoves(f.VolMoves, maxVolMoves, parseVolMove); err != nil {
		return grid, fmt.Errorf("--vol-moves: %w", err)
	}
	// Reports give these moves as fractions, so they are easily typed as such.
	const leastPoints = 0.5
	largest := max(-grid.VolMoves[0], grid.VolMoves[len(grid.VolMoves)-1]) * units.PointsPerUnit
	if largest > 0 && largest < leastPoints && !strings.Contains(f.VolMoves, "%") {
		return grid, fmt.Errorf("--vol-moves are in points: write %.6g for %.6[1]g points, or %.6g%% if so small a move is meant", largest*units.PointsPerUnit, largest)
	}
	if f.RateMove != "" {
		if grid.RateMove, err = parseShare(f.RateMove, doubtfulRateMove); err != nil {
			return grid, fmt.Errorf("--rate-move: %w", err)
		}
		if math.Abs(grid.RateMove) > maxRateMove {
			return grid, fmt.Errorf("--rate-move: %s is beyond ±%v%%", f.RateMove, 100*maxRateMove)
		}
	}
	if !(f.Days >= 0 && f.Days <= maxDays) {
		return grid, fmt.Errorf("--days %v is not from 0 to %d", f.Days, maxDays)
	}
	grid.Days = f.Days
	return grid, nil
}

func parseMoves(list string, most int, read func(string) (float64, error)) (moves []float64, err error) {
	texts := strings.Split(list, ",")
	if len(texts) > most {
		return nil, fmt.Errorf("there are %d, more than the limit of %d", len(texts), most)
	}
	for _, text := range texts {
		move, err := read(strings.TrimSpace(text))
		if err != nil {
			return nil, err
		}
		moves = append(moves, cmp.Or(move, 0)) // which turns -0 into 0
	}
	slices.Sort(moves)
	return slices.Compact(moves), nil
}

// parseShare takes a plain number only below a size at which it was probably meant as a percentage.
func parseShare(text string, plainBelow float64) (float64, error) {
	share, err := parse.Format{}.Fraction(text)
	_, plainErr := parse.Format{}.Number(text)
	if err == nil && plainErr == nil && math.Abs(share) >= plainBelow {
		return 0, fmt.Errorf("%s would be %v%%; write it with a %% sign", text, share*100)
	}
	return share, err
}

func parseSpotMove(text string) (float64, error) {
	move, err := parseShare(text, doubtfulSpotMove)
	if err == nil && !(move > -1 && move <= maxSpotMove) {
		return 0, fmt.Errorf("%s is not above -100%% and at most %d%%", text, 100*maxSpotMove)
	}
	return move, err
}

func parseVolMove(text string) (float64, error) {
	points, err := parse.Format{}.Number(strings.TrimSuffix(text, "%"))
	if err == nil && math.Abs(points) > maxVolPoints {
		return 0, fmt.Errorf("%s is beyond ±%d points", text, maxVolPoints)
	}
	return points / units.PointsPerUnit, err
}
