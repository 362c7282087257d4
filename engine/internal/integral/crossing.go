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

// MayHaveCrossed is a quick test, which is false for most boundaries that stay
// apart for the given time and true for most that do not.
func (m Model) MayHaveCrossed(years float64) bool { return m.surelyCrossed(2 * years) }

// gap is y of the upper boundary less y of the lower, at the horizon. Every
// Chebyshev polynomial is 1 there.
func (b *Boundary) gap() (gap float64) {
	lower := b.series(1)
	for c, upper := range b.series(0) {
		gap += upper.y - lower[c].y
	}
	return gap
}

// nearCrossing reports whether the horizon is within about 1% of the crossing time.
func (b *Boundary) nearCrossing() bool {
	const deviations = 0.01
	return math.Abs(b.gap()) < deviations*b.model.Vol*math.Sqrt(b.horizon)
}

// TowardCrossing returns the spot today whose median path reaches the crossing,
// and the deviation of log-spot until then.
func (b *Boundary) TowardCrossing() (spot, deviation float64) {
	m, delay := b.model, max(b.years-b.horizon, 0)
	return math.Exp(b.at(0, b.horizon).y - (m.Rate-m.Yield-m.Vol*m.Vol/2)*delay), m.Vol * math.Sqrt(delay)
}

// slope is τ·dy/dτ. Scaling time by c is the same as scaling r, q and σ² by c.
func (m Model) slope(at term) float64 {
	return m.Rate*at.byRate + m.Yield*at.byYield + m.Vol*at.byVol/2
}

// crossingSearch looks for the time at which one job's boundaries meet.
type crossingSearch struct {
	job *Job
	// The boundaries are apart with open years left, and have met by shut.
	open, shut float64
	// last is the latest trial that converged, if resumable.
	last      Boundary
	resumable bool
}

// SolveToCrossing solves the two-boundary jobs that Solve could not, each up to
// the time at which its boundaries meet. It finds that time by Newton's method
// on their gap, inside a bracket.
func (s *Solver) SolveToCrossing(jobs []Job) {
	const maxTrials = 60
	const longPast = 1.2 // times the trial's maturity
	s.searches = resize(s.searches, len(jobs))
	s.trials = s.trials[:0]
	for i := range jobs {
		if job := &jobs[i]; job.Outcome != Solved && job.Model.Sides() == 2 {
			s.trials = append(s.trials, s.searches[len(s.trials)].begin(job))
		}
	}
	for round := 0; round < maxTrials && len(s.trials) > 0; round++ {
		for i := range s.trials {
			search, trial := &s.searches[i], &s.trials[i]
			trial.remote = search.job.Years > longPast*trial.Years
			if search.resumable {
				trial.Start = &search.last
			}
		}
		s.Solve(s.trials, true)
		open := 0
		for i := range s.trials {
			if !s.searches[i].advance(&s.trials[i]) {
				s.searches[open], s.searches[i] = s.searches[i], s.searches[open]
				s.trials[open] = s.trials[i]
				open++
			}
		}
		s.trials = s.trials[:open]
	}
}

// begin returns the first trial. Until one succeeds, the job has diverged.
func (c *crossingSearch) begin(job *Job) Job {
	c.job = job
	c.open = 0
	c.shut = job.Years
	c.resumable = false
	job.Outcome = Diverged
	trial := *job
	if start := job.Start; start != nil && start.closed {
		ratio := start.model.Vol / job.Model.Vol // the crossing time goes about as 1/σ²
		trial.Years = start.horizon * ratio * ratio
		if trial.Years < c.shut && !job.Model.surelyCrossed(trial.Years) {
			return trial
		}
	}
	if job.Meeting > 0 && job.Meeting < c.shut {
		trial.Years = job.Meeting
		return trial
	}
	for job.Model.surelyCrossed(c.shut / 2) {
		c.shut /= 2
	}
	trial.Years = c.shut / 2
	return trial
}

// advance takes in a solved trial, and either finishes the job or sets the next trial's time.
func (c *crossingSearch) advance(trial *Job) (done bool) {
	model := trial.Model
	years := trial.Years
	b := trial.Into
	// Near the spot of the crossing, the rhos grow as the root of the time since, so
	// the crossing must be placed to a small share of that time.
	since := max(c.job.Years/years-1, 0)
	tolerance := max(1e-7, 1e-4*min(since, 1))
	if trial.Outcome == Solved {
		c.open = years
	} else {
		c.shut = years
	}
	trial.Years, trial.Start = (c.open+c.shut)/2, nil
	if trial.Outcome == Diverged || trial.Outcome == Crossed && model.surelyCrossed(years) {
		return false
	}
	move := b.gap() / (model.slope(b.at(1, b.horizon)) - model.slope(b.at(0, b.horizon)))
	if math.Abs(move) < tolerance || c.shut-c.open < tolerance*c.shut && math.Abs(move) < 1e-4 {
		b.years = c.job.Years
		b.closed = true
		c.job.Outcome = Solved
		return true
	}
	if newton := years * (1 + move); newton > c.open && newton < c.shut {
		trial.Years = newton
	}
	terms := c.last.terms[:0]
	terms = append(terms, b.terms...)
	c.last, c.resumable = *b, true
	c.last.terms = terms
	return false
}
