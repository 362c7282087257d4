package service

import (
	"sync"

	"go.uber.org/zap"

	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/wake"
	"github.com/repricer/repricer/internal/wire"
	"github.com/repricer/repricer/stream/internal/store"
	"github.com/repricer/repricer/stream/internal/ticks"
)

// assignment keeps in the book those options of the registry whose shards this instance has leased.
type assignment struct {
	*instance
	book     Book
	registry *store.Registry
	latest   *ticks.Latest
	router   *router

	mu sync.Mutex
	// epochs holds 0 for a shard that is not in the book.
	epochs [wire.Shards]uint64
}

// followLeases brings the book into line with the leases.
func (a *assignment) followLeases() {
	a.mu.Lock()
	defer a.mu.Unlock()
	member := a.presence.member
	gained, lost := 0, 0
	var names map[int][]string
	for shard, before := range a.epochs {
		epoch := member.Epoch(shard)
		inShard := func(underlying string) bool { return wire.ShardOf(underlying) == shard }
		a.epochs[shard] = epoch
		switch {
		case epoch == before:
		case epoch == 0:
			lost++
			a.latest.Own(shard, false)
			a.book.Drop(inShard)
		case before == 0:
			gained++
			a.latest.Own(shard, true)
			if names == nil {
				names = byShard(a.registry.Names())
				options, _ := a.registry.Size()
				a.book.Expect(options * member.Owned() / wire.Shards)
			}
			for _, name := range names[shard] {
				a.book.Subscribe(epoch, a.registry.Chain(name))
			}
		default:
			a.book.SetEpoch(inShard, epoch)
		}
	}
	if gained+lost > 0 {
		a.log.Info("shards moved", zap.Int("gained", gained), zap.Int("lost", lost), zap.Int("owned", member.Owned()))
	}
}

func byShard(names []string) map[int][]string {
	shards := map[int][]string{}
	for _, name := range names {
		shard := wire.ShardOf(name)
		shards[shard] = append(shards[shard], name)
	}
	return shards
}

// follow applies the registry's changes to the book. An id may have moved to or
// from an underlying of another instance.
func (a *assignment) follow(changes []store.Change) {
	a.mu.Lock()
	defer a.mu.Unlock()
	wake.Up(a.router.due)
	for _, c := range changes {
		if c.Old != nil && (c.New == nil || !c.New.SameInstrument(c.Old)) {
			a.latest.Withdraw(c.Old.PremiumKey())
		}
	}
	if a.epochs == [wire.Shards]uint64{} {
		return // the book is empty, and stays so
	}
	last := make(map[string]int, len(changes))
	for i, c := range changes {
		last[c.ID()] = i
	}
	added := map[uint64][]*market.Contract{}
	var removed []string
	for i, c := range changes {
		if last[c.ID()] != i {
			continue
		}
		if epoch := a.epochOf(c.New); epoch == 0 {
			removed = append(removed, c.ID())
		} else {
			added[epoch] = append(added[epoch], c.New)
		}
	}
	a.book.Unsubscribe(removed)
	for epoch, contracts := range added {
		a.book.Subscribe(epoch, contracts)
	}
}

// followSplits needs no change to the book, which reads the splits with the ticks.
func (a *assignment) followSplits(underlying string, splits market.Splits) {
	a.latest.SetSplits(underlying, splits)
}

func (a *assignment) splitsSubject() string { return a.subjects.Internal("split") }

// noticeSplit takes a request to split, whoever answers it.
func (a *assignment) noticeSplit(body []byte) {
	if split, err := wire.DecodeSplit(body); err == nil {
		a.latest.AwaitSplit(split.Underlying, split.Date, a.presence.link.Arrival(a.Host.Now()))
	}
}

// epochOf is 0 for a contract that is nil, or not priced here. The caller holds a.mu.
func (a *assignment) epochOf(c *market.Contract) uint64 {
	if c == nil {
		return 0
	}
	return a.epochs[wire.ShardOf(c.Underlying)]
}

// requote sends every quote again, with the last ones of these expired options.
func (a *assignment) requote(expired []market.Contract) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, c := range expired {
		if epoch := a.epochOf(&c); epoch != 0 && a.registry.Holds(&c) {
			a.book.Subscribe(epoch, []*market.Contract{&c})
		}
	}
	a.book.Requote(func(string) bool { return true })
}
