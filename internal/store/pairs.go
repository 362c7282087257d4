package store

import (
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/pairing"
)

// This file keeps each underlying's pairing.Chain in step with the ticks held.

func (m *Market) chainOf(shard *marketShard, name string) *pairing.Chain {
	chain := shard.chains[name]
	if chain == nil {
		chain = pairing.NewChain(m.config.StaleSpot)
		shard.chains[name] = chain
	}
	return chain
}

// pair tells the chain of a spot or premium that has just become the one held.
func (m *Market) pair(shard *marketShard, h *held) {
	switch h.tick.Kind {
	case market.Spot:
		chain := m.chainOf(shard, h.tick.Name)
		if h.session == 0 {
			m.takeChanged(shard, chain.RestoreSpot(h.tick, h.spot))
		} else {
			m.takeChanged(shard, chain.AddSpot(h.tick))
		}
		h.size += chain.HistoryBytes()
	case market.Premium:
		h.premium = m.chainOf(shard, h.tick.Name).Pair(h.premium, h.tick, h.spot)
	default:
	}
}

// pairLateSpot tells the chain of a spot that is older than the one held.
func (m *Market) pairLateSpot(shard *marketShard, h *held, tick *market.Tick) {
	chain := m.chainOf(shard, tick.Name)
	before := chain.HistoryBytes()
	m.takeChanged(shard, chain.AddLateSpot(tick))
	grown := chain.HistoryBytes() - before
	h.size += grown
	m.bytes += grown
	m.send(m.config.Pricer.Restore, shard.fed) // none of these has just arrived
}

// takeChanged has the premiums whose pairing has changed saved and priced again.
func (m *Market) takeChanged(shard *marketShard, premiums []*pairing.Premium) {
	for _, premium := range premiums {
		tick := premium.Tick()
		h := shard.ticks[tick.Key]
		m.markDirty(shard, h)
		if h.tick != tick {
			h.tick = tick
			m.outgoing = append(m.outgoing, tick)
		}
	}
}

// unpair takes a tick that is no longer held out of its chain.
func (s *marketShard) unpair(h *held) {
	chain := s.chains[h.tick.Name]
	switch {
	case chain == nil:
		return
	case h.premium != nil:
		chain.Remove(h.premium)
		h.premium = nil
	case h.tick.Kind == market.Spot:
		chain.ForgetSpots()
	}
	if chain.Empty() {
		delete(s.chains, h.tick.Name)
	}
}

func (s *marketShard) evict(h *held) {
	delete(s.ticks, h.tick.Key)
	s.unpair(h)
}

// toSave returns a copy of a held tick, with what a restart needs of its pairing.
func (s *marketShard) toSave(h *held) unsaved {
	u := unsaved{message: h.message, tick: h.tick, withdrawn: h.withdrawn}
	switch {
	case h.premium != nil:
		u.spot, u.ownSpot = h.premium.Settled(), h.premium.HasOwnSpot()
	case h.tick.Kind == market.Spot && !h.withdrawn:
		u.spot = s.chains[h.tick.Name].BeforeJump()
	}
	return u
}

// HasPremiums reports whether any premium of the underlying is held.
func (m *Market) HasPremiums(underlying string) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	chain := m.shardOf(underlying).chains[underlying]
	return chain != nil && chain.HasPremiums()
}

// MissSpots notes that spots of the underlying were skipped before the next one.
func (m *Market) MissSpots(underlying string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.chainOf(m.shardOf(underlying), underlying).MissSpots()
}
