package grid

import (
	"math"
	"unsafe"

	"github.com/repricer/repricer/internal/num/units"
)

// Grid is a solved problem: today's value at a range of spots. The zero value
// is ready for Solve, and only Solve changes it.
type Grid struct {
	profile profile
	model   model
	// The European price's constants: see quotes.
	deviation, discount, yieldDiscount float64
	// spans are the spots at which the profile is accurate.
	spans []interval
	// shelfLife is the time, in years, for which theta can stand in for a new solve.
	shelfLife float64
	problem   Problem
	solved    bool
	err       error
	// calledOn is run.calledOn, for a node of a band.
	calledOn int
}

// Err says why the grid holds no price.
func (g *Grid) Err() error {
	if !g.solved {
		return errUnsolved
	}
	return g.err
}

// Spans reports whether what the grid holds, a solution or an error, is the answer at a spot.
func (g *Grid) Spans(spot float64) bool { return contains(g.spans, spot) }

// Bytes is the memory that the grid holds.
func (g *Grid) Bytes() int {
	return int(unsafe.Sizeof(*g)) + bytesOf(g.profile.knots) + bytesOf(g.spans) + bytesOf(g.problem.Dividends) + bytesOf(g.problem.Periods)
}

// Covers reports whether the grid was solved for p, whatever its spot, or for p
// as it stood so short a time ago that theta makes up the difference.
func (g *Grid) Covers(p *Problem) bool {
	was := &g.problem
	rounding := was.timeRounding()
	elapsed := was.Years - p.Years
	if !g.solved || p.Call != was.Call || p.European != was.European || elapsed < -rounding || elapsed > g.shelfLife ||
		len(p.Dividends) != len(was.Dividends) || len(p.Periods) != len(was.Periods) {
		return false
	}
	for i, d := range p.Dividends {
		old := was.Dividends[i]
		if d.Amount != old.Amount || math.Abs(old.Years-elapsed-d.Years) > rounding || (d.Years >= p.Years) != (old.Years >= was.Years) {
			return false
		}
	}
	if len(p.Periods) == 0 {
		return p.Rate == was.Rate && p.Yield == was.Yield && p.Vol == was.Vol
	}
	// Forwards are differences of totals, so reading a curve again changes their last digits.
	near := func(a, b, relative float64) bool { return math.Abs(a-b) <= 1e-12+relative*math.Abs(b) }
	for i, period := range p.Periods {
		old := &was.Periods[i]
		if math.Abs(old.End-period.End) > elapsed+2*rounding || !near(period.Rate, old.Rate, 1e-9) || !near(period.Yield, old.Yield, 1e-9) ||
			!near(period.Variance, old.Variance, 1e-9) || !near(period.VarianceSlope, old.VarianceSlope, relativeTolerance/2) {
			return false
		}
	}
	return true
}

// failureReach is how far, in log spot, a failure is taken to hold. Most come from a
// boundary beside the spot, and to try again takes up to a tenth of a second.
const failureReach = 0.002

// fail leaves the grid with an error in place of a solution.
func (g *Grid) fail(p *Problem, err error) {
	g.reset(p, err)
	x := math.Log(p.Spot)
	g.addSpan(interval{x - failureReach, x + failureReach})
}

func (g *Grid) reset(p *Problem, err error) {
	dividends, periods := copyInto(g.problem.Dividends, p.Dividends), copyInto(g.problem.Periods, p.Periods)
	*g = Grid{profile: profile{knots: g.profile.knots[:0]}, spans: g.spans[:0], problem: *p, solved: true, err: err}
	g.problem.Dividends, g.problem.Periods = dividends, periods
}

// fill stores a profile that is accurate in the given spans of log spot.
func (g *Grid) fill(p *Problem, j *judge, t *profile, spans []interval) {
	t.crop(spans[0].lo, spans[len(spans)-1].hi)
	j.thin(t)
	g.store(p, j.model, t, spans)
	g.shelfLife = shelfLife(p, j.price)
}

// store is fill for a profile that is to be kept whole.
func (g *Grid) store(p *Problem, m *model, t *profile, spans []interval) {
	g.reset(p, nil)
	g.profile = profile{copyInto(g.profile.knots, t.knots), t.exerciseBelow}
	g.setModel(m)
	for _, span := range spans {
		g.addSpan(span)
	}
}

func (g *Grid) setModel(m *model) {
	g.model = *m
	g.deviation = max(m.whole.deviation(), noDeviation)
	g.discount = math.Exp(-m.whole.rate)
	g.yieldDiscount = math.Exp(-m.whole.yield)
}

// addSpan notes that the profile is accurate in a range of log spot.
func (g *Grid) addSpan(span interval) {
	const rounding = 1e-14
	g.spans = append(g.spans, interval{math.Exp(span.lo) * (1 - rounding), math.Exp(span.hi) * (1 + rounding)})
}

// shelfLife is how long the greeks, which are not stepped, stay within a small
// part of their tolerance. They change on the scale of the time to the next
// kink, or of the time that the drift takes to cover a deviation.
func shelfLife(p *Problem, tolerance float64) float64 {
	const quarterHour = units.Day / (24 * 4)
	horizon, share := p.horizon(), 5e-5
	if len(p.Dividends) > 0 {
		share *= widerGreeks
	}
	sum := p.between(0, horizon)
	life := min(quarterHour, share*horizon*min(1, sum.deviation()/max(math.Abs(sum.carry()), tiny)))
	// A curve that is read again has lost its last moments, not its first as
	// theta has it. This bounds the difference by an at-the-money theta.
	for _, period := range p.Periods {
		theta := 0.2*period.Variance/max(sum.deviation(), tiny) + math.Abs(period.Rate) + math.Abs(period.Yield)
		life = min(life, 0.1*tolerance/max(theta, tiny))
	}
	return life
}
