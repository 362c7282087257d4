package pricing

import (
	"github.com/repricer/repricer/boundarycache"
	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market/derive"
	"github.com/repricer/repricer/internal/market/quote"
)

// deriver finds second-order greeks.
type deriver struct {
	pricer *derive.Pricer
	source *derive.Source

	// These are by option, of a run that shares a spot.
	rows    []int
	options []engine.Option
	terms   []derive.Terms
	results []engine.Result
	greeks  []quote.SecondOrder
}

func newDeriver(pricer *derive.Pricer) (*deriver, error) {
	cache, err := boundarycache.New(chainCacheBytes)
	if err != nil {
		return nil, err
	}
	source, err := derive.NewSource(cache, true)
	return &deriver{pricer: pricer, source: source}, err
}

// addSecondOrder takes a row to have a smile only if its vol is implied, and it came with the rest of its expiry.
func (p *Pricer) addSecondOrder(results []Result, rows []Row) {
	const longestRun = 400
	d := p.deriver
	p.lenders.Reset()
	if p.chain != nil {
		listLenders(&p.lenders, results)
	}
	for i := range results {
		o := &results[i].Option
		if results[i].Err != nil {
			continue
		}
		if len(d.rows) == longestRun || len(d.rows) > 0 && o.Spot != d.options[0].Spot {
			d.finishRun(results, rows)
		}
		var terms derive.Terms
		if !rows[i].HasVol {
			terms.VolByStrike = p.lenders.Slope(o.Strike)
		}
		d.rows = append(d.rows, i)
		d.options = append(d.options, *o)
		d.terms = append(d.terms, terms)
	}
	if len(d.rows) > 0 {
		d.finishRun(results, rows)
	}
}

func (d *deriver) finishRun(results []Result, rows []Row) {
	spot := d.options[0].Spot
	chain := d.source.NewChain()
	defer chain.Release()
	chain.Own.Update(d.pricer.Pricer, d.options)
	chain.Follow(d.pricer, d.options, d.terms)
	d.results = chain.Own.Quote(d.pricer.Pricer, d.results[:0], spot)
	d.greeks, _ = chain.SecondOrder(d.pricer, d.greeks[:0], d.results, spot) // it has just been solved at this spot
	for at, i := range d.rows {
		if d.results[at].Err == nil {
			scaled := d.greeks[at].Scaled(rows[i].Payoff.Units())
			copy(results[i].Numbers[quote.FirstSecondOrder:], scaled[:])
			results[i].secondOrder = true
		}
	}
	d.rows = d.rows[:0]
	d.options = d.options[:0]
	d.terms = d.terms[:0]
}
