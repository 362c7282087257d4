package book

import (
	"time"
)

// alarm wakes an underlying when something falls due without a tick.
type alarm struct {
	timer *time.Timer
	// interval is Config.Refresh.
	interval time.Duration
	// Deadlines on the wall clock, in Unix ns. due is the earliest of all.
	refreshDue, curvesDue, premiumDue, due int64
}

func (a *alarm) init(refresh time.Duration) {
	*a = alarm{timer: time.NewTimer(never), interval: refresh, premiumDue: never}
}

// set starts the timer for what is due next.
func (a *alarm) set(now time.Time) {
	// Timers run on the monotonic clock: waking now and then catches a jump of the wall clock.
	const longestSleep = 10 * time.Second
	a.timer.Reset(min(time.Duration(a.due-now.UnixNano()), longestSleep))
}

// recur reports whether a recurring deadline has come, or is forced, and if so sets the next.
func (a *alarm) recur(due *int64, now time.Time, forced bool) bool {
	if a.interval <= 0 {
		return forced
	}
	// A deadline more than one interval off means that the wall clock was set back.
	next := after(now.UnixNano(), a.interval)
	if forced || now.UnixNano() >= *due || *due > next {
		*due = next
		return true
	}
	return false
}

// refresh reports whether every option is to be quoted: if it is anyway, or it is time.
func (a *alarm) refresh(now time.Time, anyway bool) bool { return a.recur(&a.refreshDue, now, anyway) }

// restart forgets the deadlines that advance works out anew.
func (a *alarm) restart() {
	a.due = never
	if a.interval > 0 {
		a.due = a.refreshDue
	}
}

// await returns the reason if the limit has passed, and otherwise arranges to wake when it will.
func (a *alarm) await(l limit, now time.Time) string {
	reason := l.passed(now)
	if reason == "" {
		a.due = min(a.due, l.at)
	}
	return reason
}

// agePremiums marks the market prices that have grown too old.
func (a *alarm) agePremiums(rows []*row, limits *ageLimits, now time.Time) {
	if wall := now.UnixNano(); wall >= a.premiumDue {
		a.premiumDue = never
		for _, r := range rows {
			p := r.premium
			if p == nil || p.stale {
				continue
			}
			if due := limits.of(p.tick).at; wall < due {
				a.premiumDue = min(a.premiumDue, due)
			} else {
				p.stale = true
				r.markUpdate()
				r.group.fit.note(now, false)
			}
		}
	}
	a.due = min(a.due, a.premiumDue)
}
