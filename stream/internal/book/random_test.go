package book

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"testing/synctest"
	"time"

	"github.com/repricer/repricer/boundarycache"
	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/market/quote"
	"github.com/repricer/repricer/stream/internal/ticks"
)

// Ticks and subscriptions race with the workers. Whenever the book has caught
// up, the last quote of every option must be a fresh pricing of the last ticks.
func TestLastQuotesReflectLastTicks(t *testing.T) {
	withRig(t, Config{Workers: 3, Refresh: 2 * time.Second}, func(r *rig) {
		random := rand.New(rand.NewPCG(3, 4))
		names := []string{"X", "Y"}
		curves := []string{"USD", "EUR"}
		start := time.Now()
		held, contracts := map[market.Key]float64{}, map[string]market.Contract{}
		set := func(key market.Key, low, high float64) {
			held[key] = low + (high-low)*random.Float64()
			r.apply(makeTick(t, key, value(held[key])))
		}
		draw := func() market.Contract {
			c := put(fmt.Sprint(random.IntN(500)), names[random.IntN(2)], float64(80+random.IntN(40)), 0)
			c.Expiry, c.Curve = start.Add(time.Duration(1+random.IntN(4))*50*day), curves[random.IntN(2)]
			c.Type = engine.Type(1 + random.IntN(2))
			return c
		}
		for i, name := range names {
			set(keyOf(market.Spot, name), 90, 110)
			set(keyOf(market.Yield, name), 0, 0.03)
			set(keyOf(market.Vol, name), 0.1, 0.4)
			set(keyOf(market.Rate, curves[i]), 0.01, 0.06)
		}
		type place struct {
			frame *quote.Set
			row   int
		}
		last, seqs := map[[2]string]place{}, map[string]uint64{}
		for range 25 {
			for range 1 + random.IntN(8) {
				switch c := draw(); random.IntN(7) {
				case 0:
					set(keyOf(market.Spot, c.Underlying), 90, 110)
				case 1:
					set(keyOf(market.Rate, c.Curve), 0.01, 0.06)
				case 2:
					set(keyOf(market.Vol, c.Underlying), 0.1, 0.4)
				case 3:
					set(smileKey(&c), 0.1, 0.4)
				case 4:
					for range 30 {
						c = draw()
						delete(contracts, c.ID)
						r.book.Unsubscribe([]string{c.ID})
					}
				case 5:
					for range 120 {
						c = draw()
						contracts[c.ID] = c
						r.book.Subscribe(1, copies([]market.Contract{c}))
					}
				default:
					time.Sleep(700 * time.Millisecond)
				}
			}
			synctest.Wait()
			for _, f := range r.take() {
				if f.Seq <= seqs[f.Underlying] {
					t.Fatalf("seq %d came after %d", f.Seq, seqs[f.Underlying])
				}
				seqs[f.Underlying] = f.Seq
				for i, id := range f.ID {
					last[[2]string{f.Underlying, id}] = place{f, i}
				}
			}
			for id, c := range contracts {
				at := last[[2]string{c.Underlying, id}]
				f, i := at.frame, at.row
				vol, ok := held[smileKey(&c)]
				if !ok {
					vol = held[keyOf(market.Vol, c.Underlying)]
				}
				r.near("spot", f.Spot, held[keyOf(market.Spot, c.Underlying)], 0)
				r.near("rate", f.Numbers[quote.Rate][i], held[keyOf(market.Rate, c.Curve)], 0)
				r.near("vol", f.Numbers[quote.Vol][i], vol, 0)
				r.near("years", f.Numbers[quote.Years][i], market.Years(time.Now(), c.Expiry), 3.0/(365*86400))
				r.wantFresh(f, i, c, nil, nil)
			}
		}
	})
}

// liveChain is a chain with smiles on the real clock. send returns once its tick is quoted.
func liveChain(tb testing.TB, options int) (send func(*market.Tick)) {
	tb.Helper()
	cache, err := boundarycache.New(256 << 20)
	if err != nil {
		tb.Fatal(err)
	}
	quoted := make(chan struct{}, 1)
	latest := newTicks()
	b, err := New(Config{Ticks: latest, Cache: cache, AsOf: time.Now(), Sink: Sink{Chain: func(*quote.Set) { quoted <- struct{}{} }}})
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(b.Close)
	contracts := puts("X", options)
	for i := range contracts {
		contracts[i].Strike = 75 + float64(i%100)/2
		contracts[i].Expiry = contracts[i/100*100].Expiry
		latest.Put(makeTick(tb, smileKey(&contracts[i]), market.Body{Strikes: floats{70, 100, 130}, Values: floats{0.3, 0.2, 0.18}}), "", nil, ticks.Assured)
	}
	latest.Put(makeTick(tb, keyOf(market.Rate, "USD"), value(0.05)), "", nil, ticks.Assured)
	latest.Put(makeTick(tb, keyOf(market.Yield, "X"), value(0.01)), "", nil, ticks.Assured)
	latest.Put(makeTick(tb, keyOf(market.Spot, "X"), value(100)), "", nil, ticks.Assured)
	b.Subscribe(1, copies(contracts))
	<-quoted
	return func(tick *market.Tick) {
		latest.Put(tick, "", nil, ticks.Assured)
		<-quoted
	}
}

func alternating(tb testing.TB, key market.Key, a, b float64) func() *market.Tick {
	tb.Helper()
	ticks := [2]*market.Tick{makeTick(tb, key, value(a)), makeTick(tb, key, value(b))}
	return func() *market.Tick {
		ticks[0], ticks[1] = ticks[1], ticks[0]
		return ticks[0]
	}
}

func TestASpotTickAllocatesNothingPerOption(t *testing.T) {
	send, next := liveChain(t, 2000), alternating(t, keyOf(market.Spot, "X"), 100.1, 99.9)
	if allocations := testing.AllocsPerRun(50, func() { send(next()) }); allocations > 8 {
		t.Errorf("%v allocations for 2,000 options", allocations)
	}
}

func BenchmarkTick2000(b *testing.B) {
	for name, next := range map[string]func() *market.Tick{
		"spot": alternating(b, keyOf(market.Spot, "X"), 100.1, 99.9),
		"rate": alternating(b, keyOf(market.Rate, "USD"), 0.0501, 0.0499),
	} {
		b.Run(name, func(b *testing.B) {
			send := liveChain(b, 2000)
			b.ReportAllocs()
			for b.Loop() {
				send(next())
			}
		})
	}
}
