package cluster

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/repricer/repricer/internal/wire"
)

func TestShardsAreEvenAndNeverChange(t *testing.T) {
	// Instances of different releases run side by side during an upgrade.
	if got := []int{wire.ShardOf("AAPL"), wire.ShardOf("BRK.B"), wire.ShardOf("")}; !slices.Equal(got, []int{42, 20, 18}) {
		t.Errorf("shards = %v", got)
	}
	var counts [wire.Shards]int
	for i := range 200 * wire.Shards {
		counts[wire.ShardOf(fmt.Sprint("T", i))]++
	}
	if slices.Min(counts[:]) < 140 || slices.Max(counts[:]) > 260 {
		t.Errorf("counts = %v", counts)
	}
}

func TestAJoinerTakesAShareAndNothingElseMoves(t *testing.T) {
	taken := 0
	for shard := range wire.Shards {
		before, _ := preferred(shard, []string{"a", "b"})
		after, standby := preferred(shard, []string{"c", "b", "a"})
		switch {
		case after == "c" && standby == before:
			taken++
		case after != before || standby == after || standby == "":
			t.Errorf("shard %d moved from %s to %s, with the standby %q", shard, before, after, standby)
		}
	}
	if taken < wire.Shards/6 || taken > wire.Shards/2 {
		t.Errorf("the third member took %d", taken)
	}
}

func TestEpochsRiseFromStoredLeasesWhenTheClockStepsBack(t *testing.T) {
	data, err := os.ReadFile("testdata/leases-1.json")
	if err != nil {
		t.Fatal(err)
	}
	stored, err := parseLedger(data)
	if err != nil {
		t.Fatal(err)
	}
	next := stored.granting("new", []int{1}, time.Unix(1, 0))
	if next.Leases[0] != (lease{"A", 1800000000000}) || next.Leases[1] != (lease{"new", 1800000000501}) {
		t.Errorf("leases = %v", next.Leases[:2])
	}
}

func TestNewerLeasesAreRefused(t *testing.T) {
	data, _ := json.Marshal(ledger{Format: ledgerFormat + 1})
	if _, err := parseLedger(data); err == nil || !strings.Contains(err.Error(), "upgrade") {
		t.Errorf("error = %v", err)
	}
}
