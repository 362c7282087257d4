package grid

import (
	"iter"
	"math"
	"slices"
)

// A call is exercised before a dividend only if that outweighs the interest on the
// strike until the next chance, and a put after one only if the interest outweighs the
// next. Where the two break even, an exercise region is born. The price has a kink
// there as a function of the strike or the rate, and the rhos all but jump.

// wait is the time over which interest is weighed against dividend i.
func (p *Problem) wait(i int) float64 {
	exDate := p.Dividends[i].Years
	switch {
	case p.Call && i+1 < len(p.Dividends):
		return p.Dividends[i+1].Years - exDate
	case p.Call:
		return p.Years - exDate
	case i > 0:
		return exDate - p.Dividends[i-1].Years
	default:
		return exDate
	}
}

// gap is the interest on the strike less the yield on a spot at which exercise is typical, per year.
func (p *Problem) gap() float64 {
	const typicalPut, typicalCall = 0.8, 1.3
	if p.Call {
		return p.Rate - typicalCall*p.Yield
	}
	return p.Rate - typicalPut*p.Yield
}

// interest is the gap, kept smoothly away from zero so that it can divide.
func (p *Problem) interest() float64 {
	const least = 0.002
	gap := p.gap()
	return math.Sqrt(gap*gap + least*least)
}

// breaksEven reports whether a region is about to be born, or has just been, on some
// ex-date. Two meshes can then agree on the rhos by chance.
func (p *Problem) breaksEven() bool {
	if len(p.Periods) > 0 || p.European {
		return false
	}
	// The yield counts at the boundary, which lies between these shares of the strike.
	spots, first := interval{0.3, 0.95}, 1
	if p.Call {
		spots, first = interval{1.05, 3}, 0
	}
	const near = 0.1
	earns := between(p.Rate-spots.lo*p.Yield, p.Rate-spots.hi*p.Yield)
	for i := first; i < len(p.Dividends); i++ {
		paid, wait := p.Dividends[i].Amount, p.wait(i)
		if paid > (1-near)*earns.lo*wait && paid < (1+near)*earns.hi*wait {
			return true
		}
	}
	return false
}

// kinks gives the sums of the dividends, in years of interest, at which one of them
// breaks even, and whether the region is then born on an ex-date. The other kind is
// born today, far from any spot, and is felt only as a young boundary.
func kinks(requests []*Request) iter.Seq2[float64, bool] {
	return func(yield func(float64, bool) bool) {
		p := &requests[0].Problem
		if p.European || p.gap() <= 0 {
			return
		}
		for i, d := range p.Dividends {
			onExDate := p.Call || i > 0
			felt := onExDate || slices.ContainsFunc(requests, nearExerciseToday)
			interest := -p.sign() * math.Expm1(-p.sign()*p.gap()*p.wait(i))
			if felt && interest > 0 && !yield(interest/p.interest()*p.cash()/d.Amount, onExDate) {
				return
			}
		}
	}
}

// nearExerciseToday reports whether a put is so deep in the money that a young boundary could lie near its spot.
func nearExerciseToday(r *Request) bool {
	const deviations = 1.3
	p := &r.Problem
	return math.Log(p.Spot) < -deviations*p.Vol*math.Sqrt(p.Years)
}
