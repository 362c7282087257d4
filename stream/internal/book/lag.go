package book

import (
	"sync/atomic"
	"time"
)

// lag measures how long an underlying's quotes have lacked a change of its model.
// Any goroutine may read it.
type lag struct {
	// since is the wall time, in Unix ns, of the oldest change that has been taken in
	// but is not yet quoted. It is 0 if there is none.
	since atomic.Int64
}

// begin starts the lag at a time, unless that is zero or it has started.
func (l *lag) begin(changedAt time.Time) {
	if !changedAt.IsZero() {
		l.since.CompareAndSwap(0, changedAt.UnixNano())
	}
}

func (l *lag) end() { l.since.Store(0) }

// at is the lag, given the time of the oldest change that has yet to be taken in, or zero.
func (l *lag) at(now, waiting time.Time) time.Duration {
	if since := l.since.Load(); since != 0 {
		return time.Duration(now.UnixNano() - since)
	}
	if waiting.IsZero() {
		return 0
	}
	return now.Sub(waiting)
}

// earliest returns the earlier of two times, of which a zero one does not count.
func earliest(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}
