package book

import (
	"slices"
	"time"

	"github.com/repricer/repricer/internal/market"
)

// row is an option as its underlying prices it. Rows keep their places as far
// as they can, since a chain compares its options by position.
type row struct {
	option   *option
	contract *market.Contract
	group    *group
	premium  *premium // nil without a market price
	source   market.VolSource
	// touched puts the row into the repricing under way.
	touched bool
}

// applyChanges brings the rows in line with the subscriptions. The caller holds Book.mu.
func (u *underlying) applyChanges() {
	changes := u.inbox.changes
	added := changes[:0]
	for _, o := range changes {
		o.queued = false
		switch {
		case o.row == noRow && o.contract != nil:
			added = append(added, o)
		case o.row == noRow:
		case o.contract == nil:
			u.removeRow(int(o.row))
		default:
			u.setRow(int(o.row), o)
		}
	}
	// Side by side, an expiry's options share few pieces, and so does a smile tick.
	slices.SortStableFunc(added, func(a, b *option) int { return a.contract.Expiry.Compare(b.contract.Expiry) })
	first := len(u.rows)
	u.rows = append(u.rows, make([]row, len(added))...)
	u.quotes.Resize(len(u.rows))
	u.growPieces()
	for i, o := range added {
		u.setRow(first+i, o)
	}
	u.groups = slices.DeleteFunc(u.groups, func(g *group) bool {
		if g.rows == 0 {
			delete(u.byKey, g.groupKey)
		}
		return g.rows == 0
	})
	clear(changes)
	u.inbox.changes = changes[:0]
}

// setRow makes row i the option's, with its present contract and premium.
func (u *underlying) setRow(i int, o *option) {
	r := &u.rows[i]
	if c := o.contract; r.contract != c {
		if r.contract != nil {
			u.count(r, -1)
			if r.contract.Curve != c.Curve {
				r.premium.unsolve()
			}
		}
		r.option, r.contract, r.group, r.source = o, c, u.groupOf(c), c.VolSource
		u.count(r, 1)
	}
	u.setPremium(r, u.book.ticks.read(premiumKey(r.contract)))
	u.place(i)
}

// removeRow fills the gap with the last row, which is quoted again in its new place.
func (u *underlying) removeRow(i int) {
	u.setPremium(&u.rows[i], slot{})
	u.count(&u.rows[i], -1)
	last := len(u.rows) - 1
	u.rows[i], u.rows[last] = u.rows[last], row{}
	u.rows = u.rows[:last]
	u.pieces[last/pieceRows].dirty = true
	if i < last {
		u.place(i)
	}
}

func (u *underlying) place(i int) {
	r := &u.rows[i]
	r.option.row, r.touched = int32(i), true //nolint:gosec // The limit on options is far below 2³¹.
	u.quotes.ID[i], u.quotes.Publish[i] = r.contract.ID, r.contract.Publish
	p := u.pieces[i/pieceRows]
	p.dirty, p.touched = true, true
}

func (u *underlying) count(r *row, change int) {
	r.group.rows += change
	u.publishing[r.contract.Publish] += change
}

// groupKey is what options must share to have the same time left, rate and smile.
type groupKey struct {
	seconds     int64
	nanoseconds int
	date        market.Date
	curve       string
}

func (u *underlying) groupOf(c *market.Contract) *group {
	key := groupKey{c.Expiry.Unix(), c.Expiry.Nanosecond(), market.DateOf(c.Expiry), c.Curve}
	g := u.byKey[key]
	if g == nil {
		g = &group{groupKey: key, expiry: time.Unix(key.seconds, int64(key.nanoseconds)), moved: everyInput}
		u.byKey[key] = g
		u.groups = append(u.groups, g)
	}
	return g
}
