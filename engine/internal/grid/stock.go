package grid

import (
	"cmp"
	"math"
	"slices"

	"github.com/repricer/repricer/internal/num/units"
)

// BandWorth is how many solves a band must save to be built: about its own nodes.
const BandWorth = 16

// Demand says what new bands are to allow for.
type Demand struct {
	// Rate and Yield are set if these inputs are expected to move. Spot always is, and
	// vol by a little; with Vol, by more.
	Vol, Rate, Yield bool
	// VolStep is the size of the vol's recent moves, in its logarithm.
	VolStep float64
	// Witness fills in the witnesses of nodes without dividends before they are solved.
	Witness func(nodes []Problem)
}

// Stock adds bands to the shelf for the requests, where they are worth it, and
// reads the requests again. It reorders them, and returns how many grids it solved.
// The requests have flat inputs.
func (s *Solver) Stock(sh *Shelf, requests []*Request, demand Demand) (solved int) {
	for len(requests) > 0 {
		first := &requests[0].Problem
		family := partition(requests, func(r *Request) bool { return related(&r.Problem, first) })
		solved += s.stock(sh, requests[:family], demand, mostRetries)
		requests = requests[family:]
	}
	return solved
}

// mostRetries is how often requests that a band fails are tried in narrower ones.
const mostRetries = 2

func (s *Solver) stock(sh *Shelf, requests []*Request, demand Demand, retries int) (solved int) {
	if worth(requests) < BandWorth {
		return 0
	}
	leeway := leewayFor(&requests[0].Problem, demand)
	if cut := divide(requests, leeway); cut > 0 {
		return s.stock(sh, requests[:cut], demand, retries) + s.stock(sh, requests[cut:], demand, retries)
	}
	for range mostRetries - retries {
		leeway.narrow()
	}
	box := newBox(requests, &leeway)
	inside := partition(requests, func(r *Request) bool { return box.reaches(&r.Problem) })
	for _, r := range requests[inside:] {
		r.Worth = 0 // it is on a kink, and no fault of a band's
	}
	requests = requests[:inside]
	if worth(requests) < BandWorth {
		return 0
	}
	band := s.solveBand(order{requests, box, leeway, demand.Witness})
	failed := partition(requests, func(r *Request) bool {
		inputs := coordinatesOf(&r.Problem)
		var at place
		r.Reading = band.fit(&r.Problem, &inputs, &at)
		if r.Reading.Served() && !band.read(r, &at) {
			r.Reading = Unserved
		}
		return !r.Reading.Served()
	})
	if failed < len(requests) {
		sh.bands = append(sh.bands, shelved{band, sh.round})
	}
	solved = len(band.terms) + len(s.builder.corners)
	if failed == 0 || retries == 0 || len(requests) == 1 && retries < mostRetries {
		return solved
	}
	requests = requests[:failed]
	cut := halve(requests)
	return solved + s.stock(sh, requests[:cut], demand, retries-1) + s.stock(sh, requests[cut:], demand, retries-1)
}

// partition moves the requests that pass a test to the front, and returns their number.
func partition(requests []*Request, test func(*Request) bool) (passed int) {
	for i, r := range requests {
		if test(r) {
			requests[i], requests[passed] = requests[passed], r
			passed++
		}
	}
	return passed
}

// worth adds up what a band would save. Neighbours with the same inputs could
// share one grid, and count once.
func worth(requests []*Request) (sum int) {
	var previous coordinates
	for _, r := range requests {
		inputs := coordinatesOf(&r.Problem)
		if inputs != previous {
			sum += r.Worth
		}
		previous = inputs
	}
	return sum
}

// leeway is how far from each of its requests a band should serve as well.
type leeway struct {
	spot   float64 // in log spot
	inputs coordinates
}

// leewayFor allows for a day's ordinary moves.
func leewayFor(p *Problem, demand Demand) leeway {
	const spot, rate = 0.02, 0.003
	const stillVol = 0.025
	const movingVol = 0.08
	const wildVol = 0.32
	const volSteps = 4
	vol := stillVol
	if demand.Vol {
		vol = min(max(movingVol, volSteps*demand.VolStep), wildVol)
	}
	// Early exercise depends on the sizes of the rate and of its gap to the yield,
	// so small ones may move by only this share.
	const rateShare, leastSize = 0.12, 0.002
	size := max(math.Abs(p.Rate), math.Abs(p.Yield), leastSize)
	if len(p.Dividends) == 0 {
		size = min(math.Abs(p.Rate), math.Abs(p.Rate-p.Yield))
	}
	rates := min(rate, rateShare*size)
	// Within some five days of an ex-date theta lasts for under two minutes, and time becomes an axis.
	const soon, timeShare = 5 * units.Day, 0.02
	return leeway{spot, coordinates{
		axisVol:   vol,
		axisRate:  rates * indicator(demand.Rate),
		axisYield: rates * indicator(demand.Yield),
		axisYears: timeShare * p.horizon() * indicator(demand.Rate && p.horizon() < soon),
	}}
}

func (r *leeway) narrow() {
	for axis := range r.inputs {
		r.inputs[axis] /= 2
	}
}

// divide returns where to cut requests that are too unlike for one band, after
// putting them in order, or 0 if they are not.
func divide(requests []*Request, leeway leeway) (cut int) {
	p := &requests[0].Problem
	lo, hi := new(box).bounds(requests)
	// In logarithms, each a factor of about 2.2.
	const widestVols, widestStrikes = 0.8, 0.8
	// Rates within a basis point share a band even if none is expected to move, and so do times within a share of the horizon.
	const closeRates, closeTimes = 1e-4, 0.1
	widest := coordinates{
		axisVol:   widestVols,
		axisCash:  widestStrikes * (lo[axisCash] + hi[axisCash]) / 2,
		axisRate:  max(2*leeway.inputs[axisRate], closeRates),
		axisYield: max(2*leeway.inputs[axisYield], closeRates),
		axisYears: math.Inf(1),
	}
	for _, r := range requests {
		widest[axisYears] = min(widest[axisYears], closeTimes*r.Problem.horizon())
	}
	for _, axis := range [...]int{axisYears, axisRate, axisYield} {
		if hi[axis]-lo[axis] > widest[axis] {
			return cutAt(requests, axis, (lo[axis]+hi[axis])/2)
		}
	}
	for kink := range kinks(requests) {
		if cash := kink * p.interest(); cash > lo[axisCash] && cash < hi[axisCash] {
			return cutAt(requests, axisCash, cash)
		}
	}
	for _, axis := range [...]int{axisCash, axisVol} {
		if hi[axis]-lo[axis] > widest[axis] {
			return cutAt(requests, axis, (lo[axis]+hi[axis])/2)
		}
	}
	return 0
}

// halve cuts requests in two by strike, or by vol if they have no dividends.
func halve(requests []*Request) (cut int) {
	lo, hi := new(box).bounds(requests)
	axis := axisCash
	if lo[axis] == hi[axis] {
		axis = axisVol
	}
	return cutAt(requests, axis, (lo[axis]+hi[axis])/2)
}

// cutAt sorts requests along an axis, and returns how many lie below a value.
func cutAt(requests []*Request, axis int, value float64) int {
	slices.SortStableFunc(requests, func(a, b *Request) int {
		return cmp.Compare(coordinatesOf(&a.Problem)[axis], coordinatesOf(&b.Problem)[axis])
	})
	return partition(requests, func(r *Request) bool { return coordinatesOf(&r.Problem)[axis] < value })
}
