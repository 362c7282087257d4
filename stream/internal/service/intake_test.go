package service

import (
	"fmt"
	"testing"
	"time"

	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/wire"
	"github.com/repricer/repricer/stream/internal/ticks"
)

// BenchmarkIntake times a tick from its bytes to the book's door, with 7,000 premiums held.
func BenchmarkIntake(b *testing.B) {
	var chain market.Body
	for i := range 7000 {
		chain.IDs = append(chain.IDs, fmt.Sprintf("ACME  290119C%08d", i))
		chain.Bids = append(chain.Bids, float64(i)/100)
		chain.Asks = append(chain.Asks, float64(i+5)/100)
	}
	latest := ticks.New(ticks.Config{Uses: func(market.Key) bool { return true }, UnusedBytes: 64 << 20})
	latest.NewWatch("ACME", make(chan struct{}, 1)).Take(new(ticks.Update), new(ticks.Needs), nil)
	run := func(name, subject string, body []byte) {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				tick, err := wire.TickDecoder{}.Decode(subject, body, time.Now())
				if err != nil {
					b.Fatal(err)
				}
				latest.Put(tick, subject, body, ticks.Assured)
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
