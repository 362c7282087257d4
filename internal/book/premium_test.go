package book

import (
	"math"
	"testing"
	"testing/synctest"
	"time"

	"github.com/repricer/repricer/internal/market"
)

func fromPremium(c market.Contract) market.Contract {
	c.VolSource = market.FromPremium
	return c
}

// atPar is a premium that goes with a spot of 100.
func atPar(price float64) market.Body {
	return market.Body{Value: market.Some(price), Spot: market.Some(100)}
}

func TestAPremiumWithoutATrustedSpot(t *testing.T) {
	withRig(t, Config{}, func(r *rig) {
		feed, own := put("feed", "X", 100, 90*day), fromPremium(put("own", "X", 100, 90*day))
		r.open("X")
		r.subscribe(feed, own)
		r.take()
		apply := func(body market.Body, doubt string) *Frame {
			ticks := []*market.Tick{makeTick(t, premiumKey(&feed), body), makeTick(t, premiumKey(&own), body)}
			ticks[0].Doubt, ticks[1].Doubt = doubt, doubt
			r.book.Apply(ticks...)
			synctest.Wait()
			return r.frame("feed", "own")
		}
		unpaired := apply(value(5), "")
		r.wantStatus(unpaired, 0, OK, "")
		r.wantStatus(unpaired, 1, Waiting, "no spot for the premium")
		doubted := apply(atPar(5), "a spike")
		r.wantStatus(doubted, 0, OK, "a spike")
		r.wantStatus(doubted, 1, Stale, "a spike")
		if !math.IsNaN(unpaired.IV[0]) || !math.IsNaN(doubted.IV[0]) || !math.IsNaN(doubted.Bid[0]) {
			t.Errorf("got %+v and %+v", unpaired, doubted)
		}
		r.wantStatus(apply(atPar(5), ""), 1, OK, "")
	})
}

func TestImpliedVolIsSticky(t *testing.T) {
	withRig(t, Config{Workers: 1}, func(r *rig) {
		c := fromPremium(put("a", "X", 100, 90*day))
		r.open("X")
		r.subscribe(c)
		r.wantStatus(r.frame("a"), 0, Waiting, "no premium")
		sides := market.Body{Bid: market.Some(4.9), Ask: market.Some(5.1), Spot: market.Some(100)}
		r.send(premiumKey(&c), sides)
		f := r.frame("a")
		r.near("price", f.Price[0], 5, 1e-4)
		vol := f.Vol[0]
		if f.IV[0] != vol || !(f.IVBid[0] < vol && vol < f.IVAsk[0]) || f.Bid[0] != 4.9 || f.Ask[0] != 5.1 {
			t.Errorf("got %+v", f)
		}

		r.set(market.Vol, "X", 0.5)
		r.silent()
		r.set(market.Spot, "X", 103)
		f = r.frame("a")
		r.near("vol after a spot tick", f.Vol[0], vol, 0)
		r.wantFresh(f, 0, c, nil, nil)

		r.set(market.Rate, "USD", 0.02)
		r.set(market.Spot, "X", 100)
		r.near("price back at its spot, after a rate tick", r.take()[1].Price[0], 5, 1e-4)

		// A spot tick that overtakes a premium on its way to a worker does not change its vol.
		r.set(market.Rate, "USD", 0.05)
		r.take()
		busy := <-r.book.quick
		r.send(premiumKey(&c), sides)
		r.set(market.Spot, "X", 110)
		r.book.quick <- busy
		synctest.Wait()
		r.near("vol", r.frame("a").Vol[0], vol, 1e-5)
	})
}

func TestNoVolFits(t *testing.T) {
	withRig(t, Config{}, func(r *rig) {
		feed, own := put("feed", "X", 120, 90*day), fromPremium(put("own", "X", 120, 90*day))
		r.open("X")
		r.subscribe(feed, own)
		r.take()
		r.send(premiumKey(&feed), atPar(19))
		f := r.frame("feed")
		r.wantStatus(f, 0, OK, "intrinsic")
		r.send(premiumKey(&own), atPar(19))
		g := r.frame("own")
		r.wantStatus(g, 0, Failed, "intrinsic")
		if !math.IsNaN(f.IV[0]) || !math.IsNaN(g.IV[0]) || !math.IsNaN(g.Vol[0]) {
			t.Errorf("got %+v and %+v", f, g)
		}
		r.send(premiumKey(&own), market.Body{Bid: market.Some(19), Ask: market.Some(25), Spot: market.Some(100)})
		g = r.frame("own")
		r.wantStatus(g, 0, OK, "bid: ")
		if !math.IsNaN(g.IVBid[0]) || !(g.IV[0] < g.IVAsk[0]) {
			t.Errorf("got %+v", g)
		}
	})
}

func TestOldPremiums(t *testing.T) {
	var config Config
	config.MaxAge[market.Premium], config.MaxAge[market.Spot] = time.Minute, time.Hour
	withRig(t, config, func(r *rig) {
		feed, own := put("feed", "X", 100, 90*day), fromPremium(put("own", "X", 100, 90*day))
		r.open("X")
		r.send(premiumKey(&feed), atPar(5))
		r.send(premiumKey(&own), atPar(5))
		r.subscribe(feed, own)
		r.wantStatus(r.frame("feed", "own"), 1, OK, "")
		r.sleep(61 * time.Second)
		f := r.frame("feed", "own")
		r.wantStatus(f, 0, OK, "premium is older")
		r.wantStatus(f, 1, Stale, "premium is older")
		if !math.IsNaN(f.IV[0]) {
			t.Errorf("an old implied vol is still shown: %v", f.IV[0])
		}
	})
}

func TestARestoredPremiumImpliesTheVolThatItDidThen(t *testing.T) {
	withRig(t, Config{}, func(r *rig) {
		c := fromPremium(put("a", "X", 100, 2*day))
		r.open("X")
		r.subscribe(c)
		r.take()
		tick := makeTick(t, premiumKey(&c), atPar(1))
		r.book.Apply(tick)
		r.sleep(time.Hour)
		vol := r.frame("a").Vol[0]
		r.book.Drop(everything)
		r.set(market.Spot, "X", 101)
		r.book.Restore(tick)
		r.subscribe(c)
		r.near("vol", r.frame("a").Vol[0], vol, 1e-5)
	})
}

func TestAPremiumDoesNotOutliveItsInstrument(t *testing.T) {
	withRig(t, Config{}, func(r *rig) {
		c := fromPremium(put("a", "X", 100, 90*day))
		r.open("X")
		r.send(premiumKey(&c), atPar(5))
		r.subscribe(c)
		r.subscribe(c)
		r.wantStatus(r.take()[1], 0, OK, "")
		c.Strike = 101
		r.subscribe(c)
		r.wantStatus(r.frame("a"), 0, Waiting, "no premium")
	})
}
