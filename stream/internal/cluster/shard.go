// Package cluster shares underlyings among the instances of the service.
//
// Underlyings hash to a fixed set of shards. Instances hear each other's
// heartbeats, and each works out by rendezvous hashing which shards are its due.
// It takes their leases by a compare-and-set on one JetStream key, which gives
// them an epoch above every earlier one. Nothing is written while membership is
// steady, so pricing goes on when JetStream has no leader.
package cluster

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"time"

	"github.com/repricer/repricer/internal/wire"
)

// preferred returns the member that should own the shard, and the one that should if that were gone.
func preferred(shard int, members []string) (owner, standby string) {
	var best, second uint64
	for _, member := range members {
		sum := sha256.Sum256(fmt.Appendf(nil, "%d %s", shard, member))
		switch score := binary.BigEndian.Uint64(sum[:]); {
		case score >= best:
			standby, second = owner, best
			owner, best = member, score
		case score >= second:
			standby, second = member, score
		}
	}
	return owner, standby
}

const ledgerFormat = 1

// mostVersion is the last that is exact as a JSON number. No clock comes near it.
const mostVersion = 1 << 53

// ledger says who holds each shard. It is never changed once shared.
type ledger struct {
	Format int `json:"format"`
	// Version is the epoch of the newest lease.
	Version uint64             `json:"version"`
	Leases  [wire.Shards]lease `json:"leases"`
	// text is the JSON of the above, or nil.
	text []byte
}

type lease struct {
	Owner string `json:"owner"`
	Epoch uint64 `json:"epoch"`
}

func parseLedger(data []byte) (*ledger, error) {
	t := &ledger{Format: ledgerFormat}
	if len(data) == 0 {
		return t, nil
	}
	if err := json.Unmarshal(data, t); err != nil {
		return nil, fmt.Errorf("stored leases are damaged: %w", err)
	}
	if t.Format > ledgerFormat {
		return nil, fmt.Errorf("stored leases have format %d, and this repricer reads up to %d: upgrade it", t.Format, ledgerFormat)
	}
	for _, held := range t.Leases {
		t.Version = max(t.Version, held.Epoch) // or the next lease would not be the newest
	}
	if t.Version > mostVersion {
		return nil, fmt.Errorf("stored leases are damaged: %d is not an epoch", t.Version)
	}
	return t, nil
}

func (t *ledger) encoded() []byte {
	if t.text != nil {
		return t.text
	}
	text, _ := json.Marshal(t) // numbers and strings cannot fail
	return text
}

// unlessSame parses a peer's ledger, which is nearly always this one.
func (t *ledger) unlessSame(text []byte) (*ledger, error) {
	if bytes.Equal(text, t.text) {
		return t, nil
	}
	return parseLedger(text)
}

// granting returns a copy in which the owner holds the shards under a new epoch.
// The clock keeps epochs rising when storage is absent or has been lost; in
// milliseconds they stay exact as JSON numbers.
func (t *ledger) granting(owner string, shards []int, now time.Time) *ledger {
	next := *t
	next.text = nil
	next.Version = max(t.Version+1, uint64(max(now.UnixMilli(), 0)))
	for _, shard := range shards {
		next.Leases[shard] = lease{owner, next.Version}
	}
	return &next
}
