package risk

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/repricer/repricer/boundarycache"
	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market/derive"
	"github.com/repricer/repricer/internal/num/units"
)

// Revaluer prices accounts over one Grid. It keeps its solutions from one report
// to the next, which then costs little. One goroutine at a time may use it.
type Revaluer struct {
	grid    Grid
	cache   *boundarycache.Cache
	workers []*worker
	blocks  map[blockKey]*block
	// AsWorker, if not nil, is called first on each goroutine that prices.
	AsWorker func()
}

type worker struct {
	pricer  *engine.Pricer
	options []engine.Option
	results []engine.Result
}

// block is the positions of one expiry, which share their grids.
type block struct {
	positions []*position
	// chains has the present market first, and then one for each move of the vol. One is nil until it is needed.
	chains []*boundarycache.Chain
}

type blockKey struct {
	underlying string
	expiry     int64
	part       int
}

// NewRevaluer returns one that prices on so many goroutines.
func NewRevaluer(grid Grid, settings engine.Settings, workers int) (*Revaluer, error) {
	const cacheBytes = 16 << 20 // chains hold their own solutions
	cache, err := boundarycache.New(cacheBytes)
	r := &Revaluer{grid: grid, cache: cache}
	for i := 0; i < workers && err == nil; i++ {
		w := new(worker)
		w.pricer, err = engine.NewPricer(settings)
		r.workers = append(r.workers, w)
	}
	return r, err
}

// arrange puts the positions into blocks, and lets go of those that have none.
func (r *Revaluer) arrange(positions []*position) (blocks []*block) {
	const mostRows = 400 // so that several workers can share a large expiry
	slices.SortFunc(positions, func(a, b *position) int {
		return cmp.Or(b.expiry.Compare(a.expiry), cmp.Compare(a.option.Strike, b.option.Strike), cmp.Compare(a.ID, b.ID))
	})
	next := map[blockKey]*block{}
	for _, p := range positions {
		key := blockKey{underlying: p.Underlying, expiry: p.expiry.UnixNano()}
		for next[key] != nil && len(next[key].positions) == mostRows {
			key.part++
		}
		if next[key] == nil {
			next[key] = cmp.Or(r.blocks[key], &block{chains: make([]*boundarycache.Chain, 1+len(r.grid.VolMoves))})
			next[key].positions = nil
			blocks = append(blocks, next[key])
			delete(r.blocks, key)
		}
		next[key].positions = append(next[key].positions, p)
	}
	for _, unused := range r.blocks {
		for _, chain := range unused.chains {
			if chain != nil {
				chain.Release()
			}
		}
	}
	r.blocks = next
	return blocks
}

// revalue gives each position its prices, or its error.
func (r *Revaluer) revalue(ctx context.Context, positions []*position) error {
	blocks := r.arrange(positions)
	queue := make(chan *block, len(blocks))
	for _, b := range blocks {
		queue <- b
	}
	close(queue)
	var running sync.WaitGroup
	for _, w := range r.workers {
		running.Go(func() {
			if r.AsWorker != nil {
				r.AsWorker()
			}
			for b := range queue {
				if ctx.Err() == nil {
					r.revalueBlock(w, b)
				}
			}
		})
	}
	running.Wait()
	return ctx.Err()
}

func (r *Revaluer) revalueBlock(w *worker, b *block) {
	grid := &r.grid
	spot := b.positions[0].Spot
	base := r.update(w, b, 0, &Grid{}, 0)
	w.results = base.Evaluate(w.pricer, w.results[:0], spot)
	scenarios := len(grid.SpotMoves) * len(grid.VolMoves)
	moved := make([]float64, scenarios*len(b.positions))
	for i, p := range b.positions {
		p.base, p.err = w.results[i].Price, w.results[i].Err
		p.moved = moved[i*scenarios:][:scenarios]
	}
	_, drop := after(b.positions[0].option.Dividends, min(grid.Days*units.Day, b.positions[0].option.Years))
	for v, volMove := range grid.VolMoves {
		chain := base
		unmoved := volMove == 0 && grid.RateMove == 0 && grid.Days == 0
		if !unmoved {
			chain = r.update(w, b, 1+v, grid, volMove)
		}
		for s, spotMove := range grid.SpotMoves {
			cumDividend := spot * (1 + spotMove)
			w.results = chain.Evaluate(w.pricer, w.results[:0], derive.ExDividend(cumDividend, drop))
			for i, p := range b.positions {
				p.err = cmp.Or(p.err, w.results[i].Err)
				price := w.results[i].Price
				switch o := &p.option; {
				case unmoved && spotMove == 0: // the same grid need not have served both
					price = p.base
				case drop > 0 && o.Type == engine.Call && o.Style == engine.American:
					// Its holder can take the shares before they go ex, as its price today assumes.
					price = max(price, derive.Intrinsic(o, cumDividend))
				}
				p.moved[v*len(grid.SpotMoves)+s] = price
			}
		}
	}
}

// update gives one of a block's chains its options after a grid's shifts, and a move of the vol.
func (r *Revaluer) update(w *worker, b *block, index int, shifts *Grid, volMove float64) *boundarycache.Chain {
	elapsed := shifts.Days * units.Day
	dividends, _ := after(b.positions[0].option.Dividends, elapsed)
	w.options = w.options[:0]
	for _, p := range b.positions {
		o := p.option
		o.Vol = max(o.Vol+volMove, 0)
		o.Years = max(o.Years-elapsed, 0)
		o.Rate += shifts.RateMove
		if p.onFuture() {
			o.Yield = o.Rate
		} else {
			o.Dividends = dividends
		}
		w.options = append(w.options, o)
	}
	if b.chains[index] == nil {
		b.chains[index] = r.cache.NewChain()
	}
	b.chains[index].Update(w.pricer, w.options)
	return b.chains[index]
}

// after returns the dividends that are still to come after so many years, and the sum of the others.
func after(dividends []engine.Dividend, elapsed float64) (later []engine.Dividend, drop float64) {
	if elapsed == 0 {
		return dividends, 0
	}
	for _, d := range dividends {
		if d.Years <= elapsed {
			drop += d.Amount
		} else {
			later = append(later, engine.Dividend{Years: d.Years - elapsed, Amount: d.Amount})
		}
	}
	return later, drop
}
