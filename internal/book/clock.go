package book

import (
	"cmp"
	"time"

	"github.com/repricer/repricer/internal/market"
)

// maxClockLag is how far times to expiry may fall behind the valuation clock. While
// they stand still, a spot tick reuses each option's tables.
const maxClockLag = 990 * time.Millisecond

// limit is the first instant on the wall clock, in Unix ns, at which an input is too old, and the reason to give from then on.
type limit struct {
	at     int64
	reason string
}

var noLimit = limit{at: never}

// passed returns the reason if the input is too old, and otherwise "".
func (l limit) passed(wall int64) string {
	if wall >= l.at {
		return l.reason
	}
	return ""
}

func (l limit) earlier(other limit) limit {
	if other.at < l.at {
		return other
	}
	return l
}

// limitOf takes a tick that may be nil.
func (b *Book) limitOf(tick *market.Tick) limit {
	if tick == nil || b.config.MaxAge[tick.Kind] <= 0 {
		return noLimit
	}
	return limit{after(tick.Time.UnixNano()+1, b.config.MaxAge[tick.Kind]), b.staleReasons[tick.Kind]}
}

// lifetime is how long a group's model can be trusted.
type lifetime struct {
	// inputs are the limits of its ticks, by market.VolSource.
	inputs [2]limit
	// until is the valuation time of its next ex-date, or else of its expiry.
	until time.Time
}

// advance works out what the new ticks and the passing of time mean for each
// group, and when something next falls due.
func (u *underlying) advance() {
	b, wall := u.book, u.now.UnixNano()
	valuation := b.valuationAt(u.now)
	u.due = never
	u.moveClock(valuation)

	var drifted inputSet
	if b.config.Refresh > 0 {
		u.checkRefresh()
		if next := after(wall, b.config.Refresh); u.touchAll && (wall >= u.curvesDue || u.curvesDue > next) {
			drifted, u.curvesDue = everyInput, next
		}
		u.due = u.refreshDue
	}

	u.lagging = ""
	u.spotStale = u.await(b.limitOf(u.spot))
	shared := b.limitOf(u.yield).earlier(b.limitOf(u.schedule))
	u.agePremiums(wall)
	for _, g := range u.groups {
		u.advanceGroup(g, valuation, drifted)
		unlessVol := shared.earlier(b.limitOf(g.rateTick))
		g.inputs[market.FromPremium] = unlessVol
		g.inputs[market.FromFeed] = unlessVol.earlier(b.limitOf(g.volTick))
		for source, inputs := range g.inputs {
			if stale := cmp.Or(u.spotStale, u.await(inputs)); stale != g.shown[source] {
				g.shown[source] = stale
				g.touched |= staleTouches[source]
			}
		}
		if b.config.AsOf.IsZero() {
			u.due = min(u.due, after(wall, max(g.until.Sub(valuation), 0)))
		}
	}
}

// staleTouches are inputs that all rows of a market.VolSource need, and for FromFeed no others.
var staleTouches = [2]inputSet{market.FromFeed: volInput, market.FromPremium: everyInput}

func (u *underlying) advanceGroup(g *group, valuation time.Time, drifted inputSet) {
	g.years = max(market.Years(u.clock, g.expiry), 0)
	g.dividends, g.until = nil, g.expiry
	if due := u.schedule.Between(u.clock, g.expiry); len(due) > 0 {
		g.dividends, g.until = u.dividends[:len(due)], due[0].ExDate
	}
	if expired := !g.expiry.After(valuation); expired != g.expired {
		g.expired, g.moved = expired, everyInput
	}
	if g.moved|drifted != 0 {
		u.readValues(g, g.moved|drifted)
	}
}

// checkRefresh has every option quoted if it is time, and notes when that is next due.
func (u *underlying) checkRefresh() {
	interval, wall := u.book.config.Refresh, u.now.UnixNano()
	if interval <= 0 {
		return
	}
	// A deadline more than one interval off means that the wall clock was set back.
	next := after(wall, interval)
	if u.touchAll || wall >= u.refreshDue || u.refreshDue > next {
		u.touchAll, u.refreshDue = true, next
	}
}

// moveClock lets the clock catch up when it lags too far, and at once when an
// ex-date has passed.
func (u *underlying) moveClock(valuation time.Time) {
	passed := u.schedule.Between(u.clock, valuation)
	if lag := valuation.Sub(u.clock); lag >= 0 && lag < maxClockLag && len(passed) == 0 {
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

// await returns the reason if the limit has passed, and otherwise arranges to wake when it will.
func (u *underlying) await(l limit) string {
	reason := l.passed(u.now.UnixNano())
	if reason == "" {
		u.due = min(u.due, l.at)
	}
	return reason
}

// after adds without overflow.
func after(instant int64, wait time.Duration) int64 { return instant + min(int64(wait), never-instant) }
