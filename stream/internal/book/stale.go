package book

import (
	"cmp"
	"time"

	"github.com/repricer/repricer/internal/market"
)

// This file says why quotes are stale.

const (
	exDateReason      = "an ex-date has passed, and the spot is from before it"
	unsizedReason     = "an adjusted contract is priced as a standard one; subscribe it again with its deliverable"
	splitReason       = "a split has been applied, and the new model is not yet solved"
	passedEventReason = "an ex-date or expiry has passed, and the new model is not yet solved"
)

// doubtSpot says why the spot cannot be trusted, other than for its age, or is empty.
func (rp *repricing) doubtSpot() string {
	return rp.book.doubtTape(&rp.tape, rp.model.state.Dividends, rp.model.lastExDate, rp.now)
}

func (b *Book) doubtTape(tape *market.Tape, dividends *market.Tick, lastExDate, now time.Time) string {
	// On a frozen clock no ex-date passes, and a spot's time cannot be compared with one.
	if tape.Doubt != "" || tape.Spot == nil || !b.config.AsOf.IsZero() {
		return tape.Doubt
	}
	if tape.Spot.Time.Before(lastExDate) || len(dividends.Between(tape.Spot.Time, now)) > 0 {
		return exDateReason
	}
	return ""
}

// DoubtSpot says why quotes at a tape's spot would be stale, or is empty.
func (b *Book) DoubtSpot(tape market.Tape, dividends *market.Tick) string {
	now := b.config.Now()
	return cmp.Or(b.doubtTape(&tape, dividends, time.Time{}, now), b.limits.of(tape.Spot).passed(now))
}

// show sets the reasons for which a group's quotes are stale, given when the
// model that they are quoted on stops being trusted.
func (rp *repricing) show(g *group, model *lifetime) {
	passed := ""
	if !rp.book.valuationAt(rp.now).Before(model.until) {
		passed = passedEventReason
	}
	for source, inputs := range model.inputs {
		reason := cmp.Or(rp.spotStale, inputs.passed(rp.now), passed, rp.lagging)
		if reason != g.shown[source] {
			g.shown[source] = reason
			rp.quoteAll = true
		}
	}
}
