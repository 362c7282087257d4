// Package cluster shares underlyings among the instances of the service.
//
// Underlyings hash to a fixed set of shards. Instances hear each other's
// heartbeats, and each works out by rendezvous hashing which shards are its due.
// It takes their leases by a compare-and-set on one JetStream key, which gives
// them an epoch above every earlier one. Nothing is written while membership is
// steady, so pricing goes on when JetStream has no leader.
package cluster

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"time"
)

// Shards is the number of shards. All instances must agree on it and on ShardOf.
const Shards = 64

// ShardOf returns the shard of a name.
func ShardOf(name string) int {
	hash := uint64(14695981039346656037) // FNV-1a, which hash/fnv would allocate for
	for i := range len(name) {
		hash = (hash ^ uint64(name[i])) * 1099511628211
	}
	return int((hash ^ hash>>29) * 0x9e3779b97f4a7c15 >> 32 % Shards)
}

// preferred returns the member that should own the shard.
func preferred(shard int, members []string) string {
	var best string
	var bestScore uint64
	for _, member := range members {
		sum := sha256.Sum256(fmt.Appendf(nil, "%d %s", shard, member))
		if score := binary.BigEndian.Uint64(sum[:]); score >= bestScore {
			best, bestScore = member, score
		}
	}
	return best
}

const tableFormat = 1

// table says who holds each shard. It is never changed once shared.
type table struct {
	Format int `json:"format"`
	// Version is the epoch of the newest lease.
	Version uint64        `json:"version"`
	Leases  [Shards]lease `json:"leases"`
}

type lease struct {
	Owner string `json:"owner"`
	Epoch uint64 `json:"epoch"`
}

func parseTable(data []byte) (*table, error) {
	t := &table{Format: tableFormat}
	if len(data) == 0 {
		return t, nil
	}
	if err := json.Unmarshal(data, t); err != nil {
		return nil, fmt.Errorf("stored leases are damaged: %w", err)
	}
	if t.Format > tableFormat {
		return nil, fmt.Errorf("stored leases have format %d, and this repricer reads up to %d: upgrade it", t.Format, tableFormat)
	}
	return t, nil
}

// granting returns a copy in which the owner holds the shards under a new epoch.
// The clock keeps epochs rising when storage is absent or has been lost; in
// milliseconds they stay exact as JSON numbers.
func (t *table) granting(owner string, shards []int, now time.Time) *table {
	next := *t
	next.Version = max(t.Version+1, uint64(max(now.UnixMilli(), 0)))
	for _, shard := range shards {
		next.Leases[shard] = lease{owner, next.Version}
	}
	return &next
}
