package risk

import (
	"cmp"
	"math"
	"time"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/market/derive"
	"github.com/repricer/repricer/stream/client"
)

// Exercise is a position whose option is better exercised today than held.
type Exercise struct {
	ID         string  `json:"id"`
	Underlying string  `json:"underlying"`
	Currency   string  `json:"currency"`
	Quantity   float64 `json:"quantity"`
	// Action is "exercise" for a long position, and "assignment" for a short one, which should expect that.
	Action string `json:"action"`
	// Cause is "dividend", "expiry" or "interest".
	Cause string `json:"cause"`
	// Intrinsic and Held are its price if it is exercised today, and if it is not.
	Intrinsic float64 `json:"intrinsic"`
	Held      float64 `json:"held"`
	// Loss is what the holder of the whole position loses by holding.
	Loss float64 `json:"loss"`
}

// TradingDay is the day of an instant, on an option's calendar.
func TradingDay(o *client.Option, m *client.Market, now time.Time) derive.Day {
	calendar := cmp.Or(o.Calendar, client.Calendar(market.DefaultCalendarOf(o.ID).String()))
	closes, next := m.TradingDay(calendar)
	return derive.DayOf(now, closes, next)
}

// LastChance says why an option's chance to be exercised ends with this trading day, and what it is
// worth if that is let pass. The cause is "dividend" or "expiry", or empty on any other day.
func LastChance(pricer *engine.Pricer, o *engine.Option, day derive.Day) (cause string, held float64, err error) {
	after, drop, isLast := day.AfterToday(o)
	switch {
	case drop > 0:
		after.Spot = derive.ExDividend(o.Spot, drop)
		result := pricer.PriceOne(after)
		return "dividend", result.Price, result.Err
	case isLast:
		return "expiry", 0, nil
	default:
		return "", 0, nil
	}
}

func exerciseOf(p *position, pricer *engine.Pricer) (Exercise, error) {
	o := &p.option
	day := TradingDay(p.Option, p.Market, p.now)
	cause, held, err := LastChance(pricer, o, day)
	if err != nil {
		return Exercise{}, err
	}
	intrinsic := max(derive.Intrinsic(o, o.Spot), 0)
	if cause == "" {
		cause = "interest"
		held = intrinsic - math.Abs(o.Rate*o.Strike-o.Yield*o.Spot)*day.Night()
	}
	action := "exercise"
	if p.Quantity < 0 {
		action = "assignment"
	}
	perUnit := p.size / p.Units
	return Exercise{
		ID: p.ID, Underlying: p.Underlying, Currency: p.Currency, Quantity: p.Quantity, Action: action, Cause: cause,
		Intrinsic: perUnit * intrinsic,
		Held:      perUnit * held,
		Loss:      math.Abs(p.size) * max(intrinsic-held, 0),
	}, nil
}
