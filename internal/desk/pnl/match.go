package pnl

import (
	"cmp"
	"fmt"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/files/optionrow"
	"github.com/repricer/repricer/internal/files/positionfile"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/market/listed"
	"github.com/repricer/repricer/stream/client"
)

// This file finds a position's option in the book, and the options that the book lacks.

// option finds a position's option by its id, or else by its terms. It is nil if the book has none.
func (d directory) option(p *positionfile.Position) (*client.Option, string) {
	if o := cmp.Or(d.options[p.ID], d.unpadded[unpad(p.ID)]); o != nil && p.ID != "" {
		return o, ""
	}
	t := p.Terms
	if t == nil {
		return nil, ""
	}
	if o := d.options[t.Underlying]; o != nil && p.Underlying == "" && !t.Listed { // the column symbol held an id
		return o, ""
	}
	var best []*client.Option
	bestFit := noFit
	for _, o := range d.byTerms[statedKeyOf(t)] {
		if f := d.fitOf(t, o); f > bestFit {
			best, bestFit = []*client.Option{o}, f
		} else if f == bestFit && f != noFit {
			best = append(best, o)
		}
	}
	if len(best) == 0 {
		return nil, ""
	}
	for _, o := range best[1:] {
		if !sameInstrument(*best[0], *o) {
			return nil, fmt.Sprintf("both %q and %q in the book have its terms: give its id", best[0].ID, o.ID)
		}
	}
	return best[0], ""
}

// fit is how well an option of the right type, strike and last day suits a position.
type fit int

const (
	noFit fit = iota
	sameUnderlying
	sameRoot
)

func (d directory) fitOf(t *optionrow.Terms, o *client.Option) fit {
	symbol, isListed, _ := listed.ParseSymbol(o.ID)
	product := d.exchange.Product(t.Symbol.Root)
	stated := t.Payoff.Deliverable != 0 || t.Payoff.Cash != 0
	onCalendar := t.Listed || isListed || o.Calendar == client.CalendarUS
	switch {
	case t.StyleStated && t.Style != o.Style,
		stated && (t.Payoff.Units() != cmp.Or(o.Deliverable, 1) || t.Payoff.Cash != o.Cash),
		!onCalendar && writtenDate(o) != market.DateOf(t.Expiry.Time):
		return noFit
	case t.Listed && isListed && bareUpper(symbol.Root) == bareUpper(t.Symbol.Root):
		return sameRoot
	case t.Listed && isListed:
		return noFit
	case t.Listed && !t.StyleStated && product.European != (o.Style == engine.European):
		return noFit
	}
	// What the option is on, and whether it is adjusted, must now come from its fields.
	isAdjusted := productOf(d.exchange, o.ID).Parent != "" || cmp.Or(o.Deliverable, 1) != 1 || o.Cash != 0
	name := optionrow.Bare(cmp.Or(t.Underlying, product.Underlying))
	if t.Listed && product.Parent != "" && isAdjusted {
		name = optionrow.Bare(product.Parent)
	} else if isAdjusted && !stated || t.Listed && product.Parent != "" && name != t.Symbol.Root {
		return noFit
	}
	if name != optionrow.Bare(o.Underlying) {
		return noFit
	}
	return sameUnderlying
}

// sameInstrument reports whether two options of the book get the same quotes.
func sameInstrument(a, b client.Option) bool {
	b.ID, b.Publish = a.ID, a.Publish
	b.Calendar, b.StyleStated = a.Calendar, a.StyleStated
	return a == b
}

// Lacking returns an account's options that a book does not have.
func Lacking(book []client.Option, account *Account) (lacking []client.Option) {
	d := newDirectory(book, account.exchange())
	added := map[string]bool{}
	for i := range account.Positions {
		p := &account.Positions[i]
		if found, problem := d.option(p); p.Terms == nil || found != nil || problem != "" {
			continue
		}
		o := p.Terms.Option()
		if p.Terms.ID == "" && o.Symbol != "" { // a feed knows it by this, and not by the broker's spelling
			o.ID, o.Symbol = o.Symbol, ""
		}
		if u := d.underlying(cmp.Or(o.Underlying, productOf(d.exchange, o.ID).Underlying)); u != nil {
			o.Underlying = u.name
		}
		o.Curve, o.Publish = d.curveFor(&o, p.Currency), client.PublishChain
		if !added[o.ID] {
			added[o.ID] = true
			lacking = append(lacking, o)
		}
	}
	return lacking
}

// curveFor is the curve of the underlying's other options, or else the currency.
func (d directory) curveFor(o *client.Option, currency string) string {
	if u := d.underlyings[o.Underlying]; u != nil && len(u.curves) == 1 {
		return u.curves[0]
	}
	return currency
}
