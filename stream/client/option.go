package client

import (
	"cmp"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/wire"
)

// VolSource says where an option's vol comes from. Empty is VolFromFeed.
type VolSource string

// The sources of vol.
const (
	VolFromFeed    VolSource = "feed"    // the smile of its expiry date, or else the underlying's vol
	VolFromPremium VolSource = "premium" // implied by its market price
	VolFromFit     VolSource = "fit"     // the surface that is fitted to the market prices of all such options; so is its yield
)

// Publish says on which subjects an option is quoted. Empty is PublishBoth.
type Publish string

// The ways to publish. Chain frames cost far less than a message for each option.
const (
	PublishBoth   Publish = "both"
	PublishChain  Publish = "chain"
	PublishOption Publish = "option"
)

// UnderlyingType says what an option is written on. Empty is OnSpot.
type UnderlyingType string

// The types of underlying.
const (
	OnSpot   UnderlyingType = "spot"
	OnFuture UnderlyingType = "future" // the yield is the rate, and Rho the whole sensitivity
)

// Calendar says by which days an option ends if its expiry is only a date. Empty is
// CalendarUS for an OCC symbol, and otherwise the service's setting.
type Calendar string

// The calendars.
const (
	CalendarUS Calendar = "us"
	NoCalendar Calendar = "none"
)

// Option is one contract of the book. If it has an OCC symbol, as its ID or as Symbol,
// the underlying, type, strike and expiry may be left zero.
type Option struct {
	// ID is unique in the whole book.
	ID, Underlying string
	Type           engine.Type
	Style          engine.Style
	Strike         float64
	// Expiry is an RFC 3339 time, or a date (2027-01-15), which takes the
	// service's expiry time and zone. Listed options always have a time.
	Expiry string
	// Curve names the rate curve; USD if empty.
	Curve     string
	VolSource VolSource
	Publish   Publish

	// Symbol is the option's OCC symbol, if that is not its ID. Client.Options leaves it empty.
	Symbol string
	// StyleStated makes an American Style go before the product table, which has SPX European.
	StyleStated bool
	// A call pays Deliverable × spot + Cash − strike. A Deliverable of 0 is none stated, which is 1.
	Deliverable, Cash float64
	UnderlyingType    UnderlyingType
	Calendar          Calendar
	// SmileDate (2027-01-16) names the option's smile, if that is not the date of Expiry.
	SmileDate string
}

func (o *Option) terms() market.Terms {
	terms := market.Terms{
		ID:             o.ID,
		Symbol:         o.Symbol,
		Underlying:     o.Underlying,
		Expiry:         o.Expiry,
		Curve:          o.Curve,
		VolSource:      string(o.VolSource),
		Strike:         unlessZero(o.Strike),
		Deliverable:    unlessZero(o.Deliverable),
		Cash:           unlessZero(o.Cash),
		UnderlyingType: string(o.UnderlyingType),
		Calendar:       string(o.Calendar),
		SmileDate:      o.SmileDate,
	}
	if o.Type != 0 {
		terms.Type = o.Type.String()
	}
	if o.Style != engine.American || o.StyleStated {
		terms.Style = o.Style.String()
	}
	return terms
}

func unlessZero(value float64) market.Number { return market.Number{Value: value, Set: value != 0} }

// optionOf leaves Deliverable, UnderlyingType and Calendar zero where they have their
// defaults, so that an ordinary option equals the one that was subscribed.
func optionOf(listed *wire.Listed) (Option, error) {
	kind, typeErr := market.ParseType(listed.Type)
	style, styleErr := market.ParseStyle(listed.Style)
	o := Option{
		ID:          listed.ID,
		Underlying:  listed.Underlying,
		Type:        kind,
		Style:       style,
		StyleStated: style == engine.American && market.IsEuropeanProduct(listed.ID),
		Strike:      listed.Strike.Value,
		Expiry:      listed.Expiry,
		Curve:       listed.Curve,
		VolSource:   VolSource(listed.VolSource),
		Publish:     Publish(listed.Publish),
		Cash:        listed.Cash.Value,
		SmileDate:   listed.SmileDate,
	}
	if listed.Deliverable.Value != 1 || market.IsAdjusted(o.ID) {
		o.Deliverable = listed.Deliverable.Value
	}
	if listed.UnderlyingType != string(OnSpot) {
		o.UnderlyingType = UnderlyingType(listed.UnderlyingType)
	}
	if listed.Calendar != market.DefaultCalendarOf(o.ID).String() {
		o.Calendar = Calendar(listed.Calendar)
	}
	return o, cmp.Or(typeErr, styleErr)
}
