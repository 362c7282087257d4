package integral

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// surelyCrossed reports whether the European put is worth more than exercise at
// every spot, so that two boundaries must have met. They meet some 20 to 40% sooner.
func (m Model) surelyCrossed(years float64) bool {
	cash, asset := -math.Expm1(m.Rate*years), -math.Expm1(m.Yield*years)
	return mathext.NormalQuantile(asset)-mathext.NormalQuantile(cash) <= m.Vol*math.Sqrt(years)
}

// gap is y of the upper boundary less y of the lower, at the horizon. Every
// Chebyshev polynomial is 1 there.
func (b *Boundary) gap() (gap float64) {
	lower := b.series(1)
	for c, upper := range b.series(0) {
		gap += upper.y - lower[c].y
	}
	return gap
}

// slope is τ·dy/dτ. Scaling time by c is the same as scaling r, q and σ² by c.
func (m Model) slope(at term) float64 {
	return m.Rate*at.byRate + m.Yield*at.byYield + m.Vol*at.byVol/2
}

// SolveToCrossing solves a two-boundary job that Solve could not, up to the
// time at which its boundaries meet. It finds that time by Newton's method on
// the gap, inside a bracket.
func (s *Solver) SolveToCrossing(job *Job) {
	const (
		maxTrials = 60
		tolerance = 1e-7 // of the crossing time
	)
	model, b := job.Model, job.Into
	open, shut := 0.0, job.Years
	for model.surelyCrossed(shut / 2) {
		shut /= 2
	}
	trial := []Job{{Model: model, Years: shut / 2, Call: job.Call, Into: b}}
	for range maxTrials {
		years := trial[0].Years
		sure := model.surelyCrossed(years)
		s.Solve(trial, true)
		if trial[0].Outcome == Solved {
			open = years
		} else {
			shut = years
		}
		next := (open + shut) / 2
		if !sure && trial[0].Outcome != Diverged {
			closing := model.slope(b.at(1, b.horizon)) - model.slope(b.at(0, b.horizon))
			move := b.gap() / closing
			if math.Abs(move) < tolerance || shut-open < tolerance*shut && math.Abs(move) < 1e3*tolerance {
				b.years, b.closed, job.Outcome = job.Years, true, Solved
				return
			}
			if newton := years * (1 + move); newton > open && newton < shut {
				next = newton
			}
		}
		trial[0].Years = next
	}
	job.Outcome = Diverged
}
