package market

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/num/units"
)

// DefaultCurve is the rate curve of an option that names none.
const DefaultCurve = "USD"

// VolSource says where an option's vol comes from.
type VolSource uint8

// The sources of vol.
const (
	FromFeed    VolSource = iota // the smile of its expiry date, or else the underlying's vol
	FromPremium                  // implied by its market price
	FromFit                      // the underlying's fitted surface, which also gives its yield
	// VolSources is their number.
	VolSources
)

var volSourceNames = []string{"feed", "premium", "fit"}

func (s VolSource) String() string { return volSourceNames[s] }

// Publish says on which subjects an option is quoted.
type Publish uint8

// The ways to publish.
const (
	PublishBoth Publish = iota
	PublishChain
	PublishOption
	// Publishes is their number.
	Publishes
)

var publishNames = []string{"both", "chain", "option"}

func (p Publish) String() string { return publishNames[p] }

// ParsePublish reads "both", "chain" or "option". Empty is "both".
func ParsePublish(text string) (Publish, error) {
	return parseName[Publish]("publish", cmp.Or(text, "both"), publishNames)
}

// Contract is a validated option.
type Contract struct {
	ID, Underlying, Curve string
	Strike                float64
	// Payoff is as it was stated. Its deliverable is in the shares of that day: see PayoffAt.
	Payoff Payoff
	// SplitFactor is what the underlying's was then, or 0 for 1.
	SplitFactor float64
	// Expiry keeps the zone in which it was given.
	Expiry time.Time
	// WrittenDate is the expiry date as it was written, if a calendar has moved the expiry off it. Otherwise it is 0.
	WrittenDate Date
	Type        engine.Type
	Style       engine.Style
	VolSource   VolSource
	Publish     Publish
	Calendar    CalendarName
}

// SmileDate names the contract's smile.
func (c *Contract) SmileDate() Date {
	if c.WrittenDate != 0 {
		return c.WrittenDate
	}
	return DateOf(c.Expiry)
}

// PayoffAt returns the payoff once the underlying's split factor is the given one.
func (c *Contract) PayoffAt(splitFactor float64) Payoff {
	payoff := c.Payoff
	if stated := cmp.Or(c.SplitFactor, 1); splitFactor != stated {
		payoff.Deliverable = payoff.Units() * (splitFactor / stated)
	}
	return payoff
}

// CheckLife returns an error if, at the valuation time, the option has expired
// or has longer to live than can be priced.
func (c *Contract) CheckLife(valuation time.Time) error {
	if !c.Expiry.After(valuation) {
		return fmt.Errorf("expiry %s is in the past: the option has expired", c.Expiry.Format(time.RFC3339))
	}
	// A Duration, and so Years, stops at 292 years.
	if err := engine.InputYears.Check(float64(c.Expiry.Unix()-valuation.Unix()) / units.Year.Seconds()); err != nil {
		return fmt.Errorf("expiry %s is too far off: %w", c.Expiry.Format(time.RFC3339), err)
	}
	return nil
}

// PremiumKey names the contract's market price.
func (c *Contract) PremiumKey() Key { return Key{Kind: Premium, Name: c.Underlying, ID: c.ID} }

// SameInstrument reports whether a market price of one contract is also one of the other.
func (c *Contract) SameInstrument(other *Contract) bool {
	const rounding = 1e-12
	payoff := c.PayoffAt(cmp.Or(other.SplitFactor, 1))
	samePayoff := math.Abs(payoff.Units()/other.Payoff.Units()-1) < rounding && payoff.Cash == other.Payoff.Cash && payoff.On == other.Payoff.On
	return samePayoff && c.Underlying == other.Underlying && c.Type == other.Type && c.Style == other.Style &&
		c.Strike == other.Strike && c.Expiry.Equal(other.Expiry)
}
