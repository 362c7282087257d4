// Package grid prices options by TR-BDF2 finite differences.
package grid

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

// Level is the accuracy asked of a solve.
type Level uint8

// The levels. Reference is far finer than Precise and serves as a check.
const (
	Fast Level = iota
	Standard
	Precise
	Reference
)
