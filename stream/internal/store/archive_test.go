package store

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/testkit/natstest"
	"github.com/repricer/repricer/internal/wire"
	"github.com/repricer/repricer/stream/internal/host"
	"github.com/repricer/repricer/stream/internal/jet"
	"github.com/repricer/repricer/stream/internal/ticks"
)

var decoder = wire.TickDecoder{Calendar: market.DefaultCalendar()}

// tape is one instance's ticks, with their archive.
type tape struct {
	*ticks.Latest
	archive *Archive
}

func newTape(t *testing.T, server *natstest.Server) *tape {
	t.Helper()
	return newTapeIn(t, open(t, server, jet.Settings{}))
}

func newTapeIn(t *testing.T, storage *jet.Storage) *tape {
	t.Helper()
	latest := ticks.New(ticks.Config{Uses: func(market.Key) bool { return false }, UnusedBytes: 16 << 20})
	for shard := range wire.Shards {
		latest.Own(shard, true)
	}
	p := &tape{latest, NewArchive(host.Machine{}, storage, latest, decoder, zap.NewNop())}
	check(t, p.archive.Sync(t.Context(), false))
	return p
}

// values are those of the ticks that are held, by name.
func (p *tape) values() map[string]float64 {
	values := map[string]float64{}
	for shard := range wire.Shards {
		for _, entry := range p.List(shard, false) {
			values[entry.Tick.Name] = entry.Tick.Value
		}
	}
	return values
}

func (p *tape) hearAndSave(t *testing.T, subject, body string, received time.Time) {
	t.Helper()
	tick, err := decoder.Decode(subject, []byte(body), received)
	check(t, err)
	p.Put(tick, subject, []byte(body), ticks.Assured)
	_, err = p.archive.Save(t.Context(), ticks.Owned)
	check(t, err)
}

func TestCompactingTheMarketKeepsARareTickThatOnlyAnotherInstanceSaw(t *testing.T) {
	t.Parallel()
	server := natstest.Start(t)
	busy, other := newTape(t, server), newTape(t, server)
	other.hearAndSave(t, "mkt.rate.USD", `{"value":0.05}`, time.Now())
	for i := range 100 {
		busy.hearAndSave(t, "mkt.spot.A", fmt.Sprintf(`{"value":%d,"note":"%s"}`, i+1, strings.Repeat("x", 50_000)), time.Now())
	}
	check(t, busy.archive.Sync(t.Context(), true))
	restarted := newTape(t, server)
	if want := map[string]float64{"USD": 0.05, "A": 100}; !maps.Equal(restarted.values(), want) || restarted.archive.journal.state.Records != 1 {
		t.Errorf("values = %v from %d records", restarted.values(), restarted.archive.journal.state.Records)
	}
}

func TestAMarketLargerThanItsStorageKeepsItsRareTicks(t *testing.T) {
	t.Parallel()
	server := natstest.Start(t)
	live := newTapeIn(t, open(t, server, jet.Settings{MarketStorage: 1 << 20}))
	for i := range 600 {
		live.hearAndSave(t, fmt.Sprint("mkt.spot.", i%200), fmt.Sprintf(`{"value":1,"note":"%s"}`, strings.Repeat("x", 10_000)), time.Now())
		if i%100 == 99 {
			live.hearAndSave(t, "mkt.rate.USD", fmt.Sprintf(`{"value":0.0%d}`, i/100), time.Now())
			check(t, live.archive.Sync(t.Context(), true))
		}
	}
	if restored := newTape(t, server).values(); restored["USD"] != 0.05 || len(restored) < 20 {
		t.Errorf("restored %v", restored)
	}
}

func TestASlowInstancesTickDisplacesALiveOneOnlyAfterAGap(t *testing.T) {
	t.Parallel()
	server := natstest.Start(t)
	quick, slow := newTape(t, server), newTape(t, server)
	quick.hearAndSave(t, "mkt.spot.A", `{"value":2}`, time.Now().Add(-time.Minute))
	slow.hearAndSave(t, "mkt.spot.A", `{"value":1}`, time.Now())
	check(t, quick.archive.Sync(t.Context(), false))
	if quick.values()["A"] != 2 {
		t.Errorf("the spot went back to %v", quick.values()["A"])
	}
	quick.Doubt()
	slow.hearAndSave(t, "mkt.spot.A", `{"value":3}`, time.Now())
	check(t, quick.archive.Sync(t.Context(), false))
	if quick.values()["A"] != 3 {
		t.Errorf("after a gap the spot is %v", quick.values()["A"])
	}
}

func TestStoredTicksEndAsTheyDidLive(t *testing.T) {
	t.Parallel()
	server := natstest.Start(t)
	live, now := newTape(t, server), time.Now()
	random := rand.New(rand.NewPCG(5, 6))
	for i := range 400 {
		body := fmt.Sprintf(`{"value":%d}`, i+1)
		if random.IntN(2) == 0 {
			body = fmt.Sprintf(`{"value":%d,"ts":%d}`, i+1, now.Unix()+random.Int64N(7)*10-30)
		}
		live.hearAndSave(t, fmt.Sprint("mkt.spot.", i%80), body, time.Now())
	}
	if restored := newTape(t, server); !maps.Equal(restored.values(), live.values()) {
		t.Errorf("live     %v\nrestored %v", live.values(), restored.values())
	}
}

func TestAPeerLearnsOfANewPairingWithTheSpotThatCausedIt(t *testing.T) {
	t.Parallel()
	server := natstest.Start(t)
	owner, peer := newTape(t, server), newTape(t, server)
	owner.hearAndSave(t, "mkt.spot.A", `{"value":100}`, time.Now())
	owner.hearAndSave(t, "mkt.spot.A", `{"value":120}`, time.Now())
	owner.hearAndSave(t, "mkt.premiums.A", `{"ids":["a","b"],"bids":[1,2],"asks":[3,4]}`, time.Now())
	check(t, peer.archive.Sync(t.Context(), false))
	var update ticks.Update
	watches := map[*tape]*ticks.Watch{}
	for _, p := range []*tape{owner, peer} {
		watches[p] = p.NewWatch("A", make(chan struct{}, 1))
		watches[p].Take(&update, new(ticks.Needs), nil)
	}
	owner.hearAndSave(t, "mkt.spot.A", `{"value":100}`, time.Now())
	check(t, peer.archive.Sync(t.Context(), false))
	for name, p := range map[string]*tape{"owner": owner, "peer": peer, "newcomer": newTape(t, server)} {
		if watch := watches[p]; watch != nil {
			watch.Take(&update, nil, nil)
		} else {
			p.NewWatch("A", make(chan struct{}, 1)).Take(&update, new(ticks.Needs), []string{"a", "b"})
		}
		doubted := 0
		for _, tick := range slices.Concat(update.Changed, update.Asked) {
			if tick.Spot.Value == 120 && strings.Contains(tick.Doubt, "spike") {
				doubted++
			}
		}
		if update.Spot.Value != 100 || doubted != 2 {
			t.Errorf("the %s got a spot of %v, with %d doubted premiums", name, update.Spot.Value, doubted)
		}
	}
}
