package book

import (
	"slices"

	"github.com/repricer/repricer/internal/market"
)

// publish gives the touched rows, if there are any, a seq and hands them to the Sink.
func (u *underlying) publish(w *worker) {
	q, sink := &u.quotes, &u.book.config.Sink
	quoted := len(u.rows)
	if !u.everyRow() {
		quoted = len(u.touchedRows(w, noneLeftOut))
	}
	if quoted == 0 || u.dropped.Load() {
		return
	}
	q.Seq++
	q.Spot, q.Time = u.spot.At(0), u.book.valuationAt(u.now).UnixNano()
	q.Received, q.Count = u.received, 0
	for _, g := range u.groups {
		if !g.expired {
			q.Count += g.rows
		}
	}
	u.book.quotes.Add(uint64(quoted)) //nolint:gosec // A count is not negative.
	if sink.Chain != nil && u.publishing[market.PublishOption] < len(u.rows) {
		u.selectRows(w, market.PublishOption)
		u.guard(func() { sink.Chain(&w.view) })
	}
	if sink.Options != nil && u.publishing[market.PublishChain] < len(u.rows) {
		if u.selectRows(w, market.PublishChain); w.view.Len() > 0 {
			u.guard(func() { sink.Options(&w.view) })
		}
	}
}

func (u *underlying) everyRow() bool { return u.touchAll && u.absent.Load() == 0 }

const noneLeftOut market.Publish = 255

// selectRows makes w.view the touched rows, but for those of one way to publish.
// When that is every row, as after a spot tick, nothing is copied.
func (u *underlying) selectRows(w *worker, leftOut market.Publish) {
	if u.everyRow() && u.publishing[leftOut] == 0 {
		w.view = u.quotes.trimmed(u.premiums > 0)
	} else {
		w.view = u.gather(&w.frame, u.touchedRows(w, leftOut))
	}
}

// touchedRows leaves out the rows that lack a solution, for as long as a model may lag.
func (u *underlying) touchedRows(w *worker, leftOut market.Publish) []int {
	w.rows = w.rows[:0]
	patience := u.book.config.MaxLag
	for _, p := range u.pieces {
		if !p.touched && !u.touchAll {
			continue
		}
		for _, r := range p.rows {
			excused := r.absentSince != 0 && (patience <= 0 || u.now.UnixNano() <= after(r.absentSince, patience))
			if (u.touchAll || r.touched) && !excused && r.standing != withheld && u.quotes.Publish[r.index] != leftOut {
				w.rows = append(w.rows, r.index)
			}
		}
	}
	slices.Sort(w.rows)
	return w.rows
}

// gather copies the quotes of the given rows into scratch, and returns a view of it.
func (u *underlying) gather(scratch *Frame, rows []int) Frame {
	scratch.gather(&u.quotes, rows)
	return scratch.trimmed(u.premiums > 0 && slices.ContainsFunc(rows, func(i int) bool { return u.rows[i].premium != nil }))
}

func (u *underlying) untouch() {
	for _, p := range u.pieces {
		if p.touched {
			for _, r := range p.rows {
				r.touched = false
			}
			p.touched = false
		}
	}
}
