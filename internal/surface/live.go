package surface

import (
	"math"
	"slices"
	"time"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/num/units"
)

// This file refits a live chain. Each of its quotes has a spot and a time of its own, and the caller
// prices their options on the last fit, for Estimate. So a Refit itself solves next to nothing.

// Seen is a quote with the market in which it was seen.
type Seen struct {
	Quote
	Spot, Years float64
	// Time is in Unix ns. Old is set once that is past the caller's limit.
	Time int64
	Old  bool
	// Vols is nil if its option has had no price.
	Vols *Vols
}

// Change is what has happened to an expiry since its last fit.
type Change uint8

// The changes, each of which includes the one before.
const (
	Unchanged Change = iota
	Reimplied        // its Vols have been estimated again, as its last slice asked
	Requoted         // its quotes or its rate have moved
)

// LiveExpiry has time left, and valid quotes.
type LiveExpiry struct {
	Years, Rate float64
	Quotes      []Seen
	// Last is nil at first.
	Last   *LiveSlice
	Change Change
}

// LiveChain is what is refitted. Its expiries are in order of time.
type LiveChain struct {
	// LastSpot is that of the last LiveSurface.
	Spot, LastSpot float64
	Dividends      []engine.Dividend
	Expiries       []LiveExpiry
	// Floating says that smiles move with the forward. Otherwise each strike keeps its vol.
	Floating bool
}

// LiveSlice is the fit of a LiveExpiry. It has no Options, Results or Spreads, and never changes.
// Its Yield and Forward are NaN until its quotes or its neighbours give them.
type LiveSlice struct {
	Slice
	// Time is that of the quotes that it rests on, in Unix ns.
	Time int64
	// Doubt says why its smile cannot be trusted. It is usually empty.
	Doubt string
	// Unsettled is set if it is so far from where the Vols were estimated that they must be estimated again.
	Unsettled bool

	parity parity
	// level is that for which the knots were spread.
	level float64
	// moves counts the times that it was Unsettled since it was Requoted.
	moves int
	// pressed is set if a neighbour keeps it from some quote.
	pressed bool
}

// LiveSurface has one slice for each expiry. One that has not changed is that expiry's Last.
type LiveSurface struct {
	// Spot is the one that the forwards are for. It is within a tenth of a percent of the chain's.
	Spot float64
	// ImpliedSpot is 0 unless the quotes contradict the spot by far.
	ImpliedSpot float64
	Slices      []*LiveSlice
}

// refit is the work of one Refit.
type refit struct {
	common
	expiries []*liveExpiry
}

// Refit starts from the last fit, and leaves alone the expiries that it can.
func Refit(pricer *engine.Pricer, chain *LiveChain) LiveSurface {
	r := newRefit(chain, pricer)
	r.startYields()
	for _, strikes := range strikesNeeded {
		r.leastStrikes = strikes
		r.fitSmiles()
		if slices.ContainsFunc(r.expiries, func(e *liveExpiry) bool { return e.Status == Fitted || e.Status == Pending }) {
			break
		}
	}
	r.fillGaps()
	surface := LiveSurface{Spot: r.spot, ImpliedSpot: r.impliedSpot()}
	for _, e := range r.expiries {
		surface.Slices = append(surface.Slices, e.result())
	}
	return surface
}

func newRefit(chain *LiveChain, pricer *engine.Pricer) *refit {
	r := &refit{common: common{spot: chain.LastSpot, dividends: chain.Dividends}}
	outdated := chain.outdated()
	if outdated {
		r.spot = chain.Spot
	}
	for i := range chain.Expiries {
		e := r.newLiveExpiry(&chain.Expiries[i], outdated)
		e.pricer, e.floating = pricer, chain.Floating
		r.expiries = append(r.expiries, e)
	}
	return r
}

// outdated reports whether the last fit is of a market too far off for new smiles to be compared with its own.
func (c *LiveChain) outdated() bool {
	const mostMove = 1e-3
	const mostAge = float64(time.Minute) / float64(units.Year)
	near := func(a, b float64) bool { return math.Abs(a/b-1) <= mostMove }
	return !near(c.Spot, c.LastSpot) || slices.ContainsFunc(c.Expiries, func(e LiveExpiry) bool {
		if e.Last == nil || !e.Last.HasSmile() {
			return false
		}
		return e.Last.Years-e.Years > mostAge || !near(e.Last.Forward, Forward(c.Spot, e.Rate, e.Last.Yield, e.Years, c.Dividends))
	})
}

// startYields gives a first yield to the expiries that have quotes and no yield.
func (r *refit) startYields() {
	var starting []*liveExpiry
	var known []float64
	for _, e := range r.expiries {
		if e.open && math.IsNaN(e.Yield) && len(e.quotes) > 0 {
			starting = append(starting, e)
			e.setYield(e.yieldOfPairs())
		}
		if e.parity.exists() && !math.IsNaN(e.Yield) {
			known = append(known, e.Yield)
		}
	}
	r.priorYield = priorOf(known)
	for _, e := range starting {
		e.setYield(e.shrunk(e.Yield))
	}
}

// fitSmiles goes from the longest expiry to the shortest, as the fit of a saved chain does.
func (r *refit) fitSmiles() {
	var above *liveExpiry
	for i, e := range slices.Backward(r.expiries) {
		var limits bounds
		if above != nil {
			limits.ceiling = above.Smile
		}
		if e.Status == Fitted && !e.open && above != nil && above.open && above.floor != e && (e.pressed || !limits.admit(e.Smile)) {
			e.reopen()
		}
		if e.open && !math.IsNaN(e.Yield) {
			e.fit(limits, r.settledBefore(i))
		}
		if e.Status == Fitted {
			above = e
		}
	}
}

// settledBefore returns the fitted expiry before the one at an index, if that need not change. It may be nil.
func (r *refit) settledBefore(index int) *liveExpiry {
	for _, e := range slices.Backward(r.expiries[:index]) {
		switch {
		case e.open || e.pressed:
			return nil
		case e.Status == Fitted:
			return e
		}
	}
	return nil
}

// fillGaps has the expiries borrow that could not be fitted. One with no quote at all borrows only between
// two others: beyond them its own quotes are more likely on their way.
func (r *refit) fillGaps() {
	var before *liveExpiry
	moved := false // some expiry since the last fitted one is open, that one included
	for i, e := range r.expiries {
		if e.Status == Fitted {
			before, moved = e, e.open
			continue
		}
		var after *liveExpiry
		rest := r.expiries[i:]
		if next := slices.IndexFunc(rest, func(e *liveExpiry) bool { return e.Status == Fitted }); next >= 0 {
			after, rest = rest[next], rest[:next+1]
		}
		moved = moved || slices.ContainsFunc(rest, func(e *liveExpiry) bool { return e.open })
		if e.Status != Pending && moved {
			e.reopen()
			e.borrowLive(before, after)
		}
		if e.Status == Borrowed {
			before = e
		}
	}
}

func (r *refit) impliedSpot() float64 {
	// A smaller gap may be a matter of timing, and the yields take it up.
	const leastShift = 0.0025
	var line spotLine
	for _, e := range r.expiries {
		if e.parity.exists() {
			line.add(&e.expiry, e.parity.forward, r.spot)
		}
	}
	// The dearer a borrow, the further its term structure is from a line.
	shift, doubt, yield := line.solve()
	if math.Abs(shift) > max(leastShift, significant*doubt*max(math.Abs(yield)/yieldSpread, 1)) {
		return r.spot * math.Exp(shift)
	}
	return 0
}
