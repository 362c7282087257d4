package service

import (
	"slices"
	"testing"
	"time"

	"github.com/repricer/repricer/config"
	"github.com/repricer/repricer/internal/natstest"
	"github.com/repricer/repricer/stream"
)

func built(t *testing.T, kind chainKind, now time.Time) *chain {
	t.Helper()
	c, err := kind.build(now)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// opened has a service on a running clock quote a chain.
func opened(t *testing.T, c *chain) *trial {
	t.Helper()
	server := natstest.Start(t, natstest.WithoutJetStream)
	service, err := stream.StartService(t.Context(), server.Connect(), config.Default(), nil)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { service.Close() })
	started, err := startTrial(t.Context(), server.Connect(), c)
	if err != nil {
		t.Fatal(err)
	}
	return started
}

func wantNoFaults(t *testing.T, tried *trial) {
	t.Helper()
	found, err := tried.audit()
	if err != nil || found.count > 0 {
		t.Errorf("got %+v, %v", found, err)
	}
}

func TestChainAHasItsShape(t *testing.T) {
	c := built(t, withDividends, frozenTime)
	first, last := c.smiles[0], c.smiles[len(c.smiles)-1]
	if len(newWatcher(c.options).index) != 2000 || len(c.smiles) != 20 || len(c.dividends) != 8 ||
		first.expiry.Sub(frozenTime) != 4*day || last.expiry.Sub(frozenTime) != 730*day ||
		slices.Min(first.strikes) != 70 || slices.Max(first.strikes) != 131 {
		t.Errorf("%d options, %d dividends, and smiles from %+v to %+v", len(c.options), len(c.dividends), first, last)
	}
}

func TestTheRateWalkKeepsTwoBoundaries(t *testing.T) {
	c := built(t, withCrossing, frozenTime)
	for range rateTicks {
		c.walkRate()
		if c.rate <= c.yield || c.rate >= 0 {
			t.Fatalf("the rate went to %v", c.rate)
		}
	}
}

func TestAServiceEchoesEveryMoveOfChainA(t *testing.T) {
	c := built(t, withDividends, time.Now().Truncate(time.Second))
	c.smiles = c.smiles[:6] // the last two have a dividend
	c.options = c.options[:len(c.smiles)*2*strikesA]
	tried := opened(t, c)
	if _, err := tried.walk(t.Context(), len(c.smiles), c.walkSmile); err != nil {
		t.Fatal(err)
	}
	if _, _, err := tried.spotAfterJump(t.Context(), 25*basisPoint); err != nil {
		t.Fatal(err)
	}
	run := &clockRun{trial: tried}
	if err := run.play(t.Context(), 50*time.Millisecond); err != nil {
		t.Fatal(err)
	}
	if sent := len(run.spots.sent); sent == 0 || len(run.spots.toAll) != sent {
		t.Errorf("%d of %d spots were answered", len(run.spots.toAll), sent)
	}
	wantNoFaults(t, tried)
}
