package book

import (
	"slices"
	"time"

	"github.com/repricer/repricer/internal/market"
)

// row is an option as its underlying prices it.
type row struct {
	option   *option
	contract *market.Contract
	group    *group
	piece    *piece
	premium  *premium // nil without a market price
	// index is its place among the underlying's rows, and in its quotes.
	index  int
	source market.VolSource
	// touched puts the row into the repricing under way.
	touched bool

	standing standing
	// absentSince is the wall time, in Unix ns, since which the row has had no
	// price for lack of a solution. It is 0 if the row has its quote.
	absentSince int64
	// remark and trust are those of the market price that the row is quoted on.
	remark string
	trust  limit
}

// standing says whether a row may be quoted on the model that its piece holds.
type standing uint8

const (
	// unbound rows wait for the model that is about to be solved: they are new, or their old one is wrong.
	unbound standing = iota
	bound
	// withheld rows wait for the model after that. They were withdrawn while it was being solved.
	withheld
)

// applyChanges brings the rows in line with the subscriptions. The caller holds Book.mu.
func (u *underlying) applyChanges() {
	changes := u.inbox.changes
	added := changes[:0]
	for _, o := range changes {
		o.queued = false
		switch {
		case o.row == nil && o.contract != nil:
			added = append(added, o)
		case o.row == nil:
		case o.contract == nil:
			u.removeRow(o.row)
		default:
			u.setRow(o.row)
		}
	}
	if len(added) > 0 {
		u.addRows(added)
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

func (u *underlying) addRows(added []*option) {
	slices.SortStableFunc(added, func(a, b *option) int { return a.contract.Expiry.Compare(b.contract.Expiry) })
	first := len(u.rows)
	rows := make([]row, len(added)) // side by side, as a spot tick reads them
	u.quotes.Resize(first + len(added))
	for i, o := range added {
		o.row = &rows[i]
		*o.row = row{option: o, index: first + i}
		u.rows = append(u.rows, o.row)
		u.setContract(o.row)
	}
	byStrike := slices.Clone(u.rows[first:])
	slices.SortStableFunc(byStrike, compareTerms)
	for _, r := range byStrike {
		u.join(r)
		u.setRow(r)
	}
}

// setRow gives a row its option's present contract and premium.
func (u *underlying) setRow(r *row) {
	if c := r.option.contract; r.contract != c {
		u.count(r, -1)
		if r.contract.Curve != c.Curve {
			r.premium.unsolve()
		}
		old := r.group
		u.setContract(r)
		if r.group != old {
			r.piece.leave(r)
			u.join(r)
		}
	}
	if r.standing == withheld {
		r.standing = unbound
	}
	u.setPremium(r, u.book.ticks.read(premiumKey(r.contract)).tick)
	r.touch()
}

func (u *underlying) setContract(r *row) {
	c := r.option.contract
	r.contract = c
	r.group = u.groupOf(c)
	r.source = c.VolSource
	u.count(r, 1)
	u.quotes.ID[r.index], u.quotes.Publish[r.index] = c.ID, c.Publish
	u.quotes.clearInputs(r.index)
	u.withdraw(r, unbound)
}

// touch has the row priced again from new inputs.
func (r *row) touch() {
	r.touched = true
	r.piece.touched = true
	r.piece.dirty = true
}

// withdraw stops a row from being quoted on its piece's model.
func (u *underlying) withdraw(r *row, to standing) {
	r.standing = to
	u.setAbsent(r)
}

// setAbsent takes away a row's price until it has a solution again.
func (u *underlying) setAbsent(r *row) {
	if r.absentSince == 0 {
		r.absentSince = u.now.UnixNano()
		u.absent.Add(1)
	}
	u.quotes.setUnpriced(r.index, Waiting, "its model is being solved")
}

func (u *underlying) setPresent(r *row) {
	if r.absentSince != 0 {
		r.absentSince = 0
		r.touched = true
		u.absent.Add(-1)
	}
}

// removeRow fills the gap with the last row, which is quoted again in its new place.
func (u *underlying) removeRow(r *row) {
	u.setPremium(r, nil)
	u.setPresent(r)
	u.count(r, -1)
	r.piece.leave(r)
	end := len(u.rows) - 1
	last := u.rows[end]
	u.rows[r.index] = last
	u.rows[end] = nil
	u.rows = u.rows[:end]
	if last != r {
		u.quotes.copyRow(r.index, end)
		last.index = r.index
		last.touch()
	}
	u.quotes.Resize(end)
	*r = row{standing: withheld} // its piece's model still lists it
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
