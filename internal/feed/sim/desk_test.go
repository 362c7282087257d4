package sim

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/testkit/natstest"
	"github.com/repricer/repricer/internal/wire"
	"github.com/repricer/repricer/stream/client"
)

func TestTheDeskHasItsMix(t *testing.T) {
	desk := func(c *Config) { c.Mix, c.Underlyings = Desk, 50 }
	m, events := played(t, desk)
	if _, again := played(t, desk); !reflect.DeepEqual(events, again) {
		t.Error("the ticks do not follow from the seed")
	}
	var fx, payers int
	exDates := map[time.Time]bool{}
	for _, a := range m.assets {
		if a.fx {
			fx++
		}
		if len(a.dividends) > 0 {
			payers++
			exDates[a.dividends[0].ExDate] = true
		}
	}
	batched, smiled := map[string]bool{}, map[string]bool{}
	for _, e := range events {
		for _, id := range e.Body.IDs {
			batched[id] = true
		}
		if e.Key.Kind == market.Smile {
			smiled[e.Key.Name] = true
		}
	}
	for _, o := range m.Options {
		fromPremium := o.VolSource == client.VolFromPremium
		if batched[o.ID] != fromPremium || smiled[o.Underlying] == fromPremium {
			t.Fatalf("%+v: in a batch %v, with a smile %v", o, batched[o.ID], smiled[o.Underlying])
		}
	}
	if fx != 17 || payers != 25 || len(exDates) < 15 || len(batched) != 11*80 {
		t.Errorf("%d FX, %d payers on %d dates, and %d quoted options", fx, payers, len(exDates), len(batched))
	}
}

func TestTheDealersMarketsHoldTheTruePrice(t *testing.T) {
	pricer, err := engine.NewPricer(engine.Settings{Precision: engine.Fast})
	if err != nil {
		t.Fatal(err)
	}
	for _, scenario := range []Scenario{Normal, Crash, RateCut} {
		m, _ := played(t, func(c *Config) {
			c.Mix = Desk
			c.Underlyings = 18
			c.Scenario = scenario
		})
		var options []engine.Option
		for _, a := range m.assets {
			for _, e := range a.expiries {
				for _, q := range slices.Concat(e.batches...) {
					options = append(options, m.atSimulatedVol(m.inputs(a, e), a, &q))
				}
			}
		}
		bids, asks := m.dealer.Quote(options)
		inside := 0
		for i, result := range pricer.PriceOnly(nil, options) {
			bid, ask := bids[i], asks[i]
			inCents := math.Abs(math.Remainder(100*bid, 1))+math.Abs(math.Remainder(100*ask, 1)) < 1e-6
			outside := max(bid-result.Price, result.Price-ask)
			if result.Err != nil || !inCents || bid < 0 || ask <= bid || outside > 2*(ask-bid) {
				t.Errorf("%s: %+v is worth %v, %v, and quoted %v / %v", scenario, options[i], result.Price, result.Err, bid, ask)
			}
			if outside <= 0 {
				inside++
			}
		}
		if inside < len(options)*9/10 {
			t.Errorf("%s: %d of %d prices are inside their spreads", scenario, inside, len(options))
		}
	}
}

// sameMarketPrices reports whether two services hold the same bids, asks and prices for all of ACME.
func sameMarketPrices(ctx context.Context, one, other *client.Client) bool {
	want, _ := one.Snapshot(ctx, "ACME")
	got, _ := other.Snapshot(ctx, "ACME")
	return len(want) > 0 && slices.EqualFunc(got, want, func(a, b client.Quote) bool {
		return a.Ask.Valid && a.Bid == b.Bid && a.Ask == b.Ask && a.Status == b.Status && math.Abs(a.Price.Value-b.Price.Value) < 5e-3
	})
}

func TestADeskIsQuotedRecordedAndReplayed(t *testing.T) {
	server := natstest.Start(t)
	live, copied := startService(t, server, "live"), startService(t, server, "copy")
	c := shortRun()
	c.Mix, c.Namespace = Desk, "live"
	m, err := NewMarket(c, origin)
	if err != nil {
		t.Fatal(err)
	}
	if _, _, err := live.Subscribe(t.Context(), m.Options); err != nil {
		t.Fatal(err)
	}

	var file watched
	var recording sync.WaitGroup
	ctx, stop := context.WithCancel(t.Context())
	defer recording.Wait()
	defer stop()
	conn := server.Connect()
	recording.Go(func() {
		if counts, err := Record(ctx, conn, Link{Namespace: "live"}, &file); err != nil || counts.Rejected > 0 {
			t.Errorf("got %+v, %v", counts, err)
		}
	})
	natstest.Eventually(t, "the header", func() bool { return file.has(recordingFormat) })
	report, err := Run(t.Context(), server.Connect(), c)
	if err != nil || report.Unopened > 0 || report.Unpriced > 0 || report.Latency.Count() == 0 {
		t.Fatalf("%d unopened, %d unpriced, %d answered, %v", report.Unopened, report.Unpriced, report.Latency.Count(), err)
	}
	// A bad entry is the service's to reject, and must not cost the recording the good one.
	mixed := fmt.Sprintf(`{"ids":[%q,%q],"bids":[null,0.01],"asks":[1,7.77],"spot":187}`, m.Options[0].ID, m.Options[2].ID)
	if err := conn.Publish("live.mkt.premiums.ACME", []byte(mixed)); err != nil {
		t.Fatal(err)
	}
	natstest.Eventually(t, "the last batch", func() bool { return file.has("[1,7.77]") })
	stop()
	recording.Wait()

	if counts, notes := replayAtOnce(t, server.Connect(), "copy", &file.data); counts.BadLines > 0 {
		t.Fatal(notes)
	}
	natstest.Eventually(t, "equal market prices", func() bool { return sameMarketPrices(t.Context(), live, copied) })
}

func TestReplaySplitsABatchThatOutgrowsAMessage(t *testing.T) {
	conn := natstest.Start(t, func(o *server.Options) { o.MaxPayload = 1024 }).Connect()
	sub, err := conn.SubscribeSync("mkt.premiums.ACME")
	if err != nil {
		t.Fatal(err)
	}
	body := market.Body{Spot: market.Some(100)}
	for i := range 200 {
		body.IDs = append(body.IDs, fmt.Sprint("P", i))
		body.Bids, body.Asks = append(body.Bids, 1.01), append(body.Asks, 1.02)
	}
	var file bytes.Buffer
	fmt.Fprintf(&file, "{\"format\":%q,\"version\":1}\n", recordingFormat)
	fmt.Fprintf(&file, `{"subject":"mkt.premiums.ACME","tick":%s}`, wire.AppendTick(nil, wire.JSON, &body))
	replayAtOnce(t, conn, "", &file)
	var ids []string
	for len(ids) < len(body.IDs) {
		msg, err := sub.NextMsg(natstest.Patience)
		if err != nil {
			t.Fatal(err)
		}
		part, err := wire.DecodeTickBody(market.Premiums, msg.Data)
		if err != nil || part.Spot != body.Spot {
			t.Fatalf("got %+v, %v", part, err)
		}
		ids = append(ids, part.IDs...)
	}
	if !slices.Equal(ids, body.IDs) {
		t.Errorf("got %s", strings.Join(ids, " "))
	}
}

func TestFitChangesOnlyTheSourceOfTheDealtVols(t *testing.T) {
	plain, ticks := played(t, func(c *Config) { c.Mix = Desk })
	fitted, fittedTicks := played(t, func(c *Config) { c.Mix, c.FitEvery = Desk, 1 })
	if !reflect.DeepEqual(ticks, fittedTicks) {
		t.Error("the ticks differ")
	}
	changed := 0
	for i, want := range plain.Options {
		if want.VolSource == client.VolFromPremium {
			want.VolSource = client.VolFromFit
			changed++
		}
		if fitted.Options[i] != want {
			t.Fatalf("got %+v, want %+v", fitted.Options[i], want)
		}
	}
	simple := Default()
	simple.FitEvery = 1
	if err := simple.Check(); changed == 0 || err == nil {
		t.Errorf("%d options are fitted, and the simple market gives %v", changed, err)
	}
}
