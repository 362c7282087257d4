package stream_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/repricer/repricer/internal/testkit/natstest"
	"github.com/repricer/repricer/internal/wire"
	"github.com/repricer/repricer/stream/client"
)

// startRouted starts instances, and returns once each takes only its own market prices.
func (r *rig) startRouted(count int) []*instance {
	r.Helper()
	var all []*instance
	for range count {
		all = append(all, r.start())
	}
	for _, i := range all {
		r.awaitLog(i, "changed which market prices come here")
	}
	return all
}

// countPremiums sends one for each name, and returns how many the instances have taken together.
func (r *rig) countPremiums(all []*instance, names []string, premium float64) (taken uint64) {
	r.Helper()
	var before []map[string]uint64
	for _, i := range all {
		before = append(before, i.Stats().Ticks)
	}
	for _, name := range names {
		r.send(client.PremiumsTick(name, []string{name}, []float64{premium}, []float64{premium}))
	}
	r.publish("mkt.halt.LAST", `{"value": false}`)
	for n, i := range all {
		natstest.Eventually(r, "the last tick is in", func() bool { return i.Stats().Ticks["halt"] > before[n]["halt"] })
		taken += i.Stats().Ticks["premium"] - before[n]["premium"]
	}
	return taken
}

func (r *rig) awaitBids(names []string, bid float64) {
	r.Helper()
	for _, name := range names {
		r.await(name, fmt.Sprint("bid at ", bid), func(q client.Quote) bool { return q.Bid.Value == bid && q.IV.Valid })
	}
}

func TestMarketPricesReachAnOwnerAndAStandbyThatTakesOver(t *testing.T) {
	t.Parallel()
	r := newRig(t, natstest.Start(t))
	all := r.startRouted(4)
	names := r.subscribeMany(clusterUnderlyings)
	r.awaitSharing(len(names), all...)
	for _, premium := range []float64{6, 7, 8} {
		natstest.Eventually(r, "two instances take each price", func() bool {
			return r.countPremiums(all, names, premium-0.5) == 2*uint64(len(names))
		})
		r.countPremiums(all, names, premium)
		all[0].kill()
		all = all[1:]
		r.awaitSharing(len(names), all...)
		r.awaitBids(names, premium)
	}
}

func TestRoutedMarketPricesKeepTheirPlaceAmongSpots(t *testing.T) {
	t.Parallel()
	r := newRig(t, natstest.Start(t))
	all := r.startRouted(3)
	const options = 300
	var chain []client.Option
	for i := range options {
		chain = append(chain, putOn("BRK.B", fmt.Sprint(i)))
	}
	r.sendMarket("BRK.B")
	r.subscribe(append(chain, putOn("BRK.B", "BRK.B"))...)
	natstest.Eventually(r, "the routes have settled", func() bool { return r.countPremiums(all, []string{"BRK.B"}, 6) == 2 })

	for i, option := range chain {
		r.publish("mkt.spot.BRK.B", fmt.Sprintf(`{"value": %d}`, 100+i%2))
		r.publish("mkt.premium.BRK.B."+option.ID, `{"value": 6}`)
	}
	quotes, err := r.Snapshot(t.Context(), "BRK.B")
	r.must(err)
	vols := map[string]float64{}
	for _, q := range quotes {
		vols[q.ID] = q.IV.Value
	}
	for i, option := range chain {
		if want := vols[fmt.Sprint(i%2)]; math.Abs(vols[option.ID]-want) > 1e-5 || vols["1"] < vols["0"]+0.01 {
			t.Fatalf("option %d has the vol %v; at the two spots they are %v and %v", i, vols[option.ID], vols["0"], vols["1"])
		}
	}
}

func TestARoutedClusterKeepsThePricesThatComeBeforeTheirRoute(t *testing.T) {
	t.Parallel()
	r := newRig(t, natstest.Start(t))
	r.startRouted(4)
	for i := range 20 {
		name := fmt.Sprint("N", i)
		r.sendMarket(name)
		r.send(client.PremiumTick(name, name+"-before", 6))
		r.subscribe(putOn(name, name+"-before"), putOn(name, name+"-after"))
		r.send(client.PremiumTick(name, name+"-after", 6))
		quotes, err := r.Snapshot(t.Context(), name)
		if err != nil || len(quotes) != 2 || !quotes[0].IV.Valid || !quotes[1].IV.Valid {
			t.Fatalf("snapshot = %+v, %v", quotes, err)
		}
	}
}

func TestARoutedClusterReportsEachBadTickOnce(t *testing.T) {
	t.Parallel()
	r := newRig(t, natstest.Start(t))
	all := r.startRouted(4)
	names := r.subscribeMany(clusterUnderlyings)
	r.awaitSharing(len(names), all...)
	natstest.Eventually(r, "the routes have settled", func() bool { return r.countPremiums(all, names, 6) == 2*uint64(len(names)) })
	events := make(chan *nats.Msg, 100)
	_, err := r.conn.ChanSubscribe("repricer.events.*", events)
	r.must(err)

	bad := []string{"mkt.spot.U1", "mkt.spot", "mkt.spott.U1", "mkt.premium.U1", "mkt.premium.U2.U2", "mkt.premiums.U3", "mkt.premiums.NONE"}
	for _, subject := range bad {
		r.publish(subject, "bad")
	}
	const misspelt = "mkt.premium.=554.U4"
	r.publish(misspelt, `{"bid": 7, "ask": 7}`)
	r.countPremiums(all, nil, 0)
	for _, i := range all {
		r.must(i.conn.Flush())
	}
	r.must(r.conn.Flush())
	var reported []string
	for range len(events) {
		subject, _, err := wire.DecodeEvent((<-events).Data)
		r.must(err)
		reported = append(reported, subject)
	}
	slices.Sort(reported)
	if want := slices.Sorted(slices.Values(append(bad, misspelt))); !slices.Equal(reported, want) {
		t.Errorf("reported %v, want %v", reported, want)
	}
}

func TestInstancesTakeEveryTickIfNATSHasNoRoomForRoutes(t *testing.T) {
	t.Parallel()
	r := newRig(t, natstest.StartFrom(t, "jetstream {}\nmax_subscriptions: 40"))
	all := []*instance{r.startOn(r.server.Connect(quietly())), r.startOn(r.server.Connect(quietly())), r.startOn(r.server.Connect(quietly()))}
	names := r.subscribeMany(clusterUnderlyings)
	for _, i := range all {
		r.awaitLog(i, "raise max_subscriptions and restart")
	}
	natstest.Eventually(r, "all are ready", func() bool {
		return !slices.ContainsFunc(all, func(i *instance) bool { return i.Ready() != nil })
	})
	if taken := r.countPremiums(all, names, 6); taken != 3*uint64(len(names)) {
		t.Errorf("%d prices were taken", taken)
	}
	r.awaitBids(names, 6)
}
