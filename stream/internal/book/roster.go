package book

import (
	"math"
	"slices"
	"sync/atomic"
	"time"

	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/market/quote"
	"github.com/repricer/repricer/stream/internal/ticks"
)

// roster is an underlying's options, arranged for pricing, with their latest quotes.
// The list of rows changes only under Book.mu, so others may read it there.
type roster struct {
	guard  guard
	rows   []*row
	quotes quote.Set // by row
	pieces []*piece
	groups []*group
	byKey  map[groupKey]*group
	// publishing counts rows by their subjects, premiums those with a market price,
	// and absent those that lack a solution.
	publishing [market.Publishes]int
	premiums   int
	absent     atomic.Int32
	// waiting counts the rows that had that status when quotes last went out.
	waiting  atomic.Int64
	firstSeq uint64
}

func (ro *roster) init(guard guard, seq uint64) {
	ro.guard = guard
	ro.byKey = map[groupKey]*group{}
	ro.quotes.Underlying = guard.underlying
	ro.quotes.Seq, ro.firstSeq = seq, seq
}

// neverQuoted reports whether no row has had a price or a reason for having none.
func (ro *roster) neverQuoted() bool {
	return int(ro.absent.Load()) == len(ro.rows) && ro.quotes.Seq == ro.firstSeq
}

// needs lists the rates and smiles that the rows are priced from.
func (ro *roster) needs() *ticks.Needs {
	needs := new(ticks.Needs)
	for _, g := range ro.groups {
		needs.Curves = append(needs.Curves, g.curve)
		needs.Dates = append(needs.Dates, g.date)
	}
	slices.Sort(needs.Curves)
	slices.Sort(needs.Dates)
	needs.Curves, needs.Dates = slices.Compact(needs.Curves), slices.Compact(needs.Dates)
	return needs
}

// apply brings the rows in line with changed subscriptions, and returns those that
// have a new contract. It reorders the changes. The caller holds Book.mu.
func (ro *roster) apply(changes []*option, now time.Time) (replaced []*row) {
	added := changes[:0]
	for _, o := range changes {
		o.queued = false
		switch {
		case o.row == nil && o.contract != nil:
			added = append(added, o)
		case o.row == nil:
		case o.contract == nil:
			ro.remove(o.row)
		default:
			ro.replace(o.row, now)
			replaced = append(replaced, o.row)
		}
	}
	replaced = append(replaced, ro.add(added, now)...)
	ro.groups = slices.DeleteFunc(ro.groups, func(g *group) bool {
		if g.rows == 0 {
			delete(ro.byKey, g.groupKey)
		}
		return g.rows == 0
	})
	return replaced
}

// add returns the new rows.
func (ro *roster) add(added []*option, now time.Time) []*row {
	slices.SortStableFunc(added, func(a, b *option) int { return a.contract.Expiry.Compare(b.contract.Expiry) })
	first := len(ro.rows)
	rows := make([]row, len(added)) // side by side, as a spot tick reads them
	ro.quotes.Resize(first + len(added))
	for i, o := range added {
		o.row = &rows[i]
		*o.row = row{option: o, index: first + i}
		ro.rows = append(ro.rows, o.row)
		ro.setContract(o.row, now)
	}
	byStrike := slices.Clone(ro.rows[first:])
	slices.SortStableFunc(byStrike, compareTerms)
	for _, r := range byStrike {
		ro.join(r)
	}
	return byStrike
}

// replace gives a row its option's present contract.
func (ro *roster) replace(r *row, now time.Time) {
	ro.count(r, -1)
	r.premium.unsolve()
	old := r.group
	ro.setContract(r, now)
	if r.group != old {
		r.piece.leave(r)
		ro.join(r)
	}
}

func (ro *roster) setContract(r *row, now time.Time) {
	c := r.option.contract
	r.contract = c
	r.group = ro.groupOf(c)
	r.source, r.calendar = c.VolSource, c.Calendar
	if r.calendar == market.CalendarOfID {
		r.calendar = market.DefaultCalendarOf(c.ID)
	}
	ro.count(r, 1)
	ro.quotes.ID[r.index], ro.quotes.Publish[r.index] = c.ID, c.Publish
	ro.quotes.SetNumbers(r.index, &noNumbers, quote.FirstInput)
	ro.withdraw(r, unbound, now)
}

var noNumbers = quote.EmptyRow()

// remove fills the gap with the last row, which is quoted again in its new place.
func (ro *roster) remove(r *row) {
	ro.setPremium(r, nil)
	ro.setPresent(r)
	ro.count(r, -1)
	r.piece.leave(r)
	end := len(ro.rows) - 1
	last := ro.rows[end]
	ro.rows[r.index] = last
	ro.rows[end] = nil
	ro.rows = ro.rows[:end]
	if last != r {
		ro.quotes.CopyRow(r.index, end)
		last.index = r.index
		last.markUpdate()
	}
	ro.quotes.Resize(end)
	*r = row{standing: withheld} // its piece's model still lists it
}

func (ro *roster) count(r *row, change int) {
	r.group.rows += change
	ro.publishing[r.contract.Publish] += change
}

func (ro *roster) groupOf(c *market.Contract) *group {
	key := groupKey{c.Expiry.Unix(), c.Expiry.Nanosecond(), c.SmileDate(), c.Curve, c.Payoff.On, c.VolSource == market.FromFit}
	g := ro.byKey[key]
	if g == nil {
		g = &group{groupKey: key, expiry: time.Unix(key.seconds, int64(key.nanoseconds)), newValues: everyInput}
		if key.fitted {
			g.fit = new(fit)
			g.setSlice(nil)
		}
		ro.byKey[key] = g
		ro.groups = append(ro.groups, g)
	}
	return g
}

// split moves every row to other shares. None is quoted on its old model again.
func (ro *roster) split(factor float64, now time.Time) {
	ro.quotes.SplitFactor = factor
	for _, r := range ro.rows {
		r.setPayoff(factor)
		r.premium.unsolve()
		r.markUpdate()
		ro.withdraw(r, unbound, now)
	}
}

// setPremium takes a tick that is nil if there is no market price. It reports
// whether that is a price whose vols have yet to be implied.
func (ro *roster) setPremium(r *row, tick *market.Tick) (isNew bool) {
	switch {
	case tick == nil:
		if r.premium != nil {
			r.premium = nil
			ro.premiums--
		}
		return false
	case r.premium == nil:
		r.premium = &premium{vols: noVols, borrowed: math.NaN()}
		ro.premiums++
	case sameSighting(r.premium.tick, tick):
		r.premium.tick = tick
		return false
	}
	p := r.premium
	p.tick = tick
	p.solved, p.stale = false, false // the old vols stay, as good first guesses
	p.at = time.Time{}
	return true
}

// withdraw stops a row from being quoted on its piece's model.
func (ro *roster) withdraw(r *row, to standing, now time.Time) {
	r.standing = to
	ro.setAbsent(r, now)
}

// setAbsent takes away a row's price until it has a solution again.
func (ro *roster) setAbsent(r *row, now time.Time) {
	if r.absentSince == 0 {
		r.absentSince = now.UnixNano()
		ro.absent.Add(1)
	}
	ro.quotes.SetUnpriced(r.index, quote.Waiting, quote.ReasonUnsolved)
}

func (ro *roster) setPresent(r *row) {
	if r.absentSince != 0 {
		r.absentSince = 0
		r.toQuote = true
		ro.absent.Add(-1)
	}
}

// gather copies the quotes of the given rows into scratch, and returns a view of it.
func (ro *roster) gather(scratch *quote.Set, rows []int) quote.Set {
	scratch.Gather(&ro.quotes, rows)
	return trim(scratch, ro.premiums > 0 && slices.ContainsFunc(rows, func(i int) bool { return ro.rows[i].premium != nil }))
}

// trim returns a view of the quotes without the columns that they do not need.
func trim(quotes *quote.Set, hasPremium bool) quote.Set {
	if hasPremium {
		return quotes.Trimmed(quote.Columns)
	}
	return quotes.Trimmed(quote.FirstOptional)
}
