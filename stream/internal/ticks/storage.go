package ticks

import (
	"slices"

	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/wake"
)

// This file is what storage sees of the ticks.

// Own says whether this instance prices a shard, and so saves its ticks.
func (l *Latest) Own(shard int, owned bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.shards[shard].owned = owned
}

// Unsaved signals that there are ticks to save.
func (l *Latest) Unsaved() <-chan struct{} { return l.unsaved }

func (l *Latest) markUnsaved(shard *shard, h *held) {
	if h.unsaved {
		return
	}
	h.unsaved = true
	if h.Tick.Kind == market.Premium {
		shard.unsaved.premiums = append(shard.unsaved.premiums, h)
	} else {
		shard.unsaved.others = append(shard.unsaved.others, h)
	}
	if shard.owned {
		wake.Up(l.unsaved)
	}
}

func (l *Latest) press(h *held) {
	l.pressing[h] = true
	wake.Up(l.unsaved)
}

// Copy is an Entry as it came, with what a restart needs of its pairing.
type Copy struct {
	Entry
	// OwnSpot is set for a premium that its feed sent with a spot.
	OwnSpot  bool
	pressing bool
}

// heldList is a list of the ticks held.
type heldList []*held

// Scope says which of the unsaved ticks to save. Each has those of the one before it.
type Scope uint8

const (
	// Urgent are the ticks of the owned shards but for most premiums, and those that their owner may lack.
	Urgent Scope = iota
	// Owned has all the ticks of the owned shards.
	Owned
	// Everything has those of other instances' shards too.
	Everything
)

// TakeUnsaved returns unsaved ticks, and counts them as saved. It lets live ticks in between shards.
func (l *Latest) TakeUnsaved(scope Scope) []Copy {
	copies := slices.Grow(l.takePressing(), l.countUnsaved(scope))
	for i := range l.shards {
		l.mu.Lock()
		for _, list := range l.shards[i].unsavedIn(scope) {
			copies = l.shards[i].takeUnsaved(copies, list)
		}
		l.mu.Unlock()
	}
	return copies
}

func (l *Latest) countUnsaved(scope Scope) (count int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for i := range l.shards {
		for _, list := range l.shards[i].unsavedIn(scope) {
			count += len(*list)
		}
	}
	return count
}

func (s *shard) unsavedIn(scope Scope) []*heldList {
	switch {
	case !s.owned && scope != Everything:
		return nil
	case scope == Urgent:
		return []*heldList{&s.unsaved.others}
	default:
		return []*heldList{&s.unsaved.others, &s.unsaved.premiums}
	}
}

func (l *Latest) takePressing() []Copy {
	l.mu.Lock()
	defer l.mu.Unlock()
	var copies []Copy
	for h := range l.pressing {
		c := l.shardOf(h.Tick.Name).copyOf(h)
		c.pressing = true
		copies = append(copies, c)
	}
	if len(copies) > 0 {
		l.pressing = map[*held]bool{} // clearing would keep the memory of a burst
	}
	return copies
}

func (s *shard) takeUnsaved(copies []Copy, unsaved *heldList) []Copy {
	for _, h := range *unsaved {
		h.unsaved = false
		copies = append(copies, s.copyOf(h))
	}
	*unsaved = nil
	return copies
}

// PutBack counts ticks as unsaved again.
func (l *Latest) PutBack(copies []Copy) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for i := range copies {
		shard := l.shardOf(copies[i].Tick.Name)
		if h := shard.ticks[copies[i].Tick.Key]; h != nil {
			l.markUnsaved(shard, h)
			if copies[i].pressing {
				l.press(h)
			}
		}
	}
}

// MarkAllUnsaved is for when storage has lost the ticks, or is to be written anew.
func (l *Latest) MarkAllUnsaved() {
	for i := range l.shards {
		l.mu.Lock()
		for _, h := range l.shards[i].ticks {
			l.markUnsaved(&l.shards[i], h)
		}
		l.mu.Unlock()
	}
}

// List returns the ticks of one shard, or only its spots, in no order.
func (l *Latest) List(shard int, spotsOnly bool) []Entry {
	l.mu.Lock()
	defer l.mu.Unlock()
	s := &l.shards[shard]
	var entries []Entry
	add := func(h *held) {
		if h != nil && !h.Withdrawn {
			entries = append(entries, h.Entry)
		}
	}
	if spotsOnly {
		for name := range s.chains {
			add(s.ticks[market.Key{Kind: market.Spot, Name: name}])
		}
		return entries
	}
	for _, h := range s.ticks {
		add(h)
	}
	return entries
}

// Doubt notes that live ticks may have been missed, so that a stored tick can
// displace any that is held now.
func (l *Latest) Doubt() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.session++
}

// Merge takes, as one market state, those stored ticks that are later than the
// ones held. They must all have one name. With unsaved, the journal lacks them.
func (l *Latest) Merge(stored []Entry, unsaved bool) {
	shard := l.shardOf(stored[0].Tick.Name)
	if l.config.Behind != nil && l.config.Behind() {
		l.Doubt() // storage can answer before the gap has been noticed, and is read only once
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, next := range stored {
		h := shard.ticks[next.Tick.Key]
		if h != nil && !l.displaces(&next, h) {
			continue
		}
		h = l.replace(shard, h, next, 0)
		if unsaved {
			l.markUnsaved(shard, h)
		}
	}
	l.sweepIfFull()
}

func (l *Latest) displaces(stored *Entry, h *held) bool {
	if h.premium != nil && !stored.Withdrawn && stored.Received.Equal(h.Received) {
		// It is the same tick, which is saved again whenever its pairing changes.
		return h.premium.Lacks(stored.Spot)
	}
	if stored.Tick.Stamped && h.Tick.Stamped && stored.Tick.Time.After(h.Tick.Time) {
		return true // the feed's own clock says so
	}
	// Nothing has been missed since a tick of this session, whatever other clocks
	// say. It yields only to one that would have made it late on arrival.
	if h.session == l.session && stored.Received.After(h.Received) {
		return false
	}
	return Later(stored.Tick, h.Tick)
}

// Later reports whether a would be the one held, had both ticks come live.
func Later(a, b *market.Tick) bool {
	if a.Received.After(b.Received) {
		return !late(a, b)
	}
	return late(b, a)
}
