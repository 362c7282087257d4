package stream_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/repricer/repricer/config"
	"github.com/repricer/repricer/internal/process/broker"
	"github.com/repricer/repricer/internal/testkit/natstest"
	"github.com/repricer/repricer/stream"
	"github.com/repricer/repricer/stream/client"
)

func (r *rig) jetStream() jetstream.JetStream {
	r.Helper()
	js, err := jetstream.New(r.conn)
	r.must(err)
	return js
}

// awaitStored waits until the last record of a stream mentions the text.
func (r *rig) awaitStored(name, subject, text string) {
	r.Helper()
	natstest.Eventually(r, name+" has "+text, func() bool {
		stored, err := r.jetStream().Stream(r.Context(), name)
		if err != nil {
			return false
		}
		msg, err := stored.GetLastMsgForSubject(r.Context(), subject)
		return err == nil && strings.Contains(string(msg.Data), text)
	})
}

func TestAfterAKillItQuotesFromTheLastMarketWithNoNewTick(t *testing.T) {
	t.Parallel()
	r := newRig(t, natstest.Start(t), func(c *config.Config) { c.StaleSpot = 10 * time.Minute })
	first := r.start()
	r.subscribeMany(3)
	_, err := r.Unsubscribe(t.Context(), "U2")
	r.must(err)
	r.sendMarket("OLD")
	r.subscribe(putOn("OLD", "moved"), putOn("U1", "moved"), putOn("LATE", "late"))
	anHourAgo := time.Now().Add(-time.Hour)
	r.send(client.YieldTick("LATE", 0), client.VolTick("LATE", 0.2), client.SpotTick("LATE", 100).At(anHourAgo))
	r.publish("mkt.spot.U0", `{"value":101.5}`)
	r.awaitStored("repricer_market", "repricer.internal.store.market", "101.5")
	before := r.awaitSpot("U0", 101.5)
	r.publish("mkt.spot.U0", `{"value":"garbage"}`)
	r.publish("mkt.vol.U0", `{"value":`)
	r.must(r.conn.Flush())

	first.kill()
	r.start()
	after := r.awaitNewOwner(before)
	if after.Status != client.StatusOK || after.Price != before.Price || !after.TickTime.Equal(before.TickTime) {
		t.Errorf("before %+v\nafter  %+v", before, after)
	}
	r.await("late", "stale under the new epoch", func(q client.Quote) bool { return q.Epoch == after.Epoch && q.Status == client.StatusStale })
	if listed := r.listed(); len(listed) != 4 || listed["moved"].Underlying != "U1" || listed["U2"].ID != "" {
		t.Errorf("listed %v", listed)
	}
}

func TestTicksPublishedWhileItWasDownAreInItsFirstQuote(t *testing.T) {
	t.Parallel()
	r := newRig(t, natstest.Start(t))
	first := r.start()
	r.subscribeMany(1)
	before := r.awaitSpot("U0", 100)
	first.Close()

	r.send(client.RateTick("USD", 0.03), client.RateTick("USD", 0.09).At(time.Now().Add(-time.Hour)), client.VolTick("U0", 0.3))
	r.publish("mkt.vol.U0", "garbage")
	for range 100 { // more than NATS keeps, so that only the service's own copy is good
		r.publish("mkt.yield.U0", "garbage")
	}
	r.awaitStored("repricer_vols", "mkt.vol.U0", "garbage")
	r.awaitStored("repricer_terms", "mkt.yield.U0", "garbage")
	r.start()
	r.awaitNewOwner(before)
	for _, q := range r.history() {
		if q.Epoch > before.Epoch && (q.Rate.Value != 0.03 || q.Vol.Value != 0.3 || q.Yield.Value != 0.01 || q.Status != client.StatusOK) {
			t.Errorf("quote %+v", q)
		}
	}
}

func TestAPremiumKeepsItsVolAcrossARestartAndDiesWithItsOption(t *testing.T) {
	t.Parallel()
	r := newRig(t, natstest.Start(t))
	first := r.start()
	r.sendMarket("A")
	kept, replaced := putOn("A", "kept"), putOn("A", "replaced")
	kept.VolSource, replaced.VolSource = client.VolFromPremium, client.VolFromPremium
	r.subscribe(kept, replaced)
	r.send(client.PremiumTick("A", "kept", 6), client.PremiumTick("A", "replaced", 6))
	r.awaitSpot("replaced", 100)
	r.send(client.SpotTick("A", 105))
	before := r.awaitSpot("kept", 105)
	replaced.Strike = 95
	r.subscribe(replaced)

	first.Close()
	r.start()
	if after := r.awaitNewOwner(before); !within(after.Vol, before.Vol.Value, 1e-6) {
		t.Errorf("vol went from %v to %v", before.Vol, after.Vol)
	}
	r.await("replaced", "waiting", func(q client.Quote) bool { return q.Epoch > before.Epoch && q.Status == client.StatusWaiting })
}

func TestAPremiumThatCameWithNoFreshSpotKeepsItsVolAcrossARestart(t *testing.T) {
	t.Parallel()
	for name, opening := range map[string][]client.Tick{
		"no spot": nil, "stale spot": {client.SpotTick("A", 90).At(time.Now().Add(-time.Hour))},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, natstest.Start(t))
			first, option := r.start(), putOn("A", "P")
			option.VolSource = client.VolFromPremium
			r.subscribe(option)
			r.send(append(opening, client.RateTick("USD", 0.05), client.YieldTick("A", 0), client.PremiumTick("A", "P", 12))...)
			r.send(client.SpotTick("A", 100), client.SpotTick("A", 105))
			before := r.awaitSpot("P", 105)
			if before.Price.Value > 11 {
				t.Errorf("the premium was not tied to the first fresh spot: %+v", before)
			}
			first.Close()
			r.start()
			if after := r.awaitNewOwner(before); !within(after.Vol, before.Vol.Value, 1e-5) {
				t.Errorf("vol went from %v to %v", before.Vol, after.Vol)
			}
		})
	}
}

func TestWithoutJetStreamItPricesWarnsAndStillRaisesItsEpoch(t *testing.T) {
	t.Parallel()
	r := newRig(t, natstest.Start(t, natstest.WithoutJetStream))
	first := r.start()
	r.subscribeMany(1)
	before := r.awaitSpot("U0", 100)
	if first.logs.FilterMessageSnippet("nothing is stored").Len() != 1 || first.Stats().Stored {
		t.Errorf("log: %v", first.logs.All())
	}
	first.Close()
	r.start()
	r.subscribeMany(1)
	r.awaitNewOwner(before)
}

func TestANewerFormatIsRefused(t *testing.T) {
	t.Parallel()
	r := newRig(t, natstest.Start(t))
	r.start().Close()
	_, err := r.jetStream().Publish(t.Context(), "repricer.internal.store.options", []byte{99, 0, 0})
	r.must(err)
	_, err = stream.StartService(t.Context(), r.server.Connect(), r.settings, nil)
	if err == nil || !strings.Contains(err.Error(), "newer repricer") {
		t.Errorf("error = %v", err)
	}
}

func TestItStartsBeforeNATS(t *testing.T) {
	t.Parallel()
	r := newRig(t, natstest.Start(t))
	r.server.Stop()
	conn := r.server.Connect(broker.Patient())
	impatient, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if _, err := stream.StartService(impatient, conn, r.settings, nil); err == nil {
		t.Fatal("started with no NATS")
	}
	restarted := make(chan struct{})
	time.AfterFunc(100*time.Millisecond, func() {
		defer close(restarted)
		r.server.Restart()
	})
	r.startOn(conn)
	<-restarted
	natstest.Eventually(t, "the client is back", r.conn.IsConnected)
	r.subscribeMany(1)
	r.awaitSpot("U0", 100)
}

func TestItRefillsANATSThatComesBackEmpty(t *testing.T) {
	t.Parallel()
	r := newRig(t, natstest.Start(t))
	first := r.start()
	r.subscribeMany(2)
	before := r.awaitSpot("U1", 100)
	r.server.Wipe()
	natstest.Eventually(t, "the client is back", func() bool { return r.conn.Stats().Reconnects > 0 && r.conn.IsConnected() })
	r.awaitStored("repricer_options", "repricer.internal.store.options", "U1")
	r.awaitStored("repricer_market", "repricer.internal.store.market", "mkt.")
	first.Close()
	r.start()
	if after := r.awaitNewOwner(before); after.Price != before.Price {
		t.Errorf("before %+v\nafter  %+v", before, after)
	}
}

func TestAfterBeingCutOffItQuotesOnlyFromWhatItMissed(t *testing.T) {
	t.Parallel()
	r := newRig(t, natstest.Start(t), func(c *config.Config) { c.Refresh = 20 * time.Millisecond })
	conn, cable := r.server.ConnectByCable()
	service := r.startOn(conn)
	r.subscribeMany(1)
	r.awaitSpot("U0", 100)

	cable.Cut()
	natstest.Eventually(t, "it is not ready", func() bool { return service.Ready() != nil && service.Stats().Withheld > 0 })
	r.publish("mkt.rate.USD", `{"value":0.02}`)
	r.awaitStored("repricer_terms", "mkt.rate.USD", "0.02")
	seen := len(r.history())
	cable.Mend()
	r.await("U0", "at the new rate", func(q client.Quote) bool { return q.Rate.Value == 0.02 })
	for _, q := range r.history()[seen:] {
		if q.Rate.Value != 0.02 {
			t.Fatalf("quoted the old rate after the outage: %+v", q)
		}
	}
}

func TestTicksThatWaitedOutAPauseKeepTheirAgeAndOrder(t *testing.T) {
	t.Parallel()
	r := newRig(t, natstest.Start(t))
	conn, cable := r.server.ConnectByCable()
	service := r.startOn(conn)
	r.subscribeMany(1)
	r.awaitStored("repricer_market", "repricer.internal.store.market", "mkt.spot.U0")
	// The server stamps what it captures, and tick_ts takes in those stamps after the pause.
	r.awaitStored("repricer_terms", "mkt.yield.U0", "value")
	r.awaitStored("repricer_vols", "mkt.vol.U0", "value")

	cable.Stall()
	r.send(client.SpotTick("U0", 95), client.SpotTick("U0", 90))
	sent := time.Now()
	natstest.Eventually(t, "it is not ready", func() bool { return service.Ready() != nil })
	cable.Mend()
	q := r.awaitSpot("U0", 90)
	if q.TickTime.After(sent) {
		t.Errorf("a tick sent by %v passes for one of %v", sent, q.TickTime)
	}
	service.Close()
	r.start()
	if after := r.awaitNewOwner(q); after.Spot.Value != 90 {
		t.Errorf("after a restart the spot is %v", after.Spot)
	}
}
