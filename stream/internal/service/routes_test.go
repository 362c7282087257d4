package service

import (
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"

	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/wire"
	"github.com/repricer/repricer/stream/internal/host"
	"github.com/repricer/repricer/stream/internal/link"
	"github.com/repricer/repricer/stream/internal/ticks"
)

// hastyHost has a clock that moves on by a step whenever it is read.
type hastyHost struct {
	host.Machine
	now  time.Time
	step time.Duration
}

func (h *hastyHost) Now() time.Time {
	h.now = h.now.Add(h.step)
	return h.now
}

// routed is the intake of an instance that has just learnt of the underlying X.
type routed struct {
	*testing.T
	*intake
	clock *hastyHost
}

const premiumOfX = "mkt.premium.X.a"

var (
	byRoute = &nats.Subscription{}
	byQueue = &nats.Subscription{Queue: strayQueue}
)

func newRouted(t *testing.T, mine bool) routed {
	clock := &hastyHost{now: time.Now(), step: time.Millisecond}
	in := &instance{
		log:          zap.NewNop(),
		Surroundings: Surroundings{Host: clock},
		presence:     &presence{link: link.New(clock, nil)},
	}
	latest := ticks.New(ticks.Config{Uses: func(market.Key) bool { return true }, UnusedBytes: 1 << 20, Now: clock.Now})
	plan := routingPlan{routed: true, names: []string{"X"}}
	plan.shards[wire.ShardOf("X")] = mine
	router := newRouter(in, nil, latest)
	router.table.Store(router.tableOf(&plan))
	return routed{t, &intake{instance: in, latest: latest, router: router}, clock}
}

func (r routed) hear(by *nats.Subscription, body string) {
	r.receive([]*nats.Msg{{Subject: premiumOfX, Data: []byte(body), Sub: by}})
}

// merge takes a price that another instance has just received and stored.
func (r routed) merge(body string) {
	r.Helper()
	tick, err := r.decoder.Decode(premiumOfX, []byte(body), r.clock.Now())
	if err != nil {
		r.Fatal(err)
	}
	r.latest.Merge([]ticks.Entry{{Message: ticks.Message{Received: tick.Received}, Tick: tick}}, false)
}

func (r routed) want(price float64) {
	r.Helper()
	held := r.latest.List(wire.ShardOf("X"), false)
	if len(held) != 1 {
		r.Fatalf("%d prices are held", len(held))
	}
	if got := held[0].Tick.Value; got != price {
		r.Errorf("the price is %v, want %v", got, price)
	}
}

func TestAStrayThatIsTakenAsItsRouteSettlesYieldsToLaterPrices(t *testing.T) {
	r := newRouted(t, false)
	r.clock.step = settleTime * 2 / 3
	r.hear(byQueue, `{"value": 1}`)
	r.want(1)
	r.merge(`{"value": 2}`)
	r.want(2)
}

func TestAPriceFromBeforeTheOwnersRouteYieldsToALaterStray(t *testing.T) {
	r := newRouted(t, true)
	r.hear(byQueue, `{"value": 1}`)
	r.merge(`{"value": 2}`)
	r.want(2)
}

func TestAPriceThatCameByItsRouteStandsWhateverOtherClocksSay(t *testing.T) {
	r := newRouted(t, true)
	r.hear(byRoute, `{"value": 2}`)
	r.hear(byQueue, `{"value": 2}`)
	r.merge(`{"value": 1}`)
	r.want(2)
}

func TestAWithdrawalYieldsToALaterPriceThatWentElsewhere(t *testing.T) {
	r := newRouted(t, false)
	r.merge(`{"value": 1}`)
	r.latest.Withdraw(market.Key{Kind: market.Premium, Name: "X", ID: "a"})
	r.merge(`{"value": 2}`)
	r.want(2)
}

func TestATickThatTwoSubscriptionsMatchIsTakenOnce(t *testing.T) {
	r := newRouted(t, true)
	other := &nats.Subscription{}
	for range 2 {
		r.hear(byRoute, `{"value": 1}`)
		r.hear(other, `{"value": 1}`)
	}
	if taken := r.latest.Stats().Ticks[market.Premium]; taken != 2 {
		t.Errorf("two ticks were taken %d times", taken)
	}
}
