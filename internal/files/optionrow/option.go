package optionrow

import (
	"cmp"
	"strconv"
	"strings"
	"time"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/stream/client"
)

// Name is the option's id: the row's, or its symbol as written, or one made from its terms.
func (t *Terms) Name() string {
	switch {
	case t.ID != "":
		return t.ID
	case t.Spelled != "" && len(t.Spelled) <= longestSpelledID:
		return t.Spelled
	case t.Spelled != "":
		return t.occ()
	case t.Label != "":
		return t.Label
	}
	return t.nameFromTerms()
}

// longestSpelledID keeps an address or a description from becoming an id.
const longestSpelledID = 40

// nameFromTerms gives a name such as AAPL-20270115-C-150.
func (t *Terms) nameFromTerms() string {
	kind := "P"
	if t.Type == engine.Call {
		kind = "C"
	}
	owner := t.Underlying
	if t.Listed {
		owner = t.Root
	}
	parts := []string{owner, signsOfTime.Replace(t.expiryText()), kind, FormatNumber(t.Strike)}
	if t.Style == engine.European {
		parts = append(parts, "E")
	}
	if p := t.Payoff; p.Units() != 1 || p.Cash != 0 {
		parts = append(parts, FormatNumber(p.Units())+"x+"+FormatNumber(p.Cash))
	}
	return strings.TrimPrefix(strings.Join(parts, "-"), "-")
}

var signsOfTime = strings.NewReplacer("-", "", ":", "")

// FormatNumber writes a strike or a size, without an exponent.
func FormatNumber(value float64) string { return strconv.FormatFloat(value, 'f', -1, 64) }

// expiryText keeps the offset of a time, since the date as written names the option's smile.
func (t *Terms) expiryText() string {
	if t.Expiry.DateOnly {
		return t.Expiry.String()
	}
	return t.Expiry.Time.Format(time.RFC3339Nano)
}

// occ is empty for an option that has no symbol.
func (t *Terms) occ() string {
	if !t.Listed {
		return ""
	}
	text, _ := t.Symbol.OCC()
	return text
}

// Option returns the terms as a subscription.
func (t *Terms) Option() client.Option {
	o := client.Option{
		ID:          t.Name(),
		Underlying:  t.Underlying,
		Type:        t.Type,
		Strike:      t.Strike,
		Expiry:      t.expiryText(),
		Style:       t.Style,
		StyleStated: t.Listed && t.StyleStated && t.Style == engine.American,
		Deliverable: t.Payoff.Deliverable,
		Cash:        t.Payoff.Cash,
		Calendar:    client.Calendar(t.Calendar),
		SmileDate:   t.SmileDate,
	}
	if t.Listed && (o.ID != t.Spelled || market.DefaultCalendarOf(o.ID) != market.CalendarUS) {
		o.Symbol = t.occ()
	}
	if t.Payoff.On == market.OnFuture {
		o.UnderlyingType = client.OnFuture
	}
	return o
}

// Contract returns the option as the service would take it, with the service's warnings.
func (t *Terms) Contract(calendar market.Calendar) (market.Contract, []string, error) {
	terms := market.Terms{
		ID:         "-", // the name may be too long for a book
		Symbol:     t.occ(),
		Underlying: t.Underlying,
		Type:       t.Type.String(),
		Strike:     market.Some(t.Strike),
		Expiry:     t.expiryText(),
		Cash:       market.Some(t.Payoff.Cash),
		Calendar:   t.Calendar,
	}
	terms.Deliverable = market.Number{Value: t.Payoff.Deliverable, Set: t.Payoff.Deliverable != 0}
	if t.StyleStated {
		terms.Style = t.Style.String()
	}
	if !t.Listed {
		terms.Underlying = cmp.Or(t.Underlying, "-")
	}
	contract, err := market.NewContract(terms, 0, calendar)
	if err != nil {
		return contract, nil, err
	}
	return contract, contract.Warnings(&terms, calendar), nil
}

// Bare returns an underlying's name without the signs that vendors add, so that $SPX.X is SPX and BRK/B is BRKB.
func Bare(underlying string) string {
	return signsOfNames.Replace(strings.TrimSuffix(underlying, ".X"))
}

var signsOfNames = strings.NewReplacer("^", "", "$", "", ".", "", "/", "", " ", "", "-", "")
