package optionrow

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/files/sheet"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/market/listed"
	"github.com/repricer/repricer/internal/text/parse"
)

// Terms is the option of a row.
type Terms struct {
	Names
	Type   engine.Type
	Strike float64
	// Expiry is zero for a row that has the column years in its place.
	Expiry      parse.Moment
	Style       engine.Style
	StyleStated bool
	Payoff      market.Payoff
	Calendar    string
	SmileDate   string
}

// typeColumns may each say call or put. They may also say other things, such as Equity Option or SELL.
var typeColumns = [...]string{"call_put", "type", "side"}

// HasTerms reports whether a row says anything that only an option has.
func HasTerms(row sheet.Row) bool {
	kind, _ := statedType(row)
	strike, _ := row.Number("strike") // some exports give shares a strike of 0
	return kind != 0 || strike != 0
}

// Terms reads a row's option. Beside a symbol the other columns are optional, and must agree with it.
func (r *Reader) Terms(row sheet.Row, names Names) (Terms, error) {
	t, err := r.read(row, names)
	if err != nil && names.Spelled != "" && mayBeAnyName(row, &names) {
		plain := names
		plain.Listed, plain.Spelled = false, ""
		if other, otherErr := r.read(row, plain); otherErr == nil {
			return other, nil
		}
	}
	return t, err
}

// mayBeAnyName reports whether a text that looks like a symbol could be just the user's name for other terms.
func mayBeAnyName(row sheet.Row, names *Names) bool {
	_, isOCC, _ := listed.ParseOCC(names.Spelled)
	isDescription := names.spelledIn == "contract" && strings.EqualFold(row.Heading("contract"), "description")
	return row.Has("years") || !isOCC && names.spelledIn == "id" || isDescription
}

func (r *Reader) read(row sheet.Row, names Names) (Terms, error) {
	t := Terms{Names: names, Calendar: row.Choice("calendar", "none", "us")}
	if names.Spelled != "" && !names.Listed {
		_, _, err := listed.ParseSymbol(names.Spelled)
		return t, row.Fail(names.spelledIn, err)
	}
	if name := cmp.Or(names.Label, names.ID); !names.Listed && name != "" && !row.Has("type") && !HasTerms(row) && !row.Has("expiry") {
		return t, row.Fail("", fmt.Errorf(
			"%q is not an OCC symbol such as \"AAPL  270115C00150000\" or another known spelling, and the row has no type, strike and expiry", name))
	}
	if err := cmp.Or(t.readType(row), r.readStrike(row, &t), r.readExpiry(row, &t), t.readStyle(row)); err != nil {
		return t, err
	}
	var err error
	t.Payoff, err = readPayoff(row, t.Strike)
	r.settleNames(&t, row.Title)
	if r.IndexStyles && !t.Listed && !t.StyleStated && r.Exchange.Product(Bare(t.Underlying)).European {
		t.Style = engine.European
	}
	return t, err
}

// ErrDisagrees is the fault of a column that says something else than the row's symbol.
var ErrDisagrees = errors.New("does not agree with the symbol")

func (t *Terms) disagrees(row sheet.Row, column string) error {
	return row.Fail(column, fmt.Errorf("%w %q", ErrDisagrees, t.Spelled))
}

// statedType is 0 if no column says call or put.
func statedType(row sheet.Row) (kind engine.Type, err error) {
	for _, column := range typeColumns {
		if !row.Has(column) {
			continue
		}
		other, otherErr := row.Type(column)
		if otherErr == nil && kind != 0 && other != kind {
			return 0, row.Fail(column, fmt.Errorf("says %v, but another column says %v", other, kind))
		}
		kind = cmp.Or(kind, other)
	}
	return cmp.Or(kind, row.Side(), TitleType(row)), nil
}

// TitleType is that of a table which is titled Calls or Puts, or 0.
func TitleType(row sheet.Row) engine.Type {
	switch {
	case strings.EqualFold(row.Title, "calls") && row.Heading("strike") != "":
		return engine.Call
	case strings.EqualFold(row.Title, "puts") && row.Heading("strike") != "":
		return engine.Put
	}
	return 0
}

func (t *Terms) readType(row sheet.Row) (err error) {
	t.Type, err = statedType(row)
	if err != nil {
		return err
	}
	spelled := engine.Put
	if t.Symbol.Call {
		spelled = engine.Call
	}
	switch {
	case t.Listed && t.Type != 0 && t.Type != spelled:
		return t.disagrees(row, "type")
	case t.Listed:
		t.Type = spelled
	case t.Type == 0 && row.Has("call_put"):
		_, err = row.Type("call_put")
	case t.Type == 0:
		_, err = row.Type("type")
	}
	return err
}

func (r *Reader) readStrike(row sheet.Row, t *Terms) (err error) {
	column, inThousandths := "strike", r.thousandths
	if row.Has("strike_thousandths") {
		column, inThousandths = "strike_thousandths", true
	}
	if t.Listed && !row.Has(column) {
		t.Strike = t.Symbol.Strike
		return nil
	}
	t.Strike, err = row.Number(column)
	if err != nil {
		return err
	}
	if inThousandths {
		t.Strike /= 1000
	}
	if t.Listed && r.isOptionMetrics() && t.Symbol.Strike/1000 == t.Strike { // its symbols have no padding to show that
		t.Symbol.Strike = t.Strike
	}
	if t.Listed && t.Strike != t.Symbol.Strike {
		return t.disagrees(row, column)
	}
	return nil
}

// settleNames finds the underlying and the id, now that the row is known to be an option.
func (r *Reader) settleNames(t *Terms, title string) {
	switch {
	case t.Underlying == "":
		t.Underlying, t.Label = t.Label, ""
	case t.Label == t.Underlying:
		t.Label = ""
	}
	if !t.Listed && t.Root != "" {
		r.takeRoot(t)
	}
	t.Underlying = cmp.Or(t.Underlying, r.underlying)
	if _, remark, isSeries := seriesIn(title); isSeries && !t.Listed {
		t.Root = r.RootOf(t.Underlying, strings.Contains(remark, "lys)")) // Weeklys or Quarterlys
		r.takeRoot(t)
	}
}

var seriesTitle = regexp.MustCompile(`^\d\d? [A-Z]{3} \d\d +\(\d+\) +(\S+)(.*)`)

// seriesIn reads thinkorswim's title of an expiry, such as "19 FEB 27 (46) 100 (Weeklys)": the shares in a contract, and what follows them.
func seriesIn(title string) (shares, remark string, ok bool) {
	if title == "" { // as in most files
		return "", "", false
	}
	parts := seriesTitle.FindStringSubmatch(title)
	if parts == nil {
		return "", "", false
	}
	return parts[1], parts[2], true
}

// RootOf returns the root of an underlying's options, which for an index may differ for those that are not monthly.
func (r *Reader) RootOf(underlying string, weekly bool) string {
	for _, root := range []string{underlying + "W", underlying + "P"} {
		if weekly && r.Exchange.Product(root).Underlying == underlying {
			return root
		}
	}
	return underlying
}

// takeRoot makes a symbol of the terms, if the root is more than another word for the underlying.
func (r *Reader) takeRoot(t *Terms) {
	symbol := listed.Symbol{Root: t.Root, Day: market.DateOf(t.Expiry.Time).Day(), Call: t.Type == engine.Call, Strike: t.Strike}
	_, fits := symbol.OCC()
	product := r.Exchange.Product(t.Root)
	if fits && (t.Underlying != "" || product.European || product.Ends != listed.AtClose) {
		t.Listed, t.Symbol = true, symbol
	} else {
		t.Underlying = cmp.Or(t.Underlying, t.Root)
	}
}
