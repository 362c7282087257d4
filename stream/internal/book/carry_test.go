package book

import (
	"fmt"
	"testing"
	"time"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/market/quote"
)

func TestCarriedPricesAreThoseOfAChainThatIsUpdated(t *testing.T) {
	// At the money, prices decay by 2e-5. A new grid moves them by more than that.
	for name, tolerance := range map[string]float64{"boundaries": 1e-6, "grids": 1e-4} {
		t.Run(name, func(t *testing.T) {
			withRig(t, Config{}, func(r *rig) {
				r.open("X")
				if name == "grids" {
					r.send(keyOf(market.Dividends, "X"), dividends(300*day, 2))
				}
				var chain []market.Contract
				for strike := 20.0; strike <= 200; strike += 10 {
					for _, kind := range []engine.Type{engine.Put, engine.Call} {
						c := put(fmt.Sprint(kind, strike), "X", strike, 365*day)
						c.Type = kind
						chain = append(chain, c)
					}
				}
				r.subscribe(chain...)
				r.sleep(2 * time.Minute)
				r.take()
				r.set(market.Spot, "X", 100)
				r.set(market.Vol, "X", 0.2+1e-12)
				frames := r.take()
				carried, updated := frames[0].Numbers, frames[1].Numbers
				for i, id := range frames[0].ID {
					r.near(id+" years", carried[quote.Years][i], updated[quote.Years][i], 0)
					r.near(id+" price", carried[quote.Price][i], updated[quote.Price][i], tolerance)
				}
			})
		})
	}
}
