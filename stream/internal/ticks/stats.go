package ticks

import (
	"runtime"
	"time"

	"github.com/repricer/repricer/internal/market"
)

// Stats are the counters since the start, and the present size.
type Stats struct {
	// Ticks counts accepted live ticks by kind.
	Ticks [market.Kinds]uint64
	// Older ticks were dropped for their time, and Evicted ones for lack of room.
	// Conflated ones were replaced before they were priced.
	Older, Evicted, Conflated uint64
	Bytes                     int
}

// Stats returns the counters.
func (l *Latest) Stats() Stats {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.stats
}

// Ages returns, by kind, the age of the oldest tick that is watched and needed.
// It visits every tick, and calls needed with the lock held.
func (l *Latest) Ages(needed func(market.Key) bool) (ages [market.Kinds]time.Duration) {
	const ticksPerLock = 1024 // so that a million premiums do not hold up the feed
	now, visited := l.config.Now(), 0
	l.mu.Lock()
	defer l.mu.Unlock()
	for i := range l.shards {
		for key, h := range l.shards[i].ticks {
			age := now.Sub(h.Tick.Time)
			if age > ages[key.Kind] && !h.Withdrawn && l.watchers.watch(key) && needed(key) {
				ages[key.Kind] = age
			}
			visited++
			if visited%ticksPerLock == 0 {
				l.mu.Unlock()
				runtime.Gosched()
				l.mu.Lock()
			}
		}
	}
	return ages
}
