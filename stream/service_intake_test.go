package stream

import (
	"fmt"
	"testing"
	"time"

	"github.com/repricer/repricer/internal/cluster"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/store"
	"github.com/repricer/repricer/internal/wire"
)

type idlePricer struct{}

func (idlePricer) Apply(...*market.Tick)   {}
func (idlePricer) Restore(...*market.Tick) {}

// BenchmarkIntake times a tick from its bytes to the book's door, with 7,000 premiums held.
func BenchmarkIntake(b *testing.B) {
	var chain market.Body
	for i := range 7000 {
		chain.IDs = append(chain.IDs, fmt.Sprintf("ACME  290119C%08d", i))
		chain.Bids = append(chain.Bids, float64(i)/100)
		chain.Asks = append(chain.Asks, float64(i+5)/100)
	}
	ticks := store.NewMarket(store.MarketConfig{Pricer: idlePricer{}, Uses: func(market.Key) bool { return true }, UnusedBytes: 64 << 20})
	ticks.Feed(cluster.ShardOf("ACME"), true)
	run := func(name, subject string, body []byte) {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				tick, err := tickDecoder{}.Decode(subject, body, time.Now())
				if err != nil {
					b.Fatal(err)
				}
				ticks.Put(tick, subject, body)
			}
		})
	}
	spot := wire.AppendTick(nil, wire.Msgpack, &market.Body{Value: market.Some(100)})
	run("spot alone", "mkt.spot.ACME", spot)
	chain.Time = time.Now()
	for _, encoding := range []wire.Encoding{wire.Msgpack, wire.JSON} {
		run("batch/"+encoding.String(), "mkt.premiums.ACME", wire.AppendTick(nil, encoding, &chain))
	}
	run("spot", "mkt.spot.ACME", spot)
}
