package pnl

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/repricer/repricer/internal/desk/pnl/ledger"
	"github.com/repricer/repricer/internal/files/positionfile"
	"github.com/repricer/repricer/internal/wake"
	"github.com/repricer/repricer/stream/client"
)

// This file lists an account's lots: the rows of its file, its trades, and what expired options have delivered.

// lister makes the holdings anew, and keeps those that have not changed.
type lister struct {
	*Tracker
	old    map[string]*holding
	next   []*holding
	copies map[string]int
}

// listHoldings is for whenever the rows, the trades or the settlements have changed.
func (t *Tracker) listHoldings() {
	l := lister{Tracker: t, old: make(map[string]*holding, len(t.holdings)), copies: map[string]int{}}
	for _, h := range t.holdings {
		l.old[h.key] = h
	}
	for _, p := range t.account.Positions {
		l.add("row "+p.Name(), p)
	}
	for i := range t.ledger.Trades {
		trade := &t.ledger.Trades[i]
		l.add("trade "+trade.ID, positionOf(trade)).trade = trade
	}
	l.link(0, false)
	l.placeLateLots()
	stated := len(l.next)
	l.addDeliveries()
	l.link(stated, true)
	slices.SortStableFunc(l.next, func(a, b *holding) int { return a.since().Compare(b.since()) })

	t.holdings = l.next
	l.forgetOthers()
	t.unsaved = true
	t.followResolved()
	wake.Up(t.unresolved)
}

func positionOf(trade *ledger.Trade) positionfile.Position {
	return positionfile.Position{
		ID: trade.Option, Underlying: trade.Underlying, Currency: strings.ToUpper(trade.Currency),
		Quantity: trade.Quantity, Multiplier: trade.Multiplier, Cost: positionfile.Cost{Amount: trade.Price},
	}
}

func (l *lister) add(line string, p positionfile.Position) *holding {
	key := fmt.Sprint(line, "|", p.Quantity, "|", p.Cost.Amount, "|", p.Multiplier, "|", p.Currency)
	l.copies[key]++
	key = fmt.Sprint(key, "|", l.copies[key])
	old := l.old[key]
	h := old
	if old == nil || !sameRow(&old.stated, &p) {
		h = newHolding(p)
		h.key, h.line = key, line
		h.carriedIn = old != nil && old.carriedIn
	}
	l.next = append(l.next, h)
	return h
}

// sameRow compares what two rows of one key can still differ in.
func sameRow(a, b *positionfile.Position) bool {
	if a.Terms != nil && b.Terms != nil && (a.Terms.Style != b.Terms.Style || a.Terms.StyleStated != b.Terms.StyleStated) {
		return false
	}
	return a.Underlying == b.Underlying && a.Cost == b.Cost && (a.Fault == nil) == (b.Fault == nil)
}

// link gives the holdings from an index on their lots. One that is new takes over from a lot of its line that has gone.
func (l *lister) link(from int, deliveries bool) {
	current := map[string]bool{}
	for _, h := range l.next[from:] {
		current[h.key] = true
	}
	gone := map[string][]string{}
	for key, lot := range l.ledger.Lots {
		if !current[key] && strings.HasPrefix(key, deliveryLine) == deliveries {
			gone[lot.Line] = append(gone[lot.Line], key)
		}
	}
	for _, h := range l.next[from:] {
		h.lot = l.ledger.Lots[h.key]
		if h.lot == nil {
			h.lot = l.newLot(h, gone[h.line])
			l.ledger.Lots[h.key] = h.lot
		}
		h.recall()
	}
}

func (l *lister) newLot(h *holding, gone []string) *ledger.Lot {
	slices.Sort(gone)
	for _, key := range gone {
		lot := l.ledger.Lots[key]
		if lot == nil { // another holding has taken it
			continue
		}
		delete(l.ledger.Lots, key)
		h.carriedIn = l.old[key] != nil && l.old[key].carriedIn
		if h.delivery == nil && h.Quantity != lot.Quantity {
			lot.Shares = 0 // a row is now stated in today's shares
		}
		lot.Edit(h.Quantity, h.Cost.Amount)
		return lot
	}
	lot := &ledger.Lot{Line: h.line, Quantity: h.Quantity, Cost: h.Cost.Amount}
	if s := h.delivery; s != nil {
		lot.PaidTo = s.Time
		lot.FollowSplits(s.Factor)
	}
	return lot
}

// placeLateLots places a lot that came after its option had left the book, as the option's earlier lots are.
func (l *lister) placeLateLots() {
	settled := map[string]*ledger.Lot{}
	for _, h := range l.next {
		if l.ledger.Settlements[h.lot.ID] != nil {
			settled[unpad(h.lot.ID)] = h.lot
		}
	}
	for _, h := range l.next {
		earlier := settled[unpad(h.ID)]
		if earlier == nil || h.lot.Underlying != "" {
			continue
		}
		h.lot.ID, h.lot.Underlying = earlier.ID, earlier.Underlying
		h.lot.Currency, h.lot.Multiplier = earlier.Currency, earlier.Multiplier
		h.recall()
	}
}

const deliveryLine = "delivery of "

// addDeliveries adds one lot of shares for each option that has ended with some to deliver.
func (l *lister) addDeliveries() {
	type option struct{ id, currency string }
	units := map[option]float64{}
	stated := statedMultipliers(l.next)
	var first []*holding
	for _, h := range l.next {
		s, key := l.ledger.Settlements[h.ID], option{h.ID, h.Currency}
		if s == nil || s.Shares == 0 || !h.placed {
			continue
		}
		if _, seen := units[key]; !seen {
			first = append(first, h)
		}
		units[key] += h.Quantity * l.multiplierOf(h, stated)
	}
	for _, h := range first {
		s := l.ledger.Settlements[h.ID]
		shares := positionfile.Position{
			Underlying: h.Underlying, Currency: h.Currency,
			Quantity: units[option{h.ID, h.Currency}] * s.Shares, Cost: positionfile.Cost{Amount: s.Spot},
		}
		if shares.Quantity != 0 {
			l.add(deliveryLine+h.ID, shares).delivery = s
		}
	}
}

// forgetOthers drops from the ledger what no holding needs.
func (l *lister) forgetOthers() {
	keys, names := map[string]bool{}, map[string]bool{}
	for _, h := range l.next {
		keys[h.key] = true
		names[h.ID], names[h.Underlying] = true, true
	}
	maps.DeleteFunc(l.ledger.Lots, func(key string, _ *ledger.Lot) bool { return !keys[key] })
	maps.DeleteFunc(l.ledger.Settlements, func(id string, _ *ledger.Settlement) bool { return !names[id] })
	maps.DeleteFunc(l.ledger.Payments, func(name string, _ []ledger.Payment) bool { return !names[name] })
}

// since is when a lot was opened. The file's come before all others.
func (h *holding) since() time.Time {
	switch {
	case h.delivery != nil:
		return h.delivery.Time
	case h.trade != nil:
		return cmp.Or(h.trade.Time, h.trade.Received)
	}
	return time.Time{}
}

func (t *Tracker) placedUnderlyings() []string {
	names := map[string]bool{}
	for _, h := range t.holdings {
		if h.placed {
			names[h.Underlying] = true
		}
	}
	return slices.Collect(maps.Keys(names))
}

// followResolved asks for the quotes and the markets of the holdings that are placed.
func (t *Tracker) followResolved() {
	underlyings := t.placedUnderlyings()
	if slices.ContainsFunc(underlyings, func(name string) bool { return t.markets[name].Market == nil }) {
		t.polled = false
		wake.Up(t.unpolled)
	}
	switch {
	case len(underlyings) == 0:
	case t.view == nil:
		t.view, t.viewErr = t.api.NewView(client.ViewOptions{Underlyings: underlyings, OnExpired: t.settleAtLastQuote})
	default:
		t.viewErr = t.view.Follow(underlyings...)
	}
}
