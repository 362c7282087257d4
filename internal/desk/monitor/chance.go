package monitor

import (
	"context"
	"fmt"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/desk/risk"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/market/derive"
	"github.com/repricer/repricer/stream/client"
)

// chanceJSON is for an option whose chance to be exercised ends with this trading day.
// A region cannot tell that, since it puts the exercise at the last instant.
type chanceJSON struct {
	// Cause is "dividend" or "expiry".
	Cause string `json:"cause"`
	// Exercised and Held are its price if it is exercised today, and if it is not.
	Exercised float64 `json:"exercised"`
	Held      float64 `json:"held"`
}

// contract returns an option's terms, and its trading day.
func (m *Monitor) contract(ctx context.Context, underlying, id string) (*client.Option, derive.Day, error) {
	live, err := m.chains.acquire(underlying)
	if err != nil {
		return nil, derive.Day{}, err
	}
	defer m.chains.release(live)
	expiries, err := live.layout(ctx, m.config.Client)
	if err != nil {
		return nil, derive.Day{}, err
	}
	option := findOption(expiries, id)
	if option == nil {
		return nil, derive.Day{}, fmt.Errorf("%s has no option %q", underlying, id)
	}
	held, err := m.config.Client.Market(ctx, underlying)
	if err != nil {
		return nil, derive.Day{}, err
	}
	return option, risk.TradingDay(option, held, held.Time), nil
}

func findOption(expiries []expiry, id string) *client.Option {
	for _, e := range expiries {
		for _, l := range e.lines {
			for _, o := range [...]*client.Option{l.call, l.put} {
				if o != nil && o.ID == id {
					return o
				}
			}
		}
	}
	return nil
}

// lastChance is nil on any other day.
func lastChance(pricer *engine.Pricer, contract *client.Option, inputs *engine.Option, day derive.Day) (*chanceJSON, error) {
	cause, held, err := risk.LastChance(pricer, inputs, day)
	if cause == "" || err != nil {
		return nil, err
	}
	units := market.Payoff{Deliverable: contract.Deliverable}.Units()
	intrinsic := max(derive.Intrinsic(inputs, inputs.Spot), 0)
	return &chanceJSON{Cause: cause, Exercised: units * intrinsic, Held: units * held}, nil
}
