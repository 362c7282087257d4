package book

import (
	"slices"
	"testing"
	"time"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/market/quote"
)

func TestYearsLagByLessThanASecond(t *testing.T) {
	withRig(t, Config{}, func(r *rig) {
		c := put("a", "X", 100, 2*time.Hour)
		r.open("X")
		r.subscribe(c)
		r.near("years", r.frame("a").Numbers[quote.Years][0], 2.0/8760, 1e-18)
		for range 20 {
			r.sleep(170 * time.Millisecond)
			r.set(market.Spot, "X", 100)
			f := r.frame("a")
			r.near("lag in seconds", (f.Numbers[quote.Years][0]-market.Years(time.Unix(0, f.Time), c.Expiry))*365*86400, 0.5, 0.5+1e-6)
			r.wantFresh(f, 0, c, nil, nil)
		}
	})
}

func TestThetaCarriesPricesBetweenUpdatesOfAChain(t *testing.T) {
	withRig(t, Config{}, func(r *rig) {
		c := put("a", "X", 100, 365*day)
		r.open("X")
		r.subscribe(c)
		first := r.frame("a")
		for range 40 { // past the longest carry, which is 158 s
			r.sleep(5 * time.Second)
			r.set(market.Spot, "X", 100)
			f := r.frame("a")
			passed := time.Duration(f.Time - first.Time)
			r.near("years", f.Numbers[quote.Years][0], market.Years(time.Unix(0, f.Time), c.Expiry), 1e-15)
			decay := first.Numbers[quote.Theta][0] * float64(passed) / float64(day)
			r.near("decay", f.Numbers[quote.Price][0]-first.Numbers[quote.Price][0], decay, -0.01*decay)
			r.wantFresh(f, 0, c, nil, nil)
			if rebuilt := f.Numbers[quote.Vega][0] != first.Numbers[quote.Vega][0]; rebuilt != (passed > 158*time.Second) {
				t.Fatalf("after %v, the chain has been updated: %v", passed, rebuilt)
			}
		}
	})
}

func TestRefreshQuotesAQuietMarket(t *testing.T) {
	withRig(t, Config{Refresh: 5 * time.Second}, func(r *rig) {
		r.open("X")
		r.subscribe(put("a", "X", 100, day))
		before := r.frame("a")
		r.sleep(4 * time.Second)
		r.silent()
		r.sleep(time.Second)
		if f := r.frame("a"); !(f.Numbers[quote.Price][0] < before.Numbers[quote.Price][0]) || f.TickTime != before.TickTime || !f.Received.IsZero() {
			t.Errorf("got %+v after %+v", f, before)
		}
	})
}

func TestQuotesTurnStaleAndFreshOnTheWallClock(t *testing.T) {
	for _, asOf := range []time.Time{{}, time.Date(1999, 6, 1, 0, 0, 0, 0, time.UTC)} {
		config := Config{AsOf: asOf}
		config.MaxAge[market.Spot], config.MaxAge[market.Smile] = 30*time.Second, 40*time.Second
		withRig(t, config, func(r *rig) {
			a, b := put("a", "X", 100, 30*day), put("b", "X", 100, 60*day)
			r.open("X")
			r.send(smileKey(&b), value(0.3))
			r.subscribe(a, b)
			years := r.frame("a", "b").Numbers[quote.Years][0]
			r.sleep(30 * time.Second)
			r.silent()
			r.sleep(time.Millisecond)
			r.wantStatus(r.frame("a", "b"), 0, quote.Stale, "spot is older than 30s")
			r.set(market.Spot, "X", 100)
			r.wantStatus(r.frame("a", "b"), 1, quote.OK, "")
			r.sleep(10 * time.Second)
			r.wantStatus(r.frame("b"), 0, quote.Stale, "smile is older than 40s")
			r.near("age of the smile", r.latest.Ages(func(market.Key) bool { return true })[market.Smile].Seconds(), 40.001, 1e-9)
			r.set(market.Spot, "X", 100)
			if f := r.frame("a", "b"); !asOf.IsZero() && (f.Numbers[quote.Years][0] != years || f.Time != asOf.UnixNano()) {
				t.Errorf("the frozen clock moved: %+v", f)
			}
		})
	}
}

func TestARestoredTickKeepsItsAge(t *testing.T) {
	var config Config
	config.MaxAge[market.Spot] = time.Minute
	withRig(t, config, func(r *rig) {
		r.open("X")
		r.sleep(time.Second)
		stored := makeTick(t, keyOf(market.Spot, "X"), value(99))
		r.sleep(time.Hour)
		r.restore(stored)
		r.subscribe(put("a", "X", 100, day))
		f := r.frame("a")
		r.wantStatus(f, 0, quote.Stale, "spot")
		r.near("spot", f.Spot, 99, 0)
	})
}

func TestAnOptionExpiresAtItsInstant(t *testing.T) {
	withRig(t, Config{}, func(r *rig) {
		r.open("X")
		r.subscribe(put("soon", "X", 103, 1500*time.Millisecond), put("later", "X", 100, day))
		r.take()
		r.sleep(1500*time.Millisecond - 1)
		r.silent()
		r.sleep(1)
		f := r.take()[0]
		r.wantStatus(f, 0, quote.Expired, "expired")
		if f.Numbers[quote.Price][0] != 3 || f.Numbers[quote.Delta][0] != -1 || f.Numbers[quote.Years][0] != 0 || f.Method[0] != engine.MethodDeterministic || f.Count != 1 {
			t.Errorf("got %+v", f)
		}
		r.set(market.Spot, "X", 90)
		r.frame("later")
		if stats := r.book.Stats(); !slices.Equal(r.expired, []string{"soon"}) || stats.Options != 1 {
			t.Errorf("expired %v, stats %+v", r.expired, stats)
		}

		r.subscribe(put("past", "X", 95, -time.Hour))
		r.near("intrinsic value", r.frame("past").Numbers[quote.Price][0], 5, 0)
	})
}

func TestAnExpiryAtAStaleSpotSaysSo(t *testing.T) {
	var config Config
	config.MaxAge[market.Spot] = time.Second
	withRig(t, config, func(r *rig) {
		r.open("X")
		r.subscribe(put("soon", "X", 103, 2*time.Second))
		r.sleep(1500 * time.Millisecond)
		r.take()
		r.sleep(time.Second)
		r.wantStatus(r.take()[0], 0, quote.Expired, "expired, at a stale spot")
	})
}

func TestAnExDatePassesWithoutATick(t *testing.T) {
	withRig(t, Config{}, func(r *rig) {
		c := put("a", "X", 100, 60*day)
		r.open("X")
		r.send(keyOf(market.Dividends, "X"), dividends(10*time.Second, 4))
		r.subscribe(c)
		r.take()
		r.sleep(9900 * time.Millisecond)
		r.set(market.Spot, "X", 100)
		before := r.frame("a")
		r.wantFresh(before, 0, c, []engine.Dividend{{Years: 0.1 / (365 * 86400), Amount: 4}}, nil)
		r.sleep(100 * time.Millisecond)
		r.wantFresh(r.frame("a"), 0, c, nil, nil)
		r.set(market.Spot, "X", 96)
		after := r.frame("a")
		r.near("price across the ex-date", after.Numbers[quote.Price][0], before.Numbers[quote.Price][0], 2e-3)
		if before.Method[0] != engine.MethodTRBDF2 || after.Method[0] != engine.MethodFPB {
			t.Errorf("methods %v, then %v", before.Method[0], after.Method[0])
		}
	})
}
