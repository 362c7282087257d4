package market

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market/listed"
)

// Terms holds one option of a subscription as decoded, unchecked. An absent text is empty.
type Terms struct {
	ID, Underlying, Type            string
	Strike                          Number
	Expiry, Curve, Style, VolSource string
	// Symbol is the option's OCC symbol, if that is not its ID.
	Symbol                   string
	Deliverable, Cash        Number
	UnderlyingType, Calendar string
	// SmileDate names the smile, if that is not the date of Expiry.
	SmileDate string
}

// listing is what an option's OCC symbol says of it. It is zero if there is none.
type listing struct {
	listed.Symbol
	listed.Product
	// parentUnderlying is that of an adjusted root's parent, or empty.
	parentUnderlying string
	known            bool
}

func (c Calendar) listingOf(terms *Terms) (listing, error) {
	symbol, isOCC, err := listed.ParseOCC(cmp.Or(terms.Symbol, terms.ID))
	switch {
	case terms.Symbol != "" && err != nil:
		return listing{}, fmt.Errorf("symbol: %w", err)
	case terms.Symbol != "" && !isOCC:
		return listing{}, fmt.Errorf("symbol %.40q is not an OCC symbol such as AAPL270115C00150000", terms.Symbol)
	case !isOCC || err != nil:
		return listing{}, nil //nolint:nilerr // An id may be any text.
	}
	l := listing{Symbol: symbol, Product: c.Listed().Product(symbol.Root), known: true}
	if l.Parent != "" {
		l.parentUnderlying = c.Listed().Product(l.Parent).Underlying
	}
	return l, nil
}

// listingOfID goes by the shipped products.
func listingOfID(id string) listing {
	l, _ := Calendar{}.listingOf(&Terms{ID: id}) // an id is never at fault
	return l
}

func (l *listing) optionType() engine.Type {
	if l.Call {
		return engine.Call
	}
	return engine.Put
}

// complete fills in what the terms leave out.
func (l *listing) complete(terms *Terms) {
	if terms.Deliverable.Set {
		terms.Underlying = cmp.Or(terms.Underlying, l.parentUnderlying)
	}
	terms.Underlying = cmp.Or(terms.Underlying, l.Underlying)
	terms.Type = cmp.Or(terms.Type, l.optionType().String())
	if !terms.Strike.Set {
		terms.Strike = Some(l.Strike)
	}
	if terms.Expiry == "" {
		terms.Expiry = l.Day.Format(time.DateOnly)
	}
	if l.European {
		terms.Style = cmp.Or(terms.Style, engine.European.String())
	}
	terms.Calendar = cmp.Or(terms.Calendar, CalendarUS.String())
}

// NewContract validates the terms. Where the option has an OCC symbol, that and the
// product table give what they leave out. An error names the field.
func NewContract(terms Terms, publish Publish, calendar Calendar) (Contract, error) {
	l, err := calendar.listingOf(&terms)
	if err != nil {
		return Contract{}, err
	}
	if l.known {
		l.complete(&terms)
	}
	c := Contract{
		ID:         terms.ID,
		Underlying: terms.Underlying,
		Curve:      cmp.Or(terms.Curve, DefaultCurve),
		Strike:     terms.Strike.Value,
		Publish:    publish,
	}
	var typeErr, styleErr, sourceErr, payoffErr error
	c.Type, typeErr = parseName[engine.Type]("type", terms.Type, []string{"call", "put"})
	c.Type += engine.Call
	c.Style, styleErr = parseName[engine.Style]("style", cmp.Or(terms.Style, "american"), []string{"american", "european"})
	c.VolSource, sourceErr = parseName[VolSource]("vol_source", cmp.Or(terms.VolSource, "feed"), volSourceNames)
	c.Payoff, payoffErr = NewPayoff(terms.Deliverable, terms.Cash, terms.UnderlyingType, c.Strike)
	if c.Payoff.Deliverable == 1 && l.Parent == "" {
		c.Payoff.Deliverable = 0 // the default, which needs no new storage
	}
	if c.VolSource == FromFit && c.Payoff.On == OnFuture {
		sourceErr = errors.New("vol_source fit implies a yield, and a future has none; use premium")
	}
	strikeErr := engine.InputStrike.Check(c.Strike)
	if !terms.Strike.Set {
		strikeErr = errors.New("strike is missing")
	}
	expiryErr := c.setExpiry(&terms, l.Product, calendar)
	err = cmp.Or(CheckName("id", c.ID), CheckName("underlying", c.Underlying), typeErr, strikeErr, expiryErr,
		CheckName("curve", c.Curve), styleErr, sourceErr, payoffErr, l.checkAdjusted(&c))
	if err != nil {
		return Contract{}, err
	}
	return c, nil
}

func (c *Contract) setExpiry(terms *Terms, product listed.Product, calendar Calendar) error {
	name, err := ParseCalendarName(cmp.Or(terms.Calendar, calendar.Default.String()))
	if err != nil {
		return err
	}
	if name != DefaultCalendarOf(c.ID) {
		c.Calendar = name
	}
	if terms.Expiry == "" {
		return errors.New("expiry is missing")
	}
	c.Expiry, err = calendar.Expiry(terms.Expiry)
	if err != nil {
		return fmt.Errorf("expiry %w", err)
	}
	written := DateOf(c.Expiry)
	if _, hasTime := parseInstant(strings.TrimSpace(terms.Expiry)); name == CalendarUS && !hasTime && !calendar.TimeGiven {
		c.Expiry = calendar.Listed().Expiry(product, written.Day())
	}
	if terms.SmileDate != "" {
		written, err = ParseDay(terms.SmileDate)
		if err != nil {
			return fmt.Errorf("smile_date %w", err)
		}
	}
	if written != DateOf(c.Expiry) {
		c.WrittenDate = written
	}
	return nil
}

// checkAdjusted refuses a contract that would pass for a standard one.
func (l *listing) checkAdjusted(c *Contract) error {
	if l.Parent == "" || c.Payoff.Deliverable != 0 || strings.EqualFold(c.Underlying, l.Root) {
		return nil
	}
	return fmt.Errorf("deliverable is missing: the root %s is that of an adjusted contract, which need not deliver 100 shares of %s; "+
		"give deliverable (shares ÷ multiplier), and any cash, from the OCC's memo", l.Root, c.Underlying)
}

// Warnings name what is probably a slip in the terms that the contract was made from.
func (c *Contract) Warnings(terms *Terms, calendar Calendar) (warnings []string) {
	warn := func(format string, args ...any) { warnings = append(warnings, fmt.Sprintf(format, args...)) }
	// No split or merger gives this many shares for one, but a contract has about as many.
	const perContract = 50
	if c.Payoff.Deliverable >= perContract {
		warn("deliverable %v is shares for each unit of quoted price; for %[1]v shares on a multiplier of 100, write %v",
			c.Payoff.Deliverable, c.Payoff.Deliverable/100)
	}
	l, _ := calendar.listingOf(terms) // NewContract has passed it
	if !l.known {
		return warnings
	}
	switch hour, minute, _ := c.Expiry.Clock(); {
	case hour == 0 && minute == 0:
		end := calendar.Listed().Expiry(l.Product, c.Expiry)
		warn("expiry %s is midnight, but the option trades until %s; give only the date", c.Expiry.Format(time.RFC3339), end.Format(time.RFC3339))
	case c.Type != l.optionType() || c.Strike != l.Strike || c.SmileDate().Day().Sub(l.Day).Abs() > longestClosure:
		warn("the type, strike or expiry is not that of the OCC symbol; the fields are used")
	}
	switch {
	case l.Parent != "" && c.Payoff.Deliverable == 0:
		warn("the root %s is that of an adjusted contract, and needs ticks of its own; to price it on %s, give its deliverable", l.Root, l.parentUnderlying)
	case l.Caveat != "" && c.Underlying == l.Underlying:
		warn("%s", l.Caveat)
	}
	return warnings
}

// longestClosure is how far a calendar can move an expiry: a weekend and the four days from 11 September 2001.
const longestClosure = 6 * 24 * time.Hour

// Terms spells the contract out at the underlying's split factor, so that NewContract gives it back under any calendar.
func (c *Contract) Terms(splitFactor float64) Terms {
	payoff := c.PayoffAt(splitFactor)
	terms := Terms{
		ID:             c.ID,
		Underlying:     c.Underlying,
		Type:           c.Type.String(),
		Strike:         Some(c.Strike),
		Expiry:         c.Expiry.Format(time.RFC3339Nano),
		Curve:          c.Curve,
		Style:          c.Style.String(),
		VolSource:      c.VolSource.String(),
		Cash:           Some(payoff.Cash),
		UnderlyingType: payoff.On.String(),
		Calendar:       cmp.Or(c.Calendar, DefaultCalendarOf(c.ID)).String(),
	}
	if payoff.Deliverable != 0 || !IsAdjusted(c.ID) {
		terms.Deliverable = Some(payoff.Units())
	}
	if c.WrittenDate != 0 {
		terms.SmileDate = c.WrittenDate.ISO()
	}
	return terms
}

// LacksDeliverable reports whether NewContract would refuse the contract as an adjusted
// one that passes for a standard one. Only the first release can have stored such.
func (c *Contract) LacksDeliverable() bool {
	l := listingOfID(c.ID)
	return l.checkAdjusted(c) != nil
}

// IsAdjusted reports whether an id is the OCC symbol of an adjusted contract, for which a deliverable of 1 is not a default.
func IsAdjusted(id string) bool { return listingOfID(id).Parent != "" }

// IsEuropeanProduct reports whether an id is an OCC symbol that is European unless stated otherwise.
func IsEuropeanProduct(id string) bool { return listingOfID(id).European }
