package engine

import (
	"fmt"
	"math"

	"github.com/repricer/repricer/engine/internal/grid"
	"github.com/repricer/repricer/internal/num/black"
)

// Implied is an implied vol, or in Err the reason why no vol fits.
type Implied struct {
	Vol float64
	Err error
}

// search is the state of the root searches of one chunk. Its slices run over
// the searches that are still open.
type search struct {
	options []Option
	trials  []trial
	starts  []*Solution
	results []Result
	curves  []Curves
	// requests are by trial. The rest are of the trials that no band serves.
	requests    []grid.Request
	batch       Batch
	leftOptions []Option
	leftStarts  []*Solution
	leftResults []Result
}

// trial is one option's search.
type trial struct {
	index     int
	premium   float64
	floor     float64 // the price at zero vol
	low, high float64 // vols that price too low and too high
}

// ImpliedVol appends to dst the flat vol at which each option is worth the
// premium at its index. An option's own Vol, if positive, is only a first guess,
// and its vol curve is ignored. Where no vol fits, Err is an *InputError.
func (p *Pricer) ImpliedVol(dst []Implied, options []Option, premiums []float64) []Implied {
	dst, _ = p.ImpliedVolCovered(dst, options, premiums, nil)
	return dst
}

// ImpliedVolCovered is ImpliedVol for premiums that will keep coming. Where a
// trial needs a grid it is read from bands, which are solved as need be.
func (p *Pricer) ImpliedVolCovered(dst []Implied, options []Option, premiums []float64, bands *Bands) ([]Implied, BandWork) {
	first := len(dst)
	// Searches end at different rounds and need different schemes, so it takes more of them to fill the lanes.
	size := 4 * chunkSize
	if bands != nil && p.anyMayNeedGrid(options) {
		// The more trials a band is asked for at once, the fewer bands are needed.
		size = 8 * chunkSize
		const sides = 3 // an option of a chain is asked about at its bid, its ask and its mid
		bands.begin(len(options) / sides)
	} else {
		bands = nil
	}
	var work BandWork
	dst = append(dst, make([]Implied, len(options))...)
	s := &p.search
	s.curves = resize(s.curves, size)
	for from := 0; from < len(options); from += size {
		s.options = s.options[:0]
		s.trials = s.trials[:0]
		s.starts = s.starts[:0]
		for i := from; i < min(from+size, len(options)); i++ {
			if i >= len(premiums) {
				dst[first+i].Err = &InputError{InputPremium, "is missing"}
				continue
			}
			o := options[i]
			if o.Curves != nil {
				s.curves[i-from] = Curves{Rate: o.Curves.Rate, Yield: o.Curves.Yield}
				o.Curves = &s.curves[i-from]
			}
			t := trial{index: first + i, premium: premiums[i], high: math.Inf(1)}
			dst[first+i].Err = p.openSearch(&o, &t)
			if dst[first+i].Err == nil {
				s.options = append(s.options, o)
				s.trials = append(s.trials, t)
				s.starts = append(s.starts, nil)
			}
		}
		p.runSearches(dst, bands, &work)
	}
	return dst, work
}

// openSearch checks that some vol can fit, and sets the option's to a first guess.
func (p *Pricer) openSearch(o *Option, t *trial) error {
	guess := o.Vol
	o.Vol = 0
	var pl plan
	pl.set(o)
	if pl.err != nil {
		return pl.err
	}
	if err := InputPremium.Check(t.premium); err != nil {
		return err
	}
	problem := &p.problem
	setProblem(problem, o, &pl)
	t.floor = o.Strike * certain(problem).Price
	intrinsic := signOf(problem) * (o.Spot - o.Strike)
	// Time value below this is lost in the rounding of spot less strike.
	rounding := 1e-13 * max(o.Spot, o.Strike)
	switch ceiling := ceilingOf(o, problem); {
	case (o.Style == American || o.Years == 0) && t.premium < intrinsic-rounding:
		return t.unfit("is below the intrinsic value %.10g", intrinsic)
	case t.premium < t.floor-rounding:
		return t.unfit("is below %.10g, the value at zero vol", t.floor)
	case t.premium <= t.floor+rounding:
		return t.unfit("has no time value above %.10g", t.floor)
	case o.Years == 0:
		return t.unfit("is above the intrinsic value %.10g with no time left", t.floor)
	case t.premium >= ceiling:
		return t.unfit("is not below the upper bound %.10g", ceiling)
	}
	o.Vol = guess
	if !(guess > 0 && guess <= maxVol) {
		o.Vol = europeanVol(problem, t.premium/o.Strike, t.floor/o.Strike)
	}
	return nil
}

func (t *trial) unfit(format string, bound float64) error {
	return inputError(InputPremium, t.premium, fmt.Sprintf(format, bound)+", so no vol fits")
}

// ceilingOf bounds an option's value at any vol: that of receiving the asset,
// or the strike, for nothing.
func ceilingOf(o *Option, p *grid.Problem) float64 {
	amount, rate := o.Strike, p.Rate
	if p.Call {
		amount, rate = o.Spot, p.Yield
	}
	if p.European {
		return amount * math.Exp(-rate*p.Years)
	}
	for _, period := range p.Periods {
		rate = min(rate, period.Rate, period.Yield)
	}
	return amount * math.Exp(-min(rate, 0)*p.Years)
}

// europeanVol is a first guess, good to a percent or so: the vol of the European
// option on the spot less its dividends. Floor is the true option's value at zero vol.
func europeanVol(p *grid.Problem, premium, floor float64) float64 {
	const steps, closeEnough = 12, 0.05
	spot := p.Spot
	for _, d := range p.Dividends {
		spot = max(spot-d.Amount, spot/2)
	}
	asset, cash := spot*math.Exp(-p.Yield*p.Years), math.Exp(-p.Rate*p.Years)
	moneyness, size := math.Abs(math.Log(asset/cash)), math.Sqrt(asset*cash)
	// By put-call parity the time value is that of the option out of the money.
	timeValue := premium - min(floor, max(signOf(p)*(asset-cash), 0))
	small, large := min(asset, cash), max(asset, cash)
	if timeValue >= 0.99*small {
		return min(1, 5/math.Sqrt(p.Years))
	}
	deviation := 2.5*timeValue/size + moneyness/math.Sqrt(1-2*math.Log(timeValue/size))
	for range steps {
		d := deviation/2 - moneyness/deviation
		value := small*black.CDF(d) - large*black.CDF(d-deviation)
		step := math.Log(value/timeValue) * value / (small * black.PDF(d) * deviation)
		if math.IsNaN(step) {
			step = -1
		}
		deviation *= 1 - max(-1, min(step, 0.5))
		if math.Abs(step) < closeEnough {
			break
		}
	}
	return min(deviation/math.Sqrt(p.Years), maxVol)
}

// runSearches prices all open searches together, each from its last boundary, until all have ended.
func (p *Pricer) runSearches(dst []Implied, bands *Bands, work *BandWork) {
	const maxRounds = 80 // bisection alone would need fewer
	s := &p.search
	for round := 0; len(s.options) > 0; round++ {
		if bands == nil {
			s.results = p.solveTrials(s.results[:0], s.options, s.starts)
		} else {
			p.readTrials(bands, work)
		}
		open := 0
		for i := range s.options {
			t := &s.trials[i]
			next, done, err := t.advance(s.options[i].Vol, &s.results[i])
			switch {
			case err != nil:
				dst[t.index].Err = err
			case done:
				dst[t.index].Vol = next
			case round == maxRounds:
				dst[t.index].Err = t.unfit("was not matched near a vol of %.10g", next)
			default:
				s.options[open] = s.options[i]
				s.trials[open] = *t
				s.starts[open] = s.starts[i]
				s.options[open].Vol = next
				open++
			}
		}
		s.options = s.options[:open]
		s.trials = s.trials[:open]
		s.starts = s.starts[:open]
	}
}

// solveTrials prices options, and replaces each start with the new solution.
func (p *Pricer) solveTrials(dst []Result, options []Option, starts []*Solution) []Result {
	// On crossing the integral agrees with the grid, and resumes from its last trial.
	dst = p.priceChunk(dst, options, starts, demand{greeks: true, crossing: CrossingIntegral, vegaOnly: true})
	copy(starts, p.used)
	return dst
}

// readTrials prices the open searches from bands, and solves those that none serves.
func (p *Pricer) readTrials(bands *Bands, work *BandWork) {
	s := &p.search
	s.requests = resize(s.requests, len(s.options))
	p.wanting = p.wanting[:0]
	var pl plan
	for i := range s.options {
		o, r := &s.options[i], &s.requests[i]
		r.Reading = grid.Unserved
		r.Worth = bands.trialWorth()
		pl.set(o)
		if p.request(r, o, &pl) && !bands.read(r, termsOf(o)) {
			p.want(bands, r, o)
		}
	}
	work.add(p.stock(bands, true))

	s.batch.reset(len(s.options))
	s.leftOptions = s.leftOptions[:0]
	s.leftStarts = s.leftStarts[:0]
	for i := range s.options {
		if r := &s.requests[i]; r.Reading.Served() {
			s.batch.addRead(i, &s.options[i], r)
		} else {
			s.leftOptions = append(s.leftOptions, s.options[i])
			s.leftStarts = append(s.leftStarts, s.starts[i])
		}
	}
	s.results = p.evaluate(s.results[:0], &s.batch, spots{own: s.options})
	s.leftResults = p.solveTrials(s.leftResults[:0], s.leftOptions, s.leftStarts)
	left := 0
	for i := range s.options {
		s.starts[i] = nil
		if !s.requests[i].Reading.Served() {
			s.results[i], s.starts[i] = s.leftResults[left], s.leftStarts[left]
			if s.results[i].Method == MethodTRBDF2 {
				work.Solves++
			}
			left++
		}
	}
}

// advance takes in the price at one vol and returns the next vol to try, or the answer.
func (t *trial) advance(vol float64, r *Result) (next float64, done bool, err error) {
	// Newton's last step is taken unchecked: it leaves an error of about its square.
	const lastStep, narrowest = 2e-4, 1e-8
	const farBelow = 1e-9 // of the premium; the slope says nothing useful there
	const lastGap = 0.01  // of the time value; a short step from further off is no sign of the end
	if r.Err != nil {
		return 0, false, r.Err
	}
	if r.Price > t.premium {
		t.high = vol
	} else {
		t.low = vol
	}
	if t.low == maxVol {
		return 0, false, t.unfit("is above %.10g, the value at the highest supported vol", r.Price)
	}
	// Near the exercise region time value grows as the square of vol's excess over
	// a threshold, so its root is the nearer to linear. Far out of the money its
	// logarithm is.
	have, want := max(r.Price-t.floor, 0), t.premium-t.floor
	step := 2 * (have - math.Sqrt(have*want)) / r.Vega
	if t.floor == 0 {
		step = have * math.Log(have/want) / r.Vega
	}
	next = vol - step
	if r.Vega > 0 && have > farBelow*want && next >= t.low && next <= min(t.high, 2*vol, maxVol) && next > 0 {
		return next, math.Abs(step) < lastStep*vol && math.Abs(have-want) < lastGap*want, nil
	}
	return min((t.low+t.high)/2, 2*vol, maxVol), t.high-t.low < narrowest*vol, nil
}
