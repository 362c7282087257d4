package pnl

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"github.com/repricer/repricer/internal/desk/pnl/ledger"
	"github.com/repricer/repricer/internal/files/optionrow"
	"github.com/repricer/repricer/internal/files/positionfile"
	"github.com/repricer/repricer/internal/market/listed"
	"github.com/repricer/repricer/stream/client"
)

// holding is a lot as it was stated, with what has been learnt about it.
type holding struct {
	positionfile.Position
	// stated is the position before it took the book's names.
	stated positionfile.Position
	// key finds its lot in the ledger, and line is that of the lot.
	key, line string
	lot       *ledger.Lot
	// trade or delivery is where it came from, if not from the file.
	trade    *ledger.Trade
	delivery *ledger.Settlement
	// carriedIn is set if the file had it at the start.
	carriedIn bool
	// option is the book's, or nil while that is not known.
	option *client.Option
	// termsOf is the option that the lot's terms were taken from.
	termsOf *client.Option
	// placed is set once its underlying and currency are known, so that its quotes can be followed.
	// Until then, unplaced says why not.
	placed   bool
	unplaced string
	// confirmed is set once its id is known to be the book's.
	confirmed bool
	// sought is set while a search of the book is for it.
	sought bool
	// strayed is set while its underlying no longer lists its option, whose id may have gone to another.
	strayed bool
	// closed is set while other lots cancel it.
	closed bool
	// strike is its option's, or 0 if that is not known.
	strike float64
	// listedMultiplier is that of the book's symbol for it, or 0.
	listedMultiplier float64
	// start is its first current quote, from which changes are explained.
	start *client.Quote
	// splitFactor is that of its last quote, or 0 before the first. start is in the same shares.
	splitFactor float64
}

// newHolding places a position that needs no look at the book, which some users may not list.
func newHolding(p positionfile.Position) *holding {
	h := &holding{Position: p, stated: p, unplaced: "looking for it in the book"}
	mayBeValued := p.Kind != positionfile.Bond && p.Kind != positionfile.Future && p.Fault == nil
	h.placed = p.Underlying != "" && p.Currency != "" && mayBeValued
	h.confirmed = h.placed && p.Terms == nil
	if p.Terms != nil {
		h.strike = p.Terms.Strike
	}
	return h
}

// absent says why the book has no quote for it. For a kind that is seldom valued, that is its kind.
func (h *holding) absent(reason string) string {
	if h.Kind.IsForeign() {
		return fmt.Sprintf("it is %s, which cannot be valued here", h.Kind)
	}
	return reason
}

func (h *holding) takeOption(o *client.Option, product listed.Product) (problem string) {
	switch {
	case h.Underlying != "" && optionrow.Bare(h.Underlying) != optionrow.Bare(o.Underlying):
		return "the book has this option on " + o.Underlying
	case h.Terms != nil && h.Terms.StyleStated && h.Terms.Style != o.Style:
		return "the book has this option as " + o.Style.String()
	}
	h.ID, h.Underlying = o.ID, o.Underlying
	h.strike, h.option = o.Strike, new(*o)
	if o.UnderlyingType != client.OnFuture {
		h.listedMultiplier = positionfile.StandardMultiplier(product)
	}
	return h.takeCurrency([]string{o.Curve})
}

// takeTerms follows what the book now lists under its id, which may be nil.
func (h *holding) takeTerms(o *client.Option) {
	h.strayed = o == nil && h.option != nil
	if o != nil && (h.option == nil || *h.option != *o) {
		h.strike, h.option = o.Strike, new(*o)
	}
}

// isOther reports whether its id has gone to an option on another underlying, or to one that is not what its row describes.
func (h *holding) isOther(o *client.Option) bool {
	t := h.stated.Terms
	foundByTerms := t != nil && unpad(h.stated.ID) != unpad(h.ID) && t.Underlying != h.ID
	return o.Underlying != h.Underlying || foundByTerms && statedKeyOf(t) != termsKeyOf(o)
}

// unplace has it looked for afresh, as it was stated.
func (h *holding) unplace() {
	h.Position = h.stated
	h.option, h.start = nil, nil
	h.placed, h.confirmed = false, false
	h.splitFactor = 0
	h.lot.ID, h.lot.Underlying = "", "" // or it would be recalled
	h.lot.Terms = nil
}

// takeCurrency is the last step in placing a holding.
func (h *holding) takeCurrency(curves []string) (problem string) {
	switch {
	case h.Fault != nil:
		return h.Fault.Error()
	case h.Currency == "" && len(curves) > 1:
		return fmt.Sprintf("its options use the curves %s: add a currency column", strings.Join(curves, ", "))
	}
	h.Currency = cmp.Or(h.Currency, strings.ToUpper(curves[0]))
	h.placed, h.confirmed = true, true
	return ""
}

// recall places a holding as it was placed before, since the book may no longer have its option.
func (h *holding) recall() {
	if !h.placed && h.lot.Underlying != "" && h.Fault == nil {
		h.ID, h.Underlying = h.lot.ID, h.lot.Underlying
		h.Currency = cmp.Or(h.Currency, h.lot.Currency)
		h.placed = true
	}
}

// remember is the other half of recall. The option may be nil.
func (h *holding) remember(multiplier float64, o *client.Option) {
	lot := h.lot
	lot.ID, lot.Underlying = h.ID, h.Underlying
	lot.Currency, lot.Multiplier = h.Currency, multiplier
	if o != nil && (lot.Terms == nil || o != h.termsOf) {
		lot.Terms, h.termsOf = termsOf(o, h.splitFactor), o
	}
}

// followSplit puts the first quote in today's shares. An option's size and cost stay, since its deliverable grows.
func (h *holding) followSplit(factor float64) {
	ratio := ledger.SplitRatio(h.splitFactor, factor)
	h.splitFactor = cmp.Or(factor, 1)
	if h.start == nil {
		return
	}
	h.start.Spot.Value /= ratio
	if h.ID == "" {
		h.start.Price.Value /= ratio
	} else {
		h.start.Delta.Value *= ratio
		h.start.Gamma.Value *= ratio * ratio
		h.start.Vanna.Value *= ratio
		h.start.Charm.Value *= ratio
	}
}

// doubtCost says why a cost is probably not for what its heading was taken to mean, or is empty.
func (h *holding) doubtCost(q *client.Quote, multiplier float64) string {
	const (
		// A price may have moved by this factor, but few options lose a quarter of their strike in doing so.
		far         = 20
		strikeShare = 0.25
		// A cost that is read in the right sense lies within this factor of the price.
		near = 4
	)
	cost, price := h.Cost.Amount, q.Price.Value
	units := math.Abs(h.Quantity) * multiplier
	isNear := func(unitCost float64) bool { return unitCost < near*price && price < near*unitCost }
	var misread bool
	switch {
	case h.Cost.Heading == "" || max(units, multiplier) <= 1:
	case h.Cost.Basis == positionfile.PerPosition:
		misread = far*cost/units < price && isNear(cost) && !strings.Contains(strings.ToLower(h.Cost.Heading), "total")
	case h.Cost.Basis == positionfile.PerContract:
		misread = far*cost/multiplier < price && isNear(cost)
	case h.ID == "":
		misread = cost > far*price && isNear(cost/units)
	default:
		misread = cost > far*price && cost-price > strikeShare*max(q.Spot.Value, h.strike)
	}
	if !misread {
		return ""
	}
	return fmt.Sprintf("the column %s gives %s a cost of %v, and its price is %.4g; %s", h.Cost.Heading, h.Name(), cost, price, h.Cost.Choices())
}
