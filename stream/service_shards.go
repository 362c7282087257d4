package stream

import (
	"context"
	"sync"

	"go.uber.org/zap"

	"github.com/repricer/repricer/internal/cluster"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/store"
)

// shardAssignment says which shards of the registry are in the book.
type shardAssignment struct {
	mu sync.Mutex
	// epochs holds 0 for a shard that is not.
	epochs [cluster.Shards]uint64
}

// assign brings the book into line with the leases.
func (s *Service) assign() {
	s.shards.mu.Lock()
	defer s.shards.mu.Unlock()
	gained, lost := 0, 0
	for shard, before := range s.shards.epochs {
		epoch := s.member.Epoch(shard)
		inShard := func(underlying string) bool { return cluster.ShardOf(underlying) == shard }
		s.shards.epochs[shard] = epoch
		switch {
		case epoch == before:
		case epoch == 0:
			lost++
			s.giveUp(shard, inShard)
		case before == 0:
			gained++
			s.takeOver(shard, epoch, s.registry.Matching(inShard))
		default:
			s.book.SetEpoch(inShard, epoch)
		}
	}
	if gained+lost > 0 {
		s.log.Info("shards moved", zap.Int("gained", gained), zap.Int("lost", lost), zap.Int("owned", s.member.Owned()))
	}
}

// takeOver feeds the ticks first, so that no option is quoted as waiting, and then
// again, for any that the book had no room for while no option needed them.
func (s *Service) takeOver(shard int, epoch uint64, contracts []market.Contract) {
	s.market.Feed(shard, true)
	s.resume(epoch, contracts)
	s.market.Feed(shard, true)
}

// giveUp unsubscribes before it drops, so that the book forgets the options'
// premiums: by the time the shard is back, an id may stand for another contract.
func (s *Service) giveUp(shard int, inShard func(string) bool) {
	s.market.Feed(shard, false)
	var ids []string
	for _, c := range s.registry.Matching(inShard) {
		ids = append(ids, c.ID)
	}
	s.book.Unsubscribe(ids)
	s.book.Drop(inShard)
}

func (s *Service) resume(epoch uint64, contracts []market.Contract) {
	s.book.Subscribe(epoch, contracts)
	curves := map[string]bool{}
	for i := range contracts {
		if curve := contracts[i].Curve; !curves[curve] {
			curves[curve] = true
			s.market.Refeed(market.Key{Kind: market.Rate, Name: curve})
		}
	}
}

// follow applies the registry's changes to the book. An id may have moved to or
// from an underlying of another instance.
func (s *Service) follow(changes []store.Change) {
	s.shards.mu.Lock()
	defer s.shards.mu.Unlock()
	last := make(map[string]int, len(changes))
	for i, c := range changes {
		last[c.ID()] = i
		if c.Old != nil && (c.New == nil || !c.New.SameInstrument(c.Old)) {
			s.market.Withdraw(market.Key{Kind: market.Premium, Name: c.Old.Underlying, ID: c.Old.ID})
		}
	}
	added := map[uint64][]market.Contract{}
	var removed []string
	for i, c := range changes {
		var epoch uint64
		if c.New != nil {
			epoch = s.shards.epochs[cluster.ShardOf(c.New.Underlying)]
		}
		if last[c.ID()] == i && epoch == 0 {
			removed = append(removed, c.ID())
		} else if last[c.ID()] == i {
			added[epoch] = append(added[epoch], *c.New)
		}
	}
	s.book.Unsubscribe(removed)
	for epoch, contracts := range added {
		s.resume(epoch, contracts)
	}
}

// requote sends every quote again, the last ones of expired options included.
func (s *Service) requote() {
	s.shards.mu.Lock()
	defer s.shards.mu.Unlock()
	for _, c := range s.outlet.unannounced.take() {
		if epoch := s.shards.epochs[cluster.ShardOf(c.Underlying)]; epoch != 0 && s.registry.Holds(&c) {
			s.book.Subscribe(epoch, []market.Contract{c})
		}
	}
	s.book.Requote(func(string) bool { return true })
}

// retireExpired removes from storage the options that have had their last quote.
func (s *Service) retireExpired() error {
	expired := s.outlet.expired.take()
	if len(expired) == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(s.life, requestTimeout)
	defer cancel()
	err := s.registry.Retire(ctx, expired)
	if err != nil {
		s.outlet.expired.add(expired)
	}
	s.announceChange()
	return err
}

// announceChange spares the other instances the wait for their next look at storage.
func (s *Service) announceChange() {
	if s.archive != nil {
		_ = s.conn.Publish(s.internalSubject("changed"), []byte(s.member.ID()))
	}
}
