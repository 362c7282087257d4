package positionfile

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strings"

	"github.com/repricer/repricer/internal/files/optionrow"
	"github.com/repricer/repricer/internal/files/sheet"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/market/listed"
	"github.com/repricer/repricer/internal/text/clean"
)

// ErrNoMultiplier is the fault of an option whose size is not known.
var ErrNoMultiplier = errors.New("an option needs its multiplier, such as 100: fill the column or pass --multiplier")

func (r *reader) position(row sheet.Row, names optionrow.Names) (Position, error) {
	p := Position{ID: cmp.Or(names.ID, names.Spelled, names.Label), Underlying: names.Underlying, Kind: kindOf(row, &names)}
	if p.ID == p.Underlying {
		p.ID = ""
	}
	if p.Name() == "" && p.Kind != Option {
		p.ID, _ = row.Text("contract")
		if p.ID == "" {
			return p, row.Fail("id", errors.New("the row names neither an option nor an underlying"))
		}
	}
	currency, currencyErr := row.Text("currency")
	p.Currency = strings.ToUpper(currency)
	var quantityErr error
	p.Quantity, quantityErr = r.readQuantity(row)
	err := cmp.Or(r.readTerms(row, names, &p), quantityErr, r.readMultiplier(row, &p), currencyErr)
	if err != nil {
		return p, err
	}
	p.Cost, err = r.readCost(row, &p)
	if err != nil {
		return p, err
	}
	return p, cmp.Or(checkName(row, "id", p.ID), checkName(row, "underlying", p.Underlying), checkName(row, "currency", p.Currency))
}

func checkName(row sheet.Row, column, name string) error {
	if name == "" {
		return nil
	}
	return row.Fail(column, market.CheckName(column, name))
}

// readTerms does without those of a row that has an id, which may find the option by itself.
func (r *reader) readTerms(row sheet.Row, names optionrow.Names, p *Position) error {
	if p.Kind != Option {
		return nil
	}
	terms, err := r.Terms(row, names)
	switch {
	case err != nil && names.Spelled == "" && p.ID != "" && (names.ID != "" || names.Underlying != "" || !optionrow.HasTerms(row)):
		return nil
	case err != nil && names.Listed && names.Spelled == names.ID && !errors.Is(err, optionrow.ErrDisagrees) && !row.Has("style"):
		return nil
	case err != nil:
		return err
	case !terms.Listed && terms.Underlying == "" && p.ID == "":
		return row.Fail("underlying", errors.New("the value is missing"))
	}
	p.Terms = &terms
	p.ID = terms.Name()
	return nil
}

// readSize reads a quantity, a multiplier or a cost.
func readSize(row sheet.Row, column string) (float64, error) {
	value, err := row.Number(column)
	if math.Abs(value) > maxSize {
		return 0, row.Fail(column, fmt.Errorf("%v is beyond ±%v", value, maxSize))
	}
	if value != 0 && math.Abs(value) < 1/maxSize && !strings.HasSuffix(column, "cost") { // a total is divided by it
		return 0, row.Fail(column, fmt.Errorf("%v is nearer to 0 than %v", value, 1/maxSize))
	}
	return value, err
}

var (
	longWords    = regexp.MustCompile(`^(?:long|l|buy|b|bought|bot|bto|buy[ _]to[ _]open)$`)
	shortTitle   = regexp.MustCompile(`(?i)^shorts?(?: (?:open )?positions?)?$`)
	sideHeading  = regexp.MustCompile(`(?i)side|sell|short|dir|pos`)
	flagHeading  = regexp.MustCompile(`(?i)^is`)
	otherHeading = regexp.MustCompile(`(?i)rating|analyst|term\b|period`)
	shortWords   = regexp.MustCompile(`^(?:short|s|sell|sold|sld|sto|ss|written|write|(?:sell|sold)[ _](?:to[ _]open|short)|short[ _]sell)$`)
)

// readQuantity gives it the sign of the row's side, if that has one.
func (r *reader) readQuantity(row sheet.Row) (float64, error) {
	column := "quantity"
	if row.Heading(column) == "" {
		column = "position"
	}
	quantity, err := readSize(row, column)
	if err != nil {
		return 0, err
	}
	quantity, err = lessShort(row, quantity)
	if err != nil {
		return 0, err
	}
	for _, sideColumn := range []string{"side", "position", "type"} {
		word := row.Word(sideColumn)
		_, typeErr := market.ParseType(word)
		switch {
		case sideColumn == "type" && len(word) == 1: // S may be for stock
		case shortWords.MatchString(word):
			quantity = -math.Abs(quantity)
		case longWords.MatchString(word) && quantity < 0:
			return 0, row.Fail(sideColumn, fmt.Errorf("says %s, but the quantity is %v", row.Plain(sideColumn), quantity))
		case sideColumn == "side" && word != "" && typeErr != nil && !longWords.MatchString(word):
			return 0, row.Fail(sideColumn, fmt.Errorf("%s is not buy, sell, long or short; if the heading %q means something else, give --column side=",
				clean.Quote(row.Plain(sideColumn)), row.Heading(sideColumn)))
		}
	}
	return quantity, r.checkUnreadSide(row, quantity)
}

// lessShort applies a title that says short, or the column short. That is a flag, or how many were sold.
func lessShort(row sheet.Row, quantity float64) (float64, error) {
	word := row.Word("short")
	yes, isFlag := row.Flag("short")
	sold, err := readSize(row, "short")
	isCount := err == nil && !flagHeading.MatchString(row.Heading("short"))
	switch {
	case shortTitle.MatchString(row.Title) || shortWords.MatchString(word) || yes && !isCount:
		return -math.Abs(quantity), nil
	case isCount:
		return quantity - math.Abs(sold), nil
	case word == "" || isFlag || longWords.MatchString(word):
		return quantity, nil
	}
	return 0, row.Fail("short", fmt.Errorf("%s does not say whether, or by how many, the position is short; if the heading %q means something else, give --column short=",
		clean.Quote(row.Plain("short")), row.Heading("short")))
}

// checkUnreadSide refuses a long position of which another column says sell or short. That may also be a rating, or a term for tax.
func (r *reader) checkUnreadSide(row sheet.Row, quantity float64) error {
	if quantity <= 0 || row.Heading("side") != "" || r.Chosen("side") {
		return nil
	}
	for heading, text := range row.Unread() {
		if shortWords.MatchString(strings.ToLower(text)) && (len(text) > 2 || sideHeading.MatchString(heading)) && !otherHeading.MatchString(heading) {
			return row.Fail(heading, fmt.Errorf("says %s; give --column side=%q if the position is short, or --column side= if not", text, heading))
		}
	}
	return nil
}

// readMultiplier leaves it 0 if only the book can tell whether the row is an option, or of what kind.
func (r *reader) readMultiplier(row sheet.Row, p *Position) (err error) {
	for _, column := range []string{"multiplier", "shares_per_contract"} {
		if !row.Has(column) || row.Word(column) == "regular" { // Yahoo's word for the usual size
			continue
		}
		p.Multiplier, err = readSize(row, column)
		if err == nil && p.Multiplier <= 0 {
			err = row.Fail(column, errors.New("must be above 0"))
		}
		return err
	}
	switch {
	case p.Terms != nil && p.Terms.Listed:
		p.Multiplier = cmp.Or(r.tree.multiplier, r.multiplier, StandardMultiplier(r.Exchange.Product(p.Terms.Symbol.Root)))
		if p.Multiplier == 0 {
			return row.Fail("multiplier", ErrNoMultiplier)
		}
	case p.Terms == nil && p.ID != "" && p.Underlying != "" && r.multiplier == 0:
		return row.Fail("multiplier", ErrNoMultiplier)
	}
	return nil
}

// StandardMultiplier is that of a product's options. It is 0 for an adjusted root, which may have any.
func StandardMultiplier(product listed.Product) float64 {
	if product.Parent != "" {
		return 0
	}
	return product.Multiplier
}
