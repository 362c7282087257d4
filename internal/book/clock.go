package book

import (
	"cmp"
	"time"

	"github.com/repricer/repricer/internal/market"
)

// maxLag is how far times to expiry may fall behind the valuation clock. While
// they stand still, a spot tick reuses each option's tables.
const maxLag = 990 * time.Millisecond

// advance works out what the new ticks and the passing of time mean for each
// group, and when something next falls due.
func (u *underlying) advance(now time.Time) {
	config, wall := &u.book.config, now.UnixNano()
	valuation := u.book.valuationAt(now)
	u.due = never
	u.moveClock(valuation)

	var drifted inputSet
	if config.Refresh > 0 {
		// A deadline more than one interval off means that the wall clock was set back.
		next := after(wall, config.Refresh)
		if u.touchAll = u.touchAll || wall >= u.refreshDue || u.refreshDue > next; u.touchAll {
			u.refreshDue = next
			if wall >= u.curvesDue || u.curvesDue > next {
				drifted, u.curvesDue = everyInput, next
			}
		}
		u.due = u.refreshDue
	}

	spotStale := u.staleness(u.spot, wall)
	u.spotStale = spotStale != ""
	sharedStale := cmp.Or(spotStale, u.staleness(u.yield, wall), u.staleness(u.schedule, wall))
	u.agePremiums(wall)

	untilEvent := time.Duration(never)
	for _, g := range u.groups {
		g.years = max(market.Years(u.clock, g.expiry), 0)
		g.dividends = nil
		if n := len(u.schedule.Between(u.clock, g.expiry)); n > 0 {
			g.dividends = u.dividends[:n]
			untilEvent = min(untilEvent, u.schedule.Between(u.clock, g.expiry)[0].ExDate.Sub(valuation))
		}
		left := g.expiry.Sub(valuation)
		if expired := left <= 0; expired != g.expired {
			g.expired, g.moved = expired, everyInput
		}
		untilEvent = min(untilEvent, max(left, 0))
		if g.moved|drifted != 0 {
			u.readValues(g, g.moved|drifted)
		}

		stale := cmp.Or(sharedStale, u.staleness(g.rateTick, wall))
		if stale != g.stale[market.FromPremium] {
			g.stale[market.FromPremium], g.touched = stale, everyInput
		}
		if stale = cmp.Or(stale, u.staleness(g.volTick, wall)); stale != g.stale[market.FromFeed] {
			g.stale[market.FromFeed], g.touched = stale, g.touched|volInput
		}
	}
	if config.AsOf.IsZero() {
		u.due = min(u.due, after(wall, untilEvent))
	}
}

// moveClock lets the clock catch up when it lags too far, and at once when an
// ex-date has passed.
func (u *underlying) moveClock(valuation time.Time) {
	passed := u.schedule.Between(u.clock, valuation)
	if lag := valuation.Sub(u.clock); lag >= 0 && lag < maxLag && len(passed) == 0 {
		return
	}
	if len(passed) > 0 {
		u.lastExDate = passed[len(passed)-1].ExDate
		for _, g := range u.groups {
			if !passed[0].ExDate.After(g.expiry) {
				g.touched |= dividendInput
			}
		}
	}
	u.clock, u.dividends = valuation, dividendsFrom(u.schedule, valuation)
}

// staleness returns the reason if the tick is too old, and otherwise arranges
// to wake when it will be.
func (u *underlying) staleness(tick *market.Tick, wall int64) string {
	due := u.book.staleAt(tick)
	if wall >= due {
		return u.book.staleReasons[tick.Kind]
	}
	u.due = min(u.due, due)
	return ""
}

// staleAt is the first instant, in Unix ns, at which the tick is older than its limit.
func (b *Book) staleAt(tick *market.Tick) int64 {
	if tick == nil || b.config.MaxAge[tick.Kind] <= 0 {
		return never
	}
	return after(tick.Time.UnixNano()+1, b.config.MaxAge[tick.Kind])
}

// after adds without overflow.
func after(instant int64, wait time.Duration) int64 { return instant + min(int64(wait), never-instant) }
