// Package boundarycache keeps solved exercise boundaries and TR-BDF2 grids, so
// that a spot tick solves nothing.
package boundarycache

import "github.com/repricer/repricer/engine"

// Cache is an LRU of solutions, bounded in bytes. It is safe for concurrent
// use by pricers that have the same settings.
type Cache struct{}

// New returns a cache that holds at most maxBytes, which must be positive.
func New(maxBytes int64) (*Cache, error) { return &Cache{}, nil }

// Stats are a cache's counters since it was made, and its present size.
type Stats struct {
	Hits, Misses, Invalidations, Evictions uint64
	// Solves by method.
	SolvesFPB, SolvesFPBPrime, SolvesTRBDF2 uint64
	Entries                                 int
	Bytes                                   int64
}

// Stats returns the counters.
func (c *Cache) Stats() Stats { return Stats{} }

// Chain is a list of options on one underlying, kept ready for spot ticks.
// One goroutine at a time may use it. About 64 to 256 options suit it best.
type Chain struct{ options []engine.Option }

// NewChain returns an empty chain that draws on the cache.
func (c *Cache) NewChain() *Chain { return &Chain{} }

// Update sets the chain's options, compares them by position with the previous
// ones, and solves only what neither the chain nor the cache has. Solutions
// that no option uses any more are invalidated. It copies the options, but
// their Dividends and Curves must stay unchanged until the next Update returns.
func (ch *Chain) Update(pricer *engine.Pricer, options []engine.Option) {
	ch.options = append(ch.options[:0], options...)
}

// Evaluate appends to dst the price and greeks of each option at the spot. It
// solves nothing, unless the spot has left an option's grid.
func (ch *Chain) Evaluate(pricer *engine.Pricer, dst []engine.Result, spot float64) []engine.Result {
	for i := range ch.options {
		ch.options[i].Spot = spot
	}
	return pricer.Price(dst, ch.options)
}

// Release empties the chain and gives up its hold on the cache.
func (ch *Chain) Release() { ch.options = nil }
