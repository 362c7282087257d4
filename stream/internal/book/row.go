package book

import (
	"cmp"
	"math"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/market/quote"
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
	// calendar is NoCalendar or CalendarUS.
	calendar market.CalendarName
	// scaled is set unless the payoff is standard, and unsized if it is not known.
	scaled, unsized bool
	// toQuote puts the row into the repricing under way.
	toQuote bool

	standing standing
	// absentSince is the wall time, in Unix ns, since which the row has had no
	// price for lack of a solution. It is 0 if the row has its quote.
	absentSince int64
	// remark and trust are those of the market price that the row is quoted on.
	remark string
	trust  limit
	// payoff is the contract's, in the shares of the model.
	payoff market.Payoff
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

func (r *row) setPayoff(splitFactor float64) {
	r.payoff = r.contract.PayoffAt(cmp.Or(splitFactor, 1))
	r.scaled = !r.payoff.Standard()
	r.unsized = r.contract.LacksDeliverable()
}

// strike is the spot at which the row is at the money.
func (r *row) strike() float64 { return r.payoff.Strike(r.contract.Strike) }

// markQuote puts the row into the repricing under way.
func (r *row) markQuote() {
	r.toQuote = true
	r.piece.toQuote = true
}

// markUpdate has the row priced again from new inputs.
func (r *row) markUpdate() {
	r.markQuote()
	r.piece.toUpdate = true
}

// obstacle says why the row cannot be priced from these inputs, or returns OK.
func (r *row) obstacle(o *engine.Option) (quote.Status, string) {
	switch g := r.group; {
	case g.expired:
		return quote.Expired, "expired"
	case g.waiting[r.source] != "":
		return quote.Waiting, g.waiting[r.source]
	case r.source != market.FromPremium:
		return quote.OK, ""
	case r.premium == nil:
		return quote.Waiting, "no premium"
	case !r.premium.tick.Spot.Set:
		return quote.Waiting, "no spot for the premium"
	case math.IsNaN(o.Vol):
		return quote.Failed, cmp.Or(r.premium.tick.Doubt, r.premium.reason)
	default:
		return quote.OK, ""
	}
}
