package stream_test

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/repricer/repricer/internal/testkit/natstest"
	"github.com/repricer/repricer/stream/client"
)

var releasedBinary = flag.String("released", "", "the repricer of commit 3249094, for the test of a rolling upgrade")

func (r *rig) released(args ...string) *exec.Cmd {
	return exec.CommandContext(r.Context(), *releasedBinary, append(args, "--nats", r.server.URL)...)
}

func TestARollingUpgradeFromTheFirstRelease(t *testing.T) {
	if *releasedBinary == "" {
		t.Skip(".ci/run compatible builds the first release, and passes -released")
	}
	r := newRig(t, natstest.Start(t))
	old := r.released("serve", "--as-of", rigValuation.Format(time.RFC3339))
	r.must(old.Start())
	stopOld := sync.OnceFunc(func() {
		_ = old.Process.Signal(os.Interrupt)
		_ = old.Wait()
	})
	defer stopOld()
	natstest.Eventually(t, "the old instance answers", func() bool {
		_, err := r.Options(t.Context(), "")
		return err == nil
	})
	names := r.subscribeMany(clusterUnderlyings)

	// Side by side, they share the book. Whichever leads, nothing is stored that the old one cannot read.
	upgraded := r.start()
	natstest.Eventually(t, "they share the shards", func() bool {
		stats := upgraded.Stats()
		return stats.Instances == 2 && stats.OwnOptions > 0 && stats.OwnOptions < len(names)
	})
	r.subscribe(putOn("U0", "during"))
	r.moveEverySpot(names, 101)
	r.awaitSpot("during", 101)
	ctx, cancel := context.WithTimeout(t.Context(), time.Second)
	defer cancel()
	if applied, err := r.Split(ctx, "U0", 2, splitDate); applied || err == nil {
		t.Fatalf("a split beside the old instance gave %v, %v", applied, err)
	}

	// With a third instance, the new ones route market prices, and the old one still takes them all.
	third := r.start()
	r.awaitLog(upgraded, "changed which market prices come here")
	r.awaitLog(third, "changed which market prices come here")
	for _, name := range names {
		r.send(client.PremiumBidAskTick(name, name, 6, 6.1))
	}
	for _, name := range names {
		r.await(name, "implied", func(q client.Quote) bool { return q.IV.Valid })
	}
	third.Close()

	stopOld()
	r.awaitSharing(len(names)+1, upgraded)
	if applied, err := r.Split(t.Context(), "U0", 2, splitDate); !applied {
		t.Fatal(err)
	}
	for want, args := range map[string][]string{"during,U0,put": {"list"}, "spot=50.5": {"watch", "U0", "--once"}} {
		if out, err := r.released(args...).CombinedOutput(); err != nil || !strings.Contains(string(out), want) {
			t.Errorf("the old %s gave %v:\n%.500s", args[0], err, out)
		}
	}
	if out, err := r.released("serve").CombinedOutput(); err == nil || !strings.Contains(string(out), "newer repricer") {
		t.Errorf("the old instance did not refuse the new data: %v\n%s", err, out)
	}
}

func TestNewFieldsWaitUntilNoOlderInstanceRuns(t *testing.T) {
	t.Parallel()
	r := newRig(t, natstest.Start(t, natstest.WithoutJetStream))
	r.start()
	adjusted := putOn("A", "adjusted")
	adjusted.Deliverable = 1.5
	const beat = `{"from":"OLD","gaps":1,"leaving":%v,"table":{"format":1}}`
	r.publish("repricer.internal.cluster.beat", fmt.Sprintf(beat, false))
	outcome, err := r.Add(t.Context(), []client.Option{putOn("A", "plain"), adjusted})
	if err != nil || outcome.Accepted != 1 || !strings.Contains(outcome.Rejected[0].Reason, "older release") {
		t.Errorf("got %+v, %v", outcome, err)
	}
	if _, err := r.Split(t.Context(), "A", 2, splitDate); err == nil || !strings.Contains(err.Error(), "older release") {
		t.Errorf("got %v", err)
	}
	r.publish("repricer.internal.cluster.beat", fmt.Sprintf(beat, true))
	r.subscribe(adjusted)
}
