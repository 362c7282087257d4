// Package sim feeds a repricer over NATS: from a seeded, simulated market, from
// a recording, or from a CSV file of ticks. It also measures what comes back.
package sim

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/repricer/repricer/internal/market"
)

// Mix is the kind of book that is simulated.
type Mix string

// The mixes.
const (
	// Desk has cash dividends on most equities, a third of FX, and chains priced from their market prices.
	Desk Mix = "desk"
	// Simple has equities with a continuous yield, a tenth of FX, and smiles for all.
	Simple Mix = "simple"
)

// Scenario is something that happens to the simulated market.
type Scenario string

// The scenarios.
const (
	Normal  Scenario = "normal"
	Crash   Scenario = "crash"
	RateCut Scenario = "rate-cut"
	Expiry  Scenario = "expiry"
	Bursty  Scenario = "bursty"
	Split   Scenario = "split"
	ExDate  Scenario = "ex-date"
	Halt    Scenario = "halt"
)

const (
	maxUnderlyings = 100_000
	maxOptions     = 20_000_000
	minTickRate    = 0.001
	maxTickRate    = 10_000_000
	// defaultSpan is how long a scenario takes in a run that has no set end.
	defaultSpan = time.Minute
)

// Config describes a simulated market and its feed. Start from Default.
type Config struct {
	// Seed decides every tick and its place in the schedule.
	Seed uint64
	Mix  Mix
	// Saved, if not nil, is the market. It takes the place of Mix and the counts, and of Dividends, Curves and Premiums.
	Saved *Saved
	// Options is the number on each of the Underlyings.
	Underlyings, Options int
	// FX is how many underlyings are currencies at negative rates, and not
	// equities. Nil is a third of a Desk; otherwise a tenth, or in a small market up to two.
	FX *int
	// Rate is the mean number of ticks a second, over all underlyings.
	Rate float64
	// Duration ends the run. Zero leaves that to the context.
	Duration time.Duration
	Scenario Scenario
	// Dividends gives every equity cash dividends; Curves makes rates, yields and the
	// longest expiry's vol term structures; Premiums quotes single options of the chains that have smiles.
	Dividends, Curves, Premiums bool
	// FitEvery, unless 0, subscribes one in so many of the dealt chains with VolFromFit, in place of VolFromPremium.
	FitEvery int
	// Wide has strikes reach twice as far from the spot, to where puts are exercised.
	Wide bool
	// Calm has the dealt chains move as little as saved ones, so that their bids and asks keep up with the spot.
	Calm bool
	// AsOf, unless zero, is the frozen valuation time that expiries count from.
	AsOf time.Time
	// Publish is "chain", "option" or "both".
	Publish string

	Link
	// Measure reads the quotes, to fill in the Report's quotes and latency.
	Measure bool
	// Unsubscribe takes the options out of the book at the end.
	Unsubscribe bool
	// Progress, if set, gets the report so far once a second, on its own goroutine.
	Progress func(Report)
	// OnTick, if set, sees each tick that has been published. It may keep the body.
	OnTick func(market.Key, market.Body)
}

// Link says how to talk to the service.
type Link struct {
	Namespace string
	// JSON sends JSON instead of msgpack.
	JSON bool
	// Wait is how long a service gets to appear and to give its first quotes.
	Wait time.Duration
	// Note, if set, gets what the user should know but does not end the run.
	Note func(string)
}

func (l *Link) notef(format string, args ...any) {
	if l.Note != nil {
		l.Note(fmt.Sprintf(format, args...))
	}
}

// Default is a small, Simple market in which options are priced by fp-b, fp-b-prime and
// tr-bdf2, and move between the last two as vol moves.
func Default() Config {
	return Config{Seed: 1, Mix: Simple, Underlyings: 6, Options: 80, Rate: 200, Scenario: Normal, Publish: "chain", Link: Link{Wait: 30 * time.Second}}
}

func (c *Config) currencies() int {
	if c.FX != nil {
		return *c.FX
	}
	if c.Mix == Desk {
		return (c.Underlyings + 1) / 3
	}
	return max(c.Underlyings/10, min(c.Underlyings/3, 2))
}

// rateName is the flag that sets Rate. With a saved chain, --rate is the interest rate.
func (c *Config) rateName() string {
	if c.Saved != nil {
		return "ticks"
	}
	return "rate"
}

// Check returns an error that starts with the name of the first bad setting.
func (c *Config) Check() error {
	scenarios := []string{string(Normal), string(Crash), string(RateCut), string(Expiry), string(Bursty), string(Split), string(ExDate), string(Halt)}
	switch {
	case c.Mix != Desk && c.Mix != Simple:
		return fmt.Errorf("market %q is not %s or %s", c.Mix, Desk, Simple)
	case c.Underlyings < 1 || c.Underlyings > maxUnderlyings:
		return fmt.Errorf("underlyings %d is not between 1 and %d", c.Underlyings, maxUnderlyings)
	case c.Options < 1 || c.Options > maxOptions/c.Underlyings:
		return fmt.Errorf("options %d must be at least 1, and make at most %d over all underlyings", c.Options, maxOptions)
	case c.currencies() < 0 || c.currencies() > c.Underlyings:
		return fmt.Errorf("fx %d is not between 0 and the %d underlyings", c.currencies(), c.Underlyings)
	case !(c.Rate >= minTickRate && c.Rate <= maxTickRate):
		return fmt.Errorf("%s %v is not between %v and %d ticks a second", c.rateName(), c.Rate, minTickRate, maxTickRate)
	case c.Duration < 0:
		return fmt.Errorf("duration %v is negative", c.Duration)
	case !slices.Contains(scenarios, string(c.Scenario)):
		return fmt.Errorf("scenario %q is not one of %s", c.Scenario, strings.Join(scenarios, ", "))
	case c.FitEvery > 0 && c.Mix != Desk:
		return fmt.Errorf("fit needs the market %s, since %s has no chain of bids and asks", Desk, c.Mix)
	case c.Saved != nil && c.Scenario != Normal && c.Scenario != Crash && c.Scenario != Bursty:
		return fmt.Errorf("scenario %s cannot happen to a saved chain; %s, %s and %s can", c.Scenario, Normal, Crash, Bursty)
	case (c.Scenario == Expiry || c.Scenario == ExDate) && !c.AsOf.IsZero():
		return fmt.Errorf("as-of freezes the clock, so nothing would happen in the scenario %s", c.Scenario)
	case c.Scenario.isCorporate() && c.currencies() == c.Underlyings:
		return fmt.Errorf("fx %d leaves no equity for the scenario %s", c.currencies(), c.Scenario)
	}
	_, err := market.ParsePublish(c.Publish)
	return err
}
