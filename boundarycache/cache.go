// Package boundarycache keeps solved exercise boundaries and TR-BDF2 grids, so
// that a spot tick solves nothing.
//
// A [Chain] holds the solutions that its options use. When a rate, yield or vol
// moves, the chain lets go of the superseded solutions, and those that no chain
// holds any more are invalidated. A solution that is evicted stays with its
// holders, so a book larger than the cache does not miss on spot ticks.
//
// A chain also keeps [engine.Bands] for its options that need a grid. They are
// its own, and the cache's size does not bound them.
package boundarycache

import (
	"fmt"
	"math"
	"sync"
	"sync/atomic"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/repricer/repricer/engine"
)

// entryOverhead is about what an entry costs beyond its solution: its own
// fields, its slot in the index and its element of the LRU.
const entryOverhead = 256

// Cache is an LRU of solutions, bounded in bytes. It is safe for concurrent
// use by pricers that have the same settings.
type Cache struct {
	maxBytes int64
	hits     atomic.Uint64 // apart from stats, so that a spot tick takes no lock

	mu    sync.Mutex
	index map[engine.Key]*entry
	// recency orders the indexed and the spare entries. It is keyed by entry and
	// not by model, so that a spare entry takes a new model without allocating.
	recency *simplelru.LRU[*entry, struct{}]
	// spare holds invalidated entries, whose memory the next solves reuse.
	spare []*entry
	// counted is the size of all entries in recency; stats.Bytes leaves out the spare.
	counted int64
	stats   Stats
}

// entry is a solution with its place in the cache. The cache's lock guards all
// but the solution, which only its first holder writes, before it is indexed.
type entry struct {
	solution engine.Solution
	key      engine.Key
	holders  int
	// bytes is what the entry counts for in recency, or 0 if it is not there.
	bytes   int64
	indexed bool
	// refilled is set if it has taken a new model since it was last put first in recency.
	refilled bool
	// spareAt is the entry's position in Cache.spare plus one, or 0.
	spareAt int
}

// Stats are a cache's counters since it was made, and its present size.
type Stats struct {
	// Misses counts the options that needed a solve, and Hits those that were
	// evaluated on a solution already at hand. Closed forms count as neither.
	Hits, Misses uint64
	// Invalidations counts the entries dropped because their last option moved
	// on; Evictions, those dropped for room.
	Invalidations, Evictions uint64
	// Solves by method.
	SolvesFPB, SolvesFPBPrime, SolvesTRBDF2 uint64
	Entries                                 int
	Bytes                                   int64
}

// New returns a cache that holds at most maxBytes, which must be positive.
func New(maxBytes int64) (*Cache, error) {
	if maxBytes <= 0 {
		return nil, fmt.Errorf("cache size %d is not a positive number of bytes", maxBytes)
	}
	recency, err := simplelru.NewLRU[*entry, struct{}](math.MaxInt, nil)
	if err != nil {
		return nil, fmt.Errorf("make the LRU: %w", err)
	}
	return &Cache{maxBytes: maxBytes, index: map[engine.Key]*entry{}, recency: recency}, nil
}

// Stats returns the counters.
func (c *Cache) Stats() Stats {
	c.mu.Lock()
	defer c.mu.Unlock()
	stats := c.stats
	stats.Hits, stats.Entries = c.hits.Load(), len(c.index)
	return stats
}

// The methods below need the lock held.

// find returns the indexed entry that serves the option, or nil.
func (c *Cache) find(pricer *engine.Pricer, key engine.Key, option *engine.Option) *entry {
	e := c.index[key]
	if e == nil || !pricer.Serves(&e.solution, option) {
		return nil
	}
	c.recency.Get(e)
	return e
}

// blank returns an entry to solve into, with no holder yet.
func (c *Cache) blank(key engine.Key) *entry {
	if len(c.spare) == 0 {
		return &entry{key: key}
	}
	e := c.spare[len(c.spare)-1]
	c.unspare(e)
	e.key = key
	return e
}

// insert indexes a solved entry, in place of any other with its key.
func (c *Cache) insert(e *entry) {
	switch e.solution.Method() {
	case engine.MethodFPB:
		c.stats.SolvesFPB++
	case engine.MethodFPBPrime:
		c.stats.SolvesFPBPrime++
	default:
		c.stats.SolvesTRBDF2++
	}
	if old := c.index[e.key]; old != nil {
		c.unindex(old)
		c.forget(old)
	}
	// A smile tick refills thousands of entries, so those move up only when room is needed.
	e.refilled = e.bytes > 0
	if !e.refilled {
		c.recency.Add(e, struct{}{})
	}
	bytes := int64(e.solution.Bytes()) + entryOverhead
	c.counted += bytes - e.bytes
	c.stats.Bytes += bytes
	c.index[e.key] = e
	e.bytes = bytes
	e.indexed = true
	c.makeRoom()
}

func (c *Cache) makeRoom() {
	for c.counted > c.maxBytes {
		oldest, _, _ := c.recency.GetOldest()
		if oldest.indexed && oldest.refilled {
			oldest.refilled = false
			c.recency.Get(oldest)
			continue
		}
		if oldest.indexed {
			c.unindex(oldest)
			c.stats.Evictions++
		}
		c.forget(oldest)
	}
}

// release drops one hold on e, which may be nil. After the last, e is
// invalidated if it was superseded, and otherwise stays for others to find.
func (c *Cache) release(e *entry, superseded bool) {
	if e == nil {
		return
	}
	e.holders--
	if e.holders > 0 || e.indexed && !superseded {
		return
	}
	if e.indexed {
		c.unindex(e)
		c.stats.Invalidations++
	}
	if e.bytes > 0 {
		c.spare = append(c.spare, e)
		e.spareAt = len(c.spare)
	}
}

func (c *Cache) unindex(e *entry) {
	delete(c.index, e.key)
	e.indexed = false
	c.stats.Bytes -= e.bytes
}

// forget leaves an entry that is not indexed to its holders and the garbage collector.
func (c *Cache) forget(e *entry) {
	if e.spareAt > 0 {
		c.unspare(e)
	}
	c.recency.Remove(e)
	c.counted -= e.bytes
	e.bytes = 0
}

func (c *Cache) unspare(e *entry) {
	end := len(c.spare) - 1
	last := c.spare[end]
	c.spare[e.spareAt-1], last.spareAt = last, e.spareAt
	c.spare[end] = nil
	c.spare = c.spare[:end]
	e.spareAt = 0
}
