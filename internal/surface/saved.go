package surface

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"sync"

	"github.com/repricer/repricer/boundarycache"
	"github.com/repricer/repricer/engine"
)

// This file fits a saved chain, whose quotes share one spot and time, from their prices.

// Fitter holds the solutions that the passes of a fit share. One goroutine at a time may use it.
type Fitter struct {
	settings engine.Settings
	pricers  chan *engine.Pricer
	cache    *boundarycache.Cache

	common
	// expiries are in order of time.
	expiries []*savedExpiry
}

// NewFitter returns a Fitter that uses every core.
func NewFitter(settings engine.Settings) (*Fitter, error) {
	const cacheBytes = 1 << 20 // one expiry's solutions serve no other
	cache, err := boundarycache.New(cacheBytes)
	f := &Fitter{settings: settings, cache: cache, pricers: make(chan *engine.Pricer, runtime.GOMAXPROCS(0))}
	for i := 0; i < cap(f.pricers) && err == nil; i++ {
		var pricer *engine.Pricer
		pricer, err = engine.NewPricer(settings)
		f.pricers <- pricer
	}
	return f, err
}

// americanPasses follow the first, which takes the options to be European.
const americanPasses = 3

// Fit returns an error only if the chain itself is not valid.
func (f *Fitter) Fit(chain Chain) (Surface, error) {
	if err := f.take(chain); err != nil {
		return Surface{}, err
	}
	byInput := slices.Clone(f.expiries)
	slices.SortStableFunc(f.expiries, func(a, b *savedExpiry) int { return cmp.Compare(a.Years, b.Years) })
	f.startFromParity()
	for _, strikes := range strikesNeeded {
		f.leastStrikes = strikes
		f.fitSmiles(chain.Spot)
		if slices.ContainsFunc(f.expiries, func(e *savedExpiry) bool { return e.Status == Fitted }) {
			break
		}
	}
	for range americanPasses {
		f.price()
		f.fitSmiles(chain.Spot)
	}
	f.price()
	surface := Surface{Spot: f.spot}
	for _, e := range byInput {
		surface.Slices = append(surface.Slices, e.Slice)
	}
	return surface, nil
}

func (f *Fitter) take(chain Chain) error {
	for _, e := range f.expiries {
		e.chain.Release()
	}
	f.common = common{spot: chain.Spot, dividends: chain.Dividends}
	f.expiries = nil
	for _, given := range chain.Expiries {
		probe := engine.Option{Type: engine.Call, Spot: chain.Spot, Strike: 1, Rate: given.Rate, Years: given.Years, Dividends: chain.Dividends}
		if given.Years <= 0 {
			return errors.New("an expiry has no time left")
		}
		for _, q := range given.Quotes {
			probe.Type, probe.Strike = q.Type, q.Strike
			if err := probe.Validate(); err != nil {
				return err
			}
		}
		e := &savedExpiry{expiry: f.newExpiry(given.Years, given.Rate), quotes: given.Quotes, chain: f.cache.NewChain()}
		if !(e.forwardAt(f.spot, 0) > 0) {
			return fmt.Errorf("the dividends within %.3g years exceed the spot", given.Years)
		}
		for i := range e.quotes {
			if e.quotes[i].HasMarket() {
				e.Quoted++
			}
		}
		f.expiries = append(f.expiries, e)
	}
	return nil
}

// price values every expiry that has a smile, the longest first, since that takes longest.
func (f *Fitter) price() {
	var running sync.WaitGroup
	for _, e := range slices.Backward(f.expiries) {
		if e.Status == Failed {
			e.Options, e.Results = nil, nil
			e.Inside = 0
			continue
		}
		pricer := <-f.pricers
		running.Go(func() {
			e.price(pricer)
			f.pricers <- pricer
		})
	}
	running.Wait()
}

// fitSmiles fits each expiry below the one after it, and then fills those that have too few quotes. That
// order suits the wings, where most quotes have no bid and so bound a smile only from above.
func (f *Fitter) fitSmiles(givenSpot float64) {
	var ceiling Smile
	for _, e := range slices.Backward(f.expiries) {
		e.fit(ceiling)
		if e.Status == Fitted {
			ceiling = e.Smile
		}
	}
	f.reviseSpot(givenSpot)
	var before *expiry
	for i, e := range f.expiries {
		if e.Status != Fitted {
			var after *expiry
			if next := slices.IndexFunc(f.expiries[i:], func(e *savedExpiry) bool { return e.Status == Fitted }); next >= 0 {
				after = &f.expiries[i+next].expiry
			}
			e.borrow(before, after)
		}
		if e.Status != Failed {
			before = &e.expiry
		}
	}
}

// startFromParity gives every expiry its first forward, and the chain its first spot.
func (f *Fitter) startFromParity() {
	givenSpot := f.spot
	for _, e := range f.expiries {
		e.setYield(0)
		e.parity = parityOf(e.quotes, e.rate, e.Years)
		if e.parity.exists() {
			e.Forward, e.Status = e.parity.forward, Fitted
		}
	}
	f.reviseSpot(givenSpot)
	for _, e := range f.expiries {
		if !e.parity.exists() {
			e.setYield(f.priorYield)
		}
	}
}

// reviseSpot takes the spot that the forwards imply, if they contradict the given one. It then
// gives every expiry the yield of its forward, and a prior from those of all.
func (f *Fitter) reviseSpot(givenSpot float64) {
	known := slices.DeleteFunc(slices.Clone(f.expiries), func(e *savedExpiry) bool { return e.Status != Fitted || !e.parity.exists() })
	if len(known) == 0 {
		return
	}
	var line spotLine
	for _, e := range known {
		line.add(&e.expiry, e.Forward, givenSpot)
	}
	// Once the spot has moved it goes on moving, so that it does not flip between two values.
	if shift, doubt, _ := line.solve(); math.Abs(shift) > significant*doubt || f.spot != givenSpot {
		f.spot = givenSpot * math.Exp(shift)
	}
	var yields []float64
	for _, e := range known {
		e.setForward(e.Forward)
		yields = append(yields, e.Yield)
	}
	f.priorYield = priorOf(yields)
}
