package ticks

import (
	"slices"
	"time"

	"github.com/repricer/repricer/internal/market"
)

// crowdedFor is how long after an eviction the room counts as crowded.
const crowdedFor = time.Minute

// room is the state of the one memory allowance for ticks that no option uses.
type room struct {
	// sweepAt is the size of all ticks, in bytes, past which unused ones may be too many.
	sweepAt   int
	evictedAt time.Time
}

// sweepIfFull evicts unused ticks down to three quarters of their room, always the
// oldest of the kind that takes most, so that a flood of spots spares a rare rate.
func (l *Latest) sweepIfFull() {
	if l.stats.Bytes <= l.room.sweepAt {
		return
	}
	var unused [market.Kinds][]*held
	var bytes [market.Kinds]int
	total := 0
	for i := range l.shards {
		for key, h := range l.shards[i].ticks {
			if !l.config.Uses(key) {
				unused[key.Kind] = append(unused[key.Kind], h)
				bytes[key.Kind] += h.size
				total += h.size
			}
		}
	}
	for _, list := range unused {
		slices.SortFunc(list, func(a, b *held) int { return a.Received.Compare(b.Received) })
	}
	for total > l.config.UnusedBytes/4*3 {
		kind := slices.Index(bytes[:], slices.Max(bytes[:]))
		h := unused[kind][0]
		unused[kind] = unused[kind][1:]
		bytes[kind] -= h.size
		total -= h.size
		l.evict(h)
	}
	evicted := func(h *held) bool { return !h.unsaved }
	for i := range l.shards {
		unsaved := &l.shards[i].unsaved
		unsaved.premiums = slices.DeleteFunc(unsaved.premiums, evicted)
		unsaved.others = slices.DeleteFunc(unsaved.others, evicted)
	}
	l.room.sweepAt = l.stats.Bytes - total + l.config.UnusedBytes
}

func (l *Latest) evict(h *held) {
	shard := l.shardOf(h.Tick.Name)
	delete(shard.ticks, h.Tick.Key)
	shard.unpair(h)
	h.unsaved = false
	delete(l.pressing, h)
	l.stats.Bytes -= h.size
	l.stats.Evicted++
	l.room.evictedAt = l.config.Now()
}

// Crowded reports whether unused ticks have lately run out of room.
func (l *Latest) Crowded() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.config.Now().Sub(l.room.evictedAt) < crowdedFor
}
