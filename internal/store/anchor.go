package store

import (
	"time"

	"github.com/repricer/repricer/internal/market"
)

// A premium implies its vol at one spot: the one held when it arrived or, if that
// was missing or stale, the next fresh one. That spot is stored with it, so that
// a restart or a takeover implies the same vol.

func (m *Market) fresh(spot *market.Tick, at time.Time) bool {
	return m.config.StaleSpot <= 0 || at.Sub(spot.Time) <= m.config.StaleSpot
}

// anchorTo gives a live spot, if it is fresh, to the premiums that wait for one.
func (m *Market) anchorTo(shard *marketShard, spot *market.Tick) {
	if !m.fresh(spot, spot.Received) {
		return
	}
	for key := range shard.adrift[spot.Name] {
		h := shard.ticks[key]
		h.spot = spot
		m.markDirty(shard, h)
		if shard.fed {
			m.restore(h)
		}
	}
	delete(shard.adrift, spot.Name)
}

func (s *marketShard) setAdrift(key market.Key, adrift bool) {
	keys := s.adrift[key.Name]
	switch {
	case adrift && keys == nil:
		s.adrift[key.Name] = map[market.Key]bool{key: true}
	case adrift:
		keys[key] = true
	default:
		if delete(keys, key); len(keys) == 0 {
			delete(s.adrift, key.Name)
		}
	}
}
