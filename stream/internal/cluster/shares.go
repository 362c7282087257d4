package cluster

import (
	"slices"
	"sync"

	"github.com/repricer/repricer/internal/wire"
)

// shares remembers how the shards fall to the last list of members, which seldom changes.
type shares struct {
	mu      sync.Mutex
	members []string
	places  places
}

// places say who should own each shard, and who stands by for it.
type places struct{ owners, standbys [wire.Shards]string }

func (s *shares) among(members []string) places {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !slices.Equal(members, s.members) {
		s.members = members
		for shard := range wire.Shards {
			s.places.owners[shard], s.places.standbys[shard] = preferred(shard, members)
		}
	}
	return s.places
}

// Concerns returns the shards that this instance holds, should hold or stands by for,
// with the number of instances that it has heard, itself included.
func (m *Member) Concerns() (shards [wire.Shards]bool, members int) {
	heard := append([]string{m.id}, m.peersThat(func(p *peer) bool { return !p.gone && !p.heard.IsZero() })...)
	due := m.shares.among(heard)
	for shard := range shards {
		shards[shard] = m.Epoch(shard) != 0 || due.owners[shard] == m.id || due.standbys[shard] == m.id
	}
	return shards, len(heard)
}
