package ticks

import (
	"fmt"
	"testing"
	"time"

	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/wire"
)

const testRoom = 1 << 20

func newLatest(uses func(market.Key) bool) *Latest {
	return New(Config{Uses: uses, UnusedBytes: testRoom})
}

func usesNone(market.Key) bool { return false }

func hear(t *testing.T, l *Latest, subject, body string) {
	t.Helper()
	tick, err := wire.TickDecoder{}.Decode(subject, []byte(body), time.Now())
	if err != nil {
		t.Fatal(err)
	}
	l.Put(tick, subject, []byte(body), Assured)
}

func TestAFloodOfUnknownIDsStaysWithinItsRoom(t *testing.T) {
	l := newLatest(usesNone)
	for i := range 3000 {
		hear(t, l, fmt.Sprint("mkt.spot.", i), `{"value":1}`)
		hear(t, l, fmt.Sprint("mkt.premiums.", i), `{"ids":["a","b"],"bids":[1,1],"asks":[1,1]}`)
	}
	chains := 0
	for i := range l.shards {
		chains += len(l.shards[i].chains)
	}
	if bytes, held := l.Stats().Bytes, len(l.TakeUnsaved(Everything)); bytes > testRoom || chains > held {
		t.Errorf("%d bytes, and %d chains for %d ticks", bytes, chains, held)
	}
}

func TestAFloodOfSpotsSparesUsedTicksAndARareRate(t *testing.T) {
	l := newLatest(func(key market.Key) bool { return key.Name == "X" })
	hear(t, l, "mkt.spot.X", `{"value":100}`)
	hear(t, l, "mkt.rate.EUR", `{"value":0.02}`)
	const flood = 20_000
	for i := range flood {
		hear(t, l, fmt.Sprint("mkt.spot.", i), `{"value":1}`)
	}
	stats, unsaved := l.Stats(), len(l.TakeUnsaved(Everything))
	if stats.Bytes > testRoom+1000 || unsaved != 2+flood-int(stats.Evicted) {
		t.Errorf("%d bytes, %d evicted and %d unsaved", stats.Bytes, stats.Evicted, unsaved)
	}
	var update Update
	l.NewWatch("X", make(chan struct{}, 1)).Take(&update, &Needs{Curves: []string{"EUR"}}, nil)
	if update.Spot.At(0) != 100 || update.Rates["EUR"].At(0) != 0.02 {
		t.Errorf("got %+v", update)
	}
}

func TestAStateStaysAsItWasFrozen(t *testing.T) {
	l, woken := newLatest(usesNone), make(chan struct{}, 1)
	hear(t, l, "mkt.spot.X", `{"value":100}`)
	hear(t, l, "mkt.rate.USD", `{"value":0.05}`)
	w := l.NewWatch("X", woken)
	var first, second, third Update
	w.Take(&first, &Needs{Curves: []string{"USD"}, Dates: []market.Date{20300118}}, nil)

	for _, unneeded := range []string{"mkt.spot.Y", "mkt.rate.EUR", "mkt.vol.X.20300119"} {
		hear(t, l, unneeded, `{"value":0.5}`)
	}
	if len(woken) > 0 {
		t.Error("a tick that is not needed woke the watch")
	}
	hear(t, l, "mkt.spot.X", `{"value":101}`)
	w.Take(&second, nil, nil)
	hear(t, l, "mkt.rate.USD", `{"value":0.06}`)
	w.Take(&third, nil, nil)
	if first.Spot.Value != 100 || second.Model != first.Model || !second.ChangedAt.IsZero() {
		t.Errorf("a spot changed more than the spot: %+v, then %+v", first, second)
	}
	if second.Rates["USD"].Value != 0.05 || third.Rates["USD"].Value != 0.06 || third.ChangedAt.IsZero() {
		t.Errorf("got %+v, then %+v", second.Model, third.Model)
	}
}

func TestAWatchThatClosesLateLeavesItsSuccessorAlone(t *testing.T) {
	l, woken := newLatest(usesNone), make(chan struct{}, 1)
	old, next := l.NewWatch("X", make(chan struct{}, 1)), l.NewWatch("X", woken)
	var update Update
	old.Take(&update, new(Needs), nil)
	hear(t, l, "mkt.premium.X.a", `{"value":1}`)
	next.Take(&update, new(Needs), nil)
	old.Close()
	hear(t, l, "mkt.premium.X.a", `{"value":2}`)
	next.Take(&update, nil, nil)
	if len(woken) != 1 || len(update.Changed) != 1 || update.Changed[0].Value != 2 {
		t.Errorf("got %+v", update)
	}
}

func TestAnEarlierSplitThatLoadsLateIsNotTheOneAwaited(t *testing.T) {
	l := newLatest(usesNone)
	first := market.Split{Underlying: "X", Ratio: 2, Date: 20300107}
	second := market.Split{Underlying: "X", Ratio: 2, Date: 20300108}
	l.AwaitSplit("X", second.Date, time.Now().Add(-time.Second))
	hear(t, l, "mkt.spot.X", `{"value":25}`)
	l.SetSplits("X", market.Splits{first})
	if tape, _ := l.OwnMarket("X"); tape.Doubt != doubtAwaitedSplit {
		t.Errorf("after the first split, the doubt is %q", tape.Doubt)
	}
	l.SetSplits("X", market.Splits{first, second})
	if tape, _ := l.OwnMarket("X"); tape.Doubt != "" {
		t.Errorf("after the second split, the doubt is %q", tape.Doubt)
	}
}

func TestAStoredTickDisplacesALiveOneOnlyIfSomethingSaysItIsLater(t *testing.T) {
	second := time.Now().Unix() - 10
	for name, c := range map[string]struct {
		live, stored string
		behind       bool
		want         float64
	}{
		"another clock":    {`{"value":1}`, `{"value":2}`, false, 1},
		"an unnoticed gap": {`{"value":1}`, `{"value":2}`, true, 2},
		"a later ts":       {fmt.Sprintf(`{"value":1,"ts":%d}`, second), fmt.Sprintf(`{"value":2,"ts":%d}`, second+1), false, 2},
		"an earlier ts":    {fmt.Sprintf(`{"value":1,"ts":%d}`, second), fmt.Sprintf(`{"value":2,"ts":%d}`, second-1), true, 1},
	} {
		l := New(Config{Uses: usesNone, UnusedBytes: testRoom, Behind: func() bool { return c.behind }})
		hear(t, l, "mkt.spot.X", c.live)
		received := time.Now().Add(time.Millisecond)
		tick, err := wire.TickDecoder{}.Decode("mkt.spot.X", []byte(c.stored), received)
		if err != nil {
			t.Fatal(err)
		}
		l.Merge([]Entry{{Message: Message{Received: received}, Tick: tick}}, false)
		if tape, _ := l.OwnMarket("X"); tape.Spot.Value != c.want {
			t.Errorf("%s: the spot is %v, want %v", name, tape.Spot.Value, c.want)
		}
	}
}
