package book

import (
	"cmp"
	"time"

	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/stream/internal/ticks"
)

// This file is how an underlying takes in subscriptions and ticks.

// collect starts a repricing: it takes in the subscriptions, and then freezes the
// market for them. It leaves the book if no option is left.
func (u *underlying) collect() (alive bool) {
	select {
	case <-u.wake:
	default:
	}
	u.repricing.begin(u.book.config.Now())
	replaced, changedAt, alive := u.takeSubscriptions()
	if !alive {
		return false
	}
	var needs *ticks.Needs
	if !changedAt.IsZero() {
		needs = u.roster.needs()
	}
	var ids []string
	for _, r := range replaced {
		ids = append(ids, r.contract.ID)
	}
	update := &u.update
	u.watch.Take(update, needs, ids)

	u.repricing.now = update.Time
	u.repricing.takeTape(update.Tape, update.Received)
	split := update.SplitFactor != u.model.state.SplitFactor
	if split {
		u.roster.split(update.SplitFactor, update.Time)
	}
	u.model.take(update.State, u.roster.groups)
	u.fitter.forget(func(g *group) bool { return split || g.newValues&dividendInput != 0 })
	u.fitter.adopt()
	for i := 0; needs != nil && i < len(u.roster.groups); i++ {
		u.roster.groups[i].fit.note(update.Time, false)
	}
	u.withdrawDoubted(update.Doubted, unbound)
	for i, r := range replaced {
		r.setPayoff(update.SplitFactor)
		u.takePremium(r, update.Asked[i])
	}
	u.takeChangedPremiums(update.Changed)
	u.lag.begin(earliest(changedAt, update.ChangedAt))
	return true
}

// takeSubscriptions empties the inbox. It returns the rows that have a new
// contract, and the time of the first change, which is zero if there was none.
func (u *underlying) takeSubscriptions() (replaced []*row, changedAt time.Time, alive bool) {
	b, in := u.book, &u.inbox
	b.mu.Lock()
	defer b.mu.Unlock()
	if in.options == 0 || b.closed {
		delete(b.underlyings, u.name)
		b.seqFloor = max(b.seqFloor, u.roster.quotes.Seq)
		return nil, changedAt, false
	}
	u.dropped.Store(false)
	u.takeUrgent(unbound)
	if len(in.changes) > 0 {
		replaced = u.roster.apply(in.changes, u.repricing.now)
		clear(in.changes)
		in.changes = in.changes[:0]
	}
	changedAt, in.changedAt = in.changedAt, time.Time{}
	return replaced, changedAt, true
}

// takeUrgent reads what in the inbox needs no solving. The caller holds Book.mu.
func (u *underlying) takeUrgent(recalled standing) {
	in := &u.inbox
	u.roster.quotes.Epoch = in.epoch
	if in.requote {
		in.requote = false
		u.repricing.quoteAll = true
		u.fitter.news = true
	}
	for _, o := range in.withdrawn {
		o.recalled = false
		u.roster.withdraw(o.row, recalled, u.repricing.now)
	}
	clear(in.withdrawn)
	in.withdrawn = in.withdrawn[:0]
}

// rowOf returns an option's row, or nil if it has none here or is about to change. The caller holds Book.mu.
func (u *underlying) rowOf(id string) *row {
	o := u.book.options[id]
	if o == nil || o.underlying != u || o.queued {
		return nil
	}
	return o.row
}

// withdrawDoubted stops quoting on premiums that can no longer be trusted.
func (u *underlying) withdrawDoubted(ids []string, to standing) {
	if len(ids) == 0 {
		return
	}
	u.book.mu.Lock()
	defer u.book.mu.Unlock()
	for _, id := range ids {
		if r := u.rowOf(id); r != nil {
			u.roster.withdraw(r, to, u.repricing.now)
		}
	}
}

func (u *underlying) takeChangedPremiums(premiums []*market.Tick) {
	if len(premiums) == 0 {
		return
	}
	u.book.mu.Lock()
	defer u.book.mu.Unlock()
	for _, tick := range premiums {
		if r := u.rowOf(tick.ID); r != nil {
			u.takePremium(r, tick)
		}
	}
}

// takePremium has a row priced again with its market price, which is nil if it has none.
func (u *underlying) takePremium(r *row, tick *market.Tick) {
	if r.standing == withheld {
		r.standing = unbound
	}
	r.markUpdate()
	wasTrusted := r.premium != nil && r.premium.tick.Doubt == ""
	r.group.fit.note(u.repricing.now, wasTrusted && tick != nil && tick.Doubt != "")
	if !u.roster.setPremium(r, tick) {
		return
	}
	b := u.book
	if seen := b.valuationAt(tick.Received); b.valuationAt(u.repricing.now).Sub(seen) > maxClockLag {
		r.premium.at = seen
	}
	u.alarm.premiumDue = min(u.alarm.premiumDue, b.limits.of(tick).at)
	u.model.noteTime(tick)
}

// peek takes in what cannot wait for a model that is being solved: the spot, the
// time, and options that must no longer be quoted as they are.
func (u *underlying) peek() {
	b, rp := u.book, &u.repricing
	rp.now = b.config.Now()
	b.mu.Lock()
	u.takeUrgent(withheld)
	changedAt := u.inbox.changedAt
	b.mu.Unlock()

	tape, news := u.watch.TakeTape()
	switch {
	case rp.tape.Spot == nil: // a first spot changes which options can be priced
	case tape.SplitFactor != rp.tape.SplitFactor:
		rp.tape.Doubt = splitReason // its spots are not for this model's shares
	default:
		rp.takeTape(tape, news.Received)
	}
	u.withdrawDoubted(news.Doubted, withheld)
	rp.lagging = b.limits.lagReason(u.lag.at(rp.now, earliest(changedAt, news.ChangedAt)))
	rp.spotStale = cmp.Or(rp.doubtSpot(), b.limits.of(rp.tape.Spot).passed(rp.now))
	rp.quoteAll = u.alarm.refresh(rp.now, rp.quoteAll)
}
