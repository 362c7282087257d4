package book

import (
	"time"

	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/wake"
)

// option is a subscription. Book.mu guards it.
type option struct {
	// contract is nil once the option has been removed.
	contract   *market.Contract
	underlying *underlying
	// row is nil until the underlying has taken it in.
	row *row
	// These are set while it is among its underlying's changes, and among the withdrawn.
	queued, recalled bool
}

// inbox is what the book tells an underlying between repricings. Book.mu guards it.
type inbox struct {
	// options counts the subscriptions.
	options int
	// changes are options that were added, replaced or removed.
	changes []*option
	// withdrawn are those among them that must not be quoted as they were.
	withdrawn []*option
	// changedAt is the wall time of the oldest of the changes, or zero.
	changedAt time.Time
	requote   bool
	epoch     uint64
}

// queue has an option priced anew, and stops its quotes until then.
func (b *Book) queue(o *option) {
	in := &o.underlying.inbox
	if !o.queued {
		o.queued = true
		in.changes = append(in.changes, o)
	}
	if o.row != nil && !o.recalled {
		o.recalled = true
		in.withdrawn = append(in.withdrawn, o)
	}
	if in.changedAt.IsZero() {
		in.changedAt = b.config.Now()
	}
	wake.Up(o.underlying.wake)
}

// Subscribe adds options, replacing any with the same id, and has them quoted at
// once; one that has expired gets its last quote. Their underlyings' epoch
// becomes at least the one given. The caller limits the size of the book, and
// first withdraws the premium of an id that is to mean another instrument.
// The book keeps the contracts, so they must never change.
func (b *Book) Subscribe(epoch uint64, contracts []*market.Contract) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.closed {
		return
	}
	for _, c := range contracts {
		b.add(c, epoch)
	}
}

// Expect makes room in an empty book for about so many options, which spares it growing step by step.
func (b *Book) Expect(options int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(b.options) == 0 {
		b.options = make(map[string]*option, options)
	}
}

func (b *Book) add(c *market.Contract, epoch uint64) {
	u := b.underlyings[c.Underlying]
	if u == nil {
		u = newUnderlying(b, c.Underlying)
		b.underlyings[u.name] = u
		b.running.Go(u.run)
	}

	o := b.options[c.ID]
	if o != nil && o.underlying != u {
		b.remove(o)
		o = nil
	}
	if o == nil {
		o = &option{underlying: u}
		b.options[c.ID] = o
		u.inbox.options++
	}
	o.contract = c
	if epoch > u.inbox.epoch {
		u.inbox.epoch, u.inbox.requote = epoch, true
	}
	b.queue(o)
}

func (b *Book) remove(o *option) {
	delete(b.options, o.contract.ID)
	o.contract = nil
	o.underlying.inbox.options--
	b.queue(o)
}

// Unsubscribe removes options.
func (b *Book) Unsubscribe(ids []string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, id := range ids {
		if o := b.options[id]; o != nil {
			b.remove(o)
		}
	}
}

// Drop removes every option of the matching underlyings and releases their
// chains. A repricing that is still solving is not published.
func (b *Book) Drop(match func(underlying string) bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for name, u := range b.underlyings {
		if !match(name) {
			continue
		}
		u.dropped.Store(true)
		for _, r := range u.roster.rows {
			if r.option.contract != nil {
				b.remove(r.option)
			}
		}
		for _, o := range u.inbox.changes {
			if o.contract != nil {
				b.remove(o)
			}
		}
	}
}
