package ticks

import (
	"slices"
	"time"

	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/wake"
)

// One instance acknowledges a split, and the others then read it from storage. A feed's
// first spot in new shares can overtake that. This file keeps it from passing for a crash.

const (
	doubtAwaitedSplit = "a split is being applied"
	doubtUnreadSplit  = "the spot has leapt, and storage has yet to say whether there was a split"
	// mostAwaited bounds what refused requests can leave in one shard.
	mostAwaited = 1000
)

// awaitedSplit is one that this instance has heard of, and does not have.
type awaitedSplit struct {
	// splits is how many the underlying will then have had, at least. It is too few if the book was still loading.
	splits int
	// date is zero if only a peer's count tells of the split.
	date market.Date
	// Spots that arrive after from are in doubt.
	from, heard time.Time
}

func (a awaitedSplit) isAmong(splits market.Splits) bool {
	return len(splits) >= a.splits && (a.date == 0 || hasDate(splits, a.date))
}

func hasDate(splits market.Splits, date market.Date) bool {
	return slices.ContainsFunc(splits, func(s market.Split) bool { return s.Date == date })
}

// AwaitSplit is for a request to split, whoever answers it.
func (l *Latest) AwaitSplit(underlying string, date market.Date, arrival time.Time) {
	shard := l.shardOf(underlying)
	l.mu.Lock()
	defer l.mu.Unlock()
	applied := shard.splits[underlying]
	if hasDate(applied, date) {
		return
	}
	now := l.config.Now()
	next, known := shard.awaited[underlying]
	if !known && len(shard.awaited) >= mostAwaited {
		return
	}
	if !known {
		next = awaitedSplit{splits: len(applied), from: arrival}
	}
	if next.date != date {
		next.splits++
	}
	next.date, next.heard = date, now
	shard.awaited[underlying] = next
}

// AwaitSplits is for a peer that has had so many splits of an underlying.
func (l *Latest) AwaitSplits(underlying string, splits int) {
	shard := l.shardOf(underlying)
	l.mu.Lock()
	defer l.mu.Unlock()
	if splits > len(shard.splits[underlying]) {
		before := shard.awaited[underlying]
		shard.awaited[underlying] = awaitedSplit{splits: max(splits, before.splits), date: before.date, heard: l.config.Now()}
		l.wakeWatch(underlying)
	}
}

// MayHaveMissedSplits is for a gap that began at a time. Until HasAllSplits, a spot that has leapt since is in doubt.
func (l *Latest) MayHaveMissedSplits(since time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for i := range l.shards {
		if shard := &l.shards[i]; shard.unreadSince.IsZero() {
			shard.unreadSince = since
		}
	}
}

// HasAllSplits says that storage has been read since the last gap.
func (l *Latest) HasAllSplits() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.shards[0].unreadSince.IsZero() {
		return
	}
	for i := range l.shards {
		l.shards[i].unreadSince = time.Time{}
	}
	for _, w := range l.watchers.byName {
		wake.Up(w.wake)
	}
}

// Splits counts those of an underlying.
func (l *Latest) Splits(underlying string) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.shardOf(underlying).splits[underlying])
}

// StopAwaiting gives up on the splits that were heard of before a time. Storage must have been read since they could be made.
func (l *Latest) StopAwaiting(heardBefore time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for i := range l.shards {
		for name, awaited := range l.shards[i].awaited {
			if awaited.heard.Before(heardBefore) {
				delete(l.shards[i].awaited, name)
				l.wakeWatch(name)
			}
		}
	}
}

func (l *Latest) wakeWatch(underlying string) {
	if w := l.watchers.byName[underlying]; w != nil {
		wake.Up(w.wake)
	}
}

// doubtShares says why a spot may be in shares that this instance does not know of, or is empty.
func (s *shard) doubtShares(spot *held) string {
	if awaited, known := s.awaited[spot.Tick.Name]; known && spot.Received.After(awaited.from) {
		return doubtAwaitedSplit
	}
	if !s.unreadSince.IsZero() && spot.guard != nil && spot.guard.leapAt.After(s.unreadSince) {
		return doubtUnreadSplit
	}
	return ""
}
