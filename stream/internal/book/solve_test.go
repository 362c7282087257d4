package book

import (
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/repricer/repricer/boundarycache"
	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/market/quote"
)

// gate holds up every solve of a model with dividends while it is shut.
type gate struct{ shut atomic.Pointer[chan struct{}] }

func (r *rig) gate() *gate {
	g := new(gate)
	r.beforeUpdate(func(options []engine.Option) {
		if shut := g.shut.Load(); shut != nil && len(options) > 0 && len(options[0].Dividends) > 0 {
			<-*shut
		}
	})
	r.beforeClose = g.open
	return g
}

func (g *gate) close() { g.shut.Store(new(make(chan struct{}))) }

func (g *gate) open() {
	if shut := g.shut.Swap(nil); shut != nil {
		close(*shut)
	}
	synctest.Wait()
}

// openPaying opens X with a dividend of 1 after the given time, and returns it as the engine takes it.
func (r *rig) openPaying(in time.Duration) []engine.Dividend {
	r.open("X")
	r.send(keyOf(market.Dividends, "X"), dividends(in, 1))
	return []engine.Dividend{{Years: market.Years(time.Now(), time.Now().Add(in)), Amount: 1}}
}

func TestSpotsAreQuotedOnTheLastModelUntilItLagsTooFar(t *testing.T) {
	withRig(t, Config{MaxLag: 2 * time.Second, AsOf: time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)}, func(r *rig) {
		gate, schedule := r.gate(), r.openPaying(30*day)
		c := put("a", "X", 100, 90*day)
		r.subscribe(c)
		r.take()

		gate.close()
		r.set(market.Rate, "USD", 0.06)
		r.sleep(grace)
		r.silent()
		r.set(market.Spot, "X", 101)
		f := r.frame("a")
		r.wantStatus(f, 0, quote.OK, "")
		r.near("spot", f.Spot, 101, 0)
		r.near("rate", f.Numbers[quote.Rate][0], 0.05, 0)
		r.wantFresh(f, 0, c, schedule, nil)

		r.sleep(time.Second)
		r.silent()
		r.near("lag", r.book.Stats().ModelLag.Seconds(), 1+grace.Seconds(), 0)
		r.sleep(time.Second + recheck)
		r.wantStatus(r.frame("a"), 0, quote.Stale, "the model is more than 2s behind")

		gate.open()
		f = r.frame("a")
		r.wantStatus(f, 0, quote.OK, "")
		r.near("rate", f.Numbers[quote.Rate][0], 0.06, 0)
		r.wantFresh(f, 0, c, schedule, nil)
		r.near("lag", r.book.Stats().ModelLag.Seconds(), 0, 0)
	})
}

func TestASpotWaitsAMomentForANewModel(t *testing.T) {
	withRig(t, Config{}, func(r *rig) {
		gate := r.gate()
		r.openPaying(30 * day)
		r.subscribe(put("a", "X", 100, 90*day))
		r.take()
		gate.close()
		r.set(market.Rate, "USD", 0.06)
		r.set(market.Spot, "X", 101)
		r.silent()
		gate.open()
		if f := r.frame("a"); f.Spot != 101 || f.Numbers[quote.Rate][0] != 0.06 {
			t.Errorf("got %+v", f)
		}
	})
}

func TestAModelIsSwappedInWholeAndARequestWaitsForIt(t *testing.T) {
	withRig(t, Config{}, func(r *rig) {
		gate := r.gate()
		r.openPaying(45 * day) // the first expiry has no dividend, and needs no slow work
		r.subscribe(puts("X", 2*pieceRows)...)
		r.take()
		gate.close()
		r.set(market.Rate, "USD", 0.06)
		r.sleep(grace)
		r.set(market.Rate, "USD", 0.07)
		r.set(market.Spot, "X", 101)
		var snapshot atomic.Pointer[quote.Set]
		go func() {
			f, _, _ := r.book.Snapshot(r.Context(), "X", "", 1000)
			snapshot.Store(f)
		}()
		synctest.Wait()
		if snapshot.Load() != nil {
			t.Fatal("a request was answered from the old model")
		}
		gate.open()
		var rates []float64
		for _, f := range append(r.take(), snapshot.Load()) {
			if f.Len() != 2*pieceRows {
				t.Fatalf("a frame has %d rows", f.Len())
			}
			rates = append(rates, slices.Compact(f.Numbers[quote.Rate])...)
		}
		if want := []float64{0.05, 0.06, 0.07, 0.07}; !slices.Equal(rates, want) {
			t.Errorf("the frames had the rates %v, want %v", rates, want)
		}
	})
}

func TestWhatIsNoLongerTrueIsNotQuotedOnTheLastModel(t *testing.T) {
	withRig(t, Config{}, func(r *rig) {
		gate, schedule := r.gate(), r.openPaying(30*day)
		kept := put("kept", "X", 100, 90*day)
		replaced := put("replaced", "X", 100, 90*day)
		removed := put("removed", "X", 100, 90*day)
		suspect := fromPremium(put("doubted", "X", 100, 90*day))
		r.send(suspect.PremiumKey(), atPar(5))
		r.subscribe(kept, replaced, removed, suspect)
		r.take()

		gate.close()
		r.set(market.Rate, "USD", 0.06)
		r.sleep(grace)
		replaced.Strike = 120
		r.subscribe(replaced, put("new", "X", 90, 90*day))
		r.book.Unsubscribe([]string{"removed"})
		spike := makeTick(t, suspect.PremiumKey(), doubted(value(5)))
		r.apply(spike, makeTick(t, keyOf(market.Spot, "X"), value(101)))
		synctest.Wait()
		r.frame("kept")

		gate.open()
		frames := r.take()
		if len(frames) != 2 || !slices.Equal(frames[0].ID, []string{"kept"}) {
			t.Fatalf("got %+v", frames)
		}
		last := frames[1]
		r.wantFresh(last, slices.Index(last.ID, "replaced"), replaced, schedule, nil)
		r.wantStatus(last, slices.Index(last.ID, "doubted"), quote.Stale, farSpot)
		r.wantStatus(last, slices.Index(last.ID, "new"), quote.OK, "")
	})
}

func TestTheLastModelIsStaleOnceItsExDateHasPassed(t *testing.T) {
	withRig(t, Config{}, func(r *rig) {
		gate := r.gate()
		r.openPaying(time.Second)
		r.subscribe(put("a", "X", 100, 90*day))
		r.take()
		gate.close()
		r.set(market.Rate, "USD", 0.06)
		r.sleep(time.Second + recheck)
		r.wantStatus(r.frame("a"), 0, quote.Stale, exDateReason)
		r.set(market.Spot, "X", 100)
		r.wantStatus(r.frame("a"), 0, quote.Stale, passedEventReason)
		gate.open()
		frames := r.take()
		r.wantStatus(frames[0], 0, quote.Stale, "an ex-date or expiry has passed")
		r.wantStatus(frames[1], 0, quote.OK, "")
		if method := frames[1].Method[0]; method != engine.MethodFPB {
			t.Errorf("the method is %v after the dividend", method)
		}
	})
}

func TestTheLastModelAgesWithItsOwnTicks(t *testing.T) {
	var config Config
	config.MaxAge[market.Rate] = time.Minute
	withRig(t, config, func(r *rig) {
		gate := r.gate()
		r.openPaying(30 * day)
		r.subscribe(put("a", "X", 100, 90*day))
		r.sleep(2 * time.Minute)
		r.take()
		gate.close()
		r.set(market.Rate, "USD", 0.06)
		r.set(market.Spot, "X", 101)
		r.sleep(grace)
		r.wantStatus(r.frame("a"), 0, quote.Stale, "rate is older")
		gate.open()
		r.wantStatus(r.frame("a"), 0, quote.OK, "")
	})
}

func TestASpotThatLeavesSomeGridsHoldsUpOnlyTheirOptions(t *testing.T) {
	withRig(t, Config{MaxLag: time.Second}, func(r *rig) {
		gate, schedule := r.gate(), r.openPaying(30*day)
		far := put("far", "X", 100, 90*day)
		r.subscribe(append(puts("X", leastPieceRows)[1:], put("near", "X", 100, 20*day), far)...)
		r.take()
		gate.close()
		r.set(market.Spot, "X", 40)
		r.sleep(grace)
		if f := r.take()[0]; f.Spot != 40 || !slices.Contains(f.ID, "near") || slices.Contains(f.ID, "far") {
			t.Fatalf("got %v at %v", f.ID, f.Spot)
		}
		r.sleep(time.Second + recheck)
		f := r.take()[0]
		r.wantStatus(f, slices.Index(f.ID, "far"), quote.Waiting, "its model is being solved")
		gate.open()
		f = r.take()[0]
		r.wantStatus(f, slices.Index(f.ID, "far"), quote.OK, "")
		r.wantFresh(f, slices.Index(f.ID, "far"), far, schedule, nil)
	})
}

func TestBandsAreRenewedBeforeTheyAreNeeded(t *testing.T) {
	withRig(t, Config{}, func(r *rig) {
		var solvedForQuotes atomic.Uint64
		r.book.update = func(chain *boundarycache.Chain, pricer *engine.Pricer, options []engine.Option) {
			before := r.cache.Stats().SolvesTRBDF2
			chain.Update(pricer, options)
			solvedForQuotes.Add(r.cache.Stats().SolvesTRBDF2 - before)
		}
		r.openPaying(20 * day)
		r.subscribe(puts("X", 20)...)
		if solvedForQuotes.Swap(0) == 0 {
			t.Fatal("the first quotes needed no grid")
		}
		before := r.solves()
		for minute := range 30 {
			r.set(market.Rate, "USD", 0.05+1e-4*float64(minute))
			for range 6 {
				r.sleep(10 * time.Second)
				r.set(market.Spot, "X", 100)
			}
		}
		if solves := solvedForQuotes.Load(); solves > 0 || r.solves() == before {
			t.Errorf("quotes waited for %d of %d solves", solves, r.solves()-before)
		}
	})
}

func TestStaleQuotesComeLessOftenWhileEverySolverIsBusy(t *testing.T) {
	withRig(t, Config{MaxLag: time.Second}, func(r *rig) {
		gate := r.gate()
		r.openPaying(30 * day)
		r.subscribe(put("a", "X", 100, 90*day))
		gate.close()
		r.set(market.Rate, "USD", 0.06)
		r.sleep(time.Second + recheck)
		r.take()
		r.set(market.Spot, "X", 101)
		r.wantStatus(r.frame("a"), 0, quote.Stale, "behind")

		var busy []*worker
		for w := r.book.slow.idle(); w != nil; w = r.book.slow.idle() {
			busy = append(busy, w)
		}
		r.set(market.Spot, "X", 102)
		r.frame("a")
		r.set(market.Spot, "X", 103)
		r.set(market.Spot, "X", 104)
		r.silent()
		r.sleep(staleEvery)
		r.near("spot", r.frame("a").Spot, 104, 0)

		r.set(market.Spot, "X", 105)
		r.silent()
		for _, w := range busy {
			r.book.slow <- w
		}
		gate.open()
		frames := r.take()
		last := frames[len(frames)-1]
		r.wantStatus(last, 0, quote.OK, "")
		r.near("spot", last.Spot, 105, 0)
	})
}
