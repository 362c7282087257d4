package book

import (
	"cmp"
	"slices"
	"time"
)

// Slow work never stands before a spot. It runs on the solvers, which have the
// rows' premiums and the pieces' next chains to themselves, and read the rows and
// groups. Until they are done the underlying changes none of that: it takes in
// only spots, and quotes them on the model that it has.

const (
	// grace is how long a spot waits for a new model, before it is quoted on the last.
	// Most are ready by then, and their options are quoted only once.
	grace = 2 * time.Millisecond
	// watch is how often quotes are checked for staleness while a model is being solved.
	watch = 100 * time.Millisecond
)

const passedEventReason = "an ex-date or expiry has passed, and the new model is not yet solved"

// solve has the pieces solved, and quotes spots meanwhile. It reports false if the book is closing.
func (u *underlying) solve(pieces []*piece) bool {
	b := u.book
	for _, p := range pieces {
		u.hideUnpriced(p)
		if !p.slow {
			continue
		}
		if p.next == nil {
			p.next = b.config.Cache.NewChain()
		}
		if p.chain != nil {
			p.next.CopyFrom(p.chain)
		}
	}
	slices.Reverse(pieces) // the later expiries take longest, and should not be left to the end
	u.solving, u.peeked = true, true
	defer func() { u.solving = false }()
	go func() {
		t := turn{pool: b.slow}
		t.begin()
		u.solvers.run(&t, pieces)
		t.end()
		u.solved <- struct{}{}
	}()

	patient := true
	u.timer.Reset(grace)
	for {
		select {
		case <-u.solved:
			return !b.isClosing()
		case <-u.timer.C:
			patient = false
			u.timer.Reset(watch)
		case <-u.wake:
			if patient {
				continue
			}
		}
		u.quoteMeanwhile()
	}
}

// hideUnpriced keeps a piece's rows from repeating a reason for having no price that may no longer hold.
func (u *underlying) hideUnpriced(p *piece) {
	if !p.dirty {
		return
	}
	for _, r := range p.rows {
		status := u.quotes.Status[r.index]
		if r.touched && r.standing == bound && (status == Waiting || status == Failed) {
			u.withdraw(r, unbound)
		}
	}
}

// solvePiece does a piece's slow work.
func (u *underlying) solvePiece(w *worker, p *piece) {
	if p.dirty {
		u.implyVols(w, p)
		u.borrowVols(w, p)
	}
	if !p.slow {
		return
	}
	u.listOptions(w, p)
	p.solved = u.guard(func() { u.book.update(p.next, w.pricer, w.options) })
	if !p.solved {
		w.renew()
	}
}

// quoteMeanwhile quotes every option on the last model, if there is a reason to.
func (u *underlying) quoteMeanwhile() {
	t := turn{pool: u.book.quick}
	t.begin()
	defer t.end()
	u.peek()
	for _, g := range u.groups {
		u.show(g, &g.quoted)
	}
	if !u.touchAll || int(u.absent.Load()) == len(u.rows) && u.quotes.Seq == u.firstSeq {
		return
	}
	u.quoters.job, u.quoters.heavy = (*underlying).quote, false
	if u.quoters.run(&t, append(u.quoters.pieces[:0], u.pieces...)) {
		u.publish(t.worker)
	}
	u.touchAll = false
}

// resume gets ready to quote the model that has just been solved, at the newest spot.
func (u *underlying) resume() {
	u.peek()
	u.modelSpot = u.spot.At(0)
	for _, g := range u.groups {
		u.show(g, &g.lifetime)
	}
	for _, p := range u.solvers.pieces {
		for _, r := range p.rows {
			if r.premium != nil && r.premium.revised {
				r.premium.revised = false
				r.touch()
			}
		}
	}
}

// peek takes in what cannot wait for a model that is being solved: the spot, the
// time, and options that must no longer be quoted as they are.
func (u *underlying) peek() {
	b := u.book
	b.mu.Lock()
	defer b.mu.Unlock()
	u.takeUrgent(withheld)
	if u.spot != nil { // a first spot changes which options can be priced
		u.readSpot()
	}
	switch {
	case !u.solving:
		u.inbox.takenAt = time.Time{}
	case u.inbox.takenAt.IsZero(): // only time or the spot has called for this model
		u.inbox.takenAt, u.tookChange = u.now, true
	}
	u.lagging = ""
	if start := u.inbox.lagStart(); b.config.MaxLag > 0 && !start.IsZero() && u.now.Sub(start) > b.config.MaxLag {
		u.lagging = b.lagReason
	}
	u.spotStale = b.limitOf(u.spot).passed(u.now.UnixNano())
	u.checkRefresh()
}

// show sets the reasons for which a group's quotes are stale, given when the
// model that they are quoted on stops being trusted.
func (u *underlying) show(g *group, model *lifetime) {
	wall, passed := u.now.UnixNano(), ""
	if !u.book.valuationAt(u.now).Before(model.until) {
		passed = passedEventReason
	}
	for source, inputs := range model.inputs {
		reason := cmp.Or(u.spotStale, inputs.passed(wall), passed, u.lagging)
		if reason != g.shown[source] {
			g.shown[source] = reason
			u.touchAll = true
		}
	}
}
