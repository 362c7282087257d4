// Package grid prices options by TR-BDF2 finite differences. Each problem is
// solved on nested meshes, and the results are extrapolated and compared, so a
// grid knows at which spots it is accurate. docs/grid.md describes the method.
package grid

import (
	"cmp"
	"math"
	"slices"
)

// Problem is an option of strike 1. Spot and dividends are fractions of strike.
type Problem struct {
	Call, European bool
	Spot           float64
	// Rate, Yield and Vol are the flat values, used when Periods is empty.
	Rate, Yield, Vol float64
	Years            float64
	// Dividends are in order of time, distinct, positive and within (0, Years].
	Dividends []Dividend
	// Periods, if any, cover (0, Years] in order.
	Periods []Period
	Witness Witness
	// wanted, if it has a length, is the log spots that a node of a band is to serve.
	// It is checked in all of room, and serves there too where that comes free.
	wanted, room interval
}

// isNode reports whether the problem is solved for a band, and not for its own spot.
func (p *Problem) isNode() bool { return p.wanted.lo < p.wanted.hi }

// Witness gives the rhos at one spot, as known by other means. Two meshes can
// agree by chance on the rhos' share from the step in which the exercise region
// closes; where a grid contradicts its witness, it is refined as if they had not.
type Witness struct {
	Spot, Rho, YieldRho float64
	// Reach is how far in log spot the witness speaks for, or 0 if there is none.
	Reach float64
	// Crossing is the time to expiry at which the boundaries meet, or 0 if it is not known.
	Crossing float64
}

// Dividend drops the spot by Amount, never below zero, Years from now.
type Dividend struct{ Years, Amount float64 }

// Period is a stretch of constant forward rate, yield and variance rate that
// ends End years from now.
type Period struct {
	End, Rate, Yield, Variance float64
	// VarianceSlope is the derivative of Variance by a parallel shift of the vol curve.
	VarianceSlope float64
}

// horizon is the time to the next ex-date, or else to expiry.
func (p *Problem) horizon() float64 {
	if len(p.Dividends) > 0 {
		return p.Dividends[0].Years
	}
	return p.Years
}

// timeRounding is the error of a time that was taken as a difference of dates.
func (p *Problem) timeRounding() float64 { return 1e-14 * max(p.Years, 1) }

// sign is +1 for a call and -1 for a put.
func (p *Problem) sign() float64 {
	if p.Call {
		return 1
	}
	return -1
}

// periods returns how many periods there are; flat values make one.
func (p *Problem) periods() int { return max(len(p.Periods), 1) }

// period returns period i and the time at which it begins.
func (p *Problem) period(i int) (period Period, begin float64) {
	if len(p.Periods) == 0 {
		return Period{p.Years, p.Rate, p.Yield, p.Vol * p.Vol, 2 * p.Vol}, 0
	}
	if i > 0 {
		begin = p.Periods[i-1].End
	}
	return p.Periods[i], begin
}

// periodAt returns the index of the period that holds the moment before a time.
func (p *Problem) periodAt(years float64) int {
	i, _ := slices.BinarySearchFunc(p.Periods, years, func(period Period, t float64) int { return cmp.Compare(period.End, t) })
	return min(i, p.periods()-1)
}

// totals are the coefficients of a period, integrated over time.
type totals struct{ rate, yield, variance, varianceSlope float64 }

func (t *totals) add(period *Period, years float64) {
	t.rate += period.Rate * years
	t.yield += period.Yield * years
	t.variance += period.Variance * years
	t.varianceSlope += period.VarianceSlope * years
}

// carry is the logarithm of the forward's growth.
func (t *totals) carry() float64 { return t.rate - t.yield }

func (t *totals) deviation() float64 { return math.Sqrt(max(t.variance, 0)) }

// between integrates the coefficients from one time to a later one.
func (p *Problem) between(from, to float64) totals {
	var sum totals
	for i := range p.periods() {
		period, begin := p.period(i)
		if begin >= to {
			break
		}
		sum.add(&period, max(min(period.End, to)-max(begin, from), 0))
	}
	return sum
}

// mayExercise reports whether exercise can pay at some spot during a period:
// the holder must gain more interest or yield by it than is given up.
func (p *Problem) mayExercise(period *Period) bool {
	earned, forgone := period.Rate, period.Yield
	if p.Call {
		earned, forgone = forgone, earned
	}
	return !p.European && (earned > 0 || earned > forgone)
}
