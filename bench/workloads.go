package main

import (
	"fmt"
	"math"
	"slices"

	"github.com/repricer/repricer/boundarycache"
	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/testkit/reference"
)

const (
	chainLength = 128
	chainSpot   = 100
	cacheBytes  = 1 << 30
)

// ownVol moves the vol of option i by too little to change its price, so that
// it shares its model with no other option and with neither neighbouring pass.
func ownVol(cases []reference.Case, i, pass int) float64 {
	return cases[i].Option.Vol * (1 + 1e-15*float64(i+pass%16*len(cases)))
}

// priced is what the pricing workloads have in common.
type priced struct {
	pricer  *engine.Pricer
	cases   []reference.Case
	options []engine.Option
	results []engine.Result
}

func newPriced(pricer *engine.Pricer, cases []reference.Case) priced {
	p := priced{pricer: pricer, cases: cases}
	for _, c := range cases {
		p.options = append(p.options, c.Option)
	}
	return p
}

func (p *priced) check(int) ([]float64, error) {
	misses := make([]float64, len(p.cases))
	for i, c := range p.cases {
		if err := p.results[i].Err; err != nil {
			return nil, fmt.Errorf("option %s: %w", c.ID, err)
		}
		misses[i] = priceMiss(c, p.results[i].Price*c.Option.Strike/p.options[i].Strike)
	}
	return misses, nil
}

// cold solves and prices each option from nothing.
type cold struct {
	priced
	price func(*engine.Pricer, []engine.Result, []engine.Option) []engine.Result
}

func coldPrice(pricer *engine.Pricer, cases []reference.Case) (workload, error) {
	return &cold{newPriced(pricer, cases), (*engine.Pricer).PriceOnly}, nil
}

func coldGreeks(pricer *engine.Pricer, cases []reference.Case) (workload, error) {
	return &cold{newPriced(pricer, cases), (*engine.Pricer).Price}, nil
}

func (c *cold) pass(n int) {
	for i := range c.options {
		c.options[i].Vol = ownVol(c.cases, i, n)
	}
	c.results = c.price(c.pricer, c.results[:0], c.options)
}

// ticking holds the options in cached chains, as the service does. They are
// scaled to one spot, and each pass moves the spot or the vols there or back.
type ticking struct {
	priced
	cache             *boundarycache.Cache
	chains            []*boundarycache.Chain
	spotMove, volMove float64
	firstSolves       uint64
}

func ticks(spotMove, volMove float64) setup {
	return func(pricer *engine.Pricer, cases []reference.Case) (workload, error) {
		cache, err := boundarycache.New(cacheBytes)
		if err != nil {
			return nil, err
		}
		t := &ticking{priced: newPriced(pricer, cases), cache: cache, spotMove: spotMove, volMove: volMove}
		for i := range t.options {
			o := &t.options[i]
			o.Spot, o.Strike = chainSpot, o.Strike*chainSpot/o.Spot
		}
		for range slices.Chunk(t.options, chainLength) {
			t.chains = append(t.chains, cache.NewChain())
		}
		return t, nil
	}
}

func (t *ticking) pass(n int) {
	away := float64(n % 2)
	t.results = t.results[:0]
	for i, chain := range t.chains {
		if n == 0 || t.volMove != 0 {
			first, end := i*chainLength, min((i+1)*chainLength, len(t.options))
			for j := first; j < end; j++ {
				t.options[j].Vol = ownVol(t.cases, j, n) + away*t.volMove
			}
			chain.Update(t.pricer, t.options[first:end])
		}
		t.results = chain.Evaluate(t.pricer, t.results, chainSpot+away*t.spotMove)
	}
	if n == 0 {
		t.firstSolves = t.solves()
	}
}

func (t *ticking) solves() uint64 {
	stats := t.cache.Stats()
	return stats.SolvesFPB + stats.SolvesFPBPrime + stats.SolvesTRBDF2
}

func (t *ticking) check(passes int) ([]float64, error) {
	each, later := uint64(len(t.cases)), t.solves()-t.firstSolves
	sharesBands := t.results[0].Method == engine.MethodTRBDF2
	switch {
	case t.firstSolves < each && !sharesBands:
		return nil, fmt.Errorf("%d options shared %d solutions", each, t.firstSolves)
	case t.volMove != 0 && later < each*uint64(passes):
		return nil, fmt.Errorf("%d smile ticks on %d options made only %d solves", passes, each, later)
	case t.volMove == 0 && later >= each:
		return nil, fmt.Errorf("spot ticks made %d solves", later)
	}
	return t.priced.check(passes)
}

// implied finds vols from the reference prices, with no first guess. Its errors are in vol.
type implied struct {
	priced
	premiums []float64
	vols     []engine.Implied
}

func impliedVols(pricer *engine.Pricer, cases []reference.Case) (workload, error) {
	w := &implied{priced: newPriced(pricer, cases)}
	for i, c := range cases {
		w.options[i].Vol = 0
		w.premiums = append(w.premiums, c.Want["price"])
	}
	return w, nil
}

func (w *implied) pass(int) { w.vols = w.pricer.ImpliedVol(w.vols[:0], w.options, w.premiums) }

func (w *implied) check(int) ([]float64, error) {
	misses := make([]float64, len(w.cases))
	for i, c := range w.cases {
		if err := w.vols[i].Err; err != nil {
			return nil, fmt.Errorf("option %s: %w", c.ID, err)
		}
		misses[i] = math.Abs(w.vols[i].Vol - c.Option.Vol)
	}
	return misses, nil
}
