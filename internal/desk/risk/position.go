package risk

import (
	"cmp"
	"errors"
	"math"
	"time"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/desk/pnl"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/stream/client"
)

// position is a holding of an option, as the engine prices it.
type position struct {
	*pnl.Holding
	expiry time.Time
	// now is the valuation time of its underlying's state.
	now    time.Time
	option engine.Option
	// size is how many of that option it comes to.
	size float64

	// base is the option's price in the present market, and moved that in each scenario. With err it has neither.
	base  float64
	moved []float64
	err   error
}

// state is one underlying's market, which all its scenarios start from.
type state struct {
	now       time.Time
	dividends []engine.Dividend
}

func statesOf(holdings []pnl.Holding) map[string]*state {
	states := map[string]*state{}
	for i := range holdings {
		h := &holdings[i]
		if h.Quote == nil || h.Market == nil {
			continue
		}
		if s := states[h.Underlying]; s == nil || h.Quote.Time.After(s.now) {
			states[h.Underlying] = newState(h.Quote.Time, h.Market)
		}
	}
	return states
}

func newState(now time.Time, m *client.Market) *state {
	s := &state{now: now}
	for _, p := range m.Payments {
		if p.ExDate.After(now) {
			s.dividends = append(s.dividends, engine.Dividend{Years: market.Years(now, p.ExDate), Amount: p.Amount})
		}
	}
	return s
}

// newPosition takes a holding of an option that has a quote.
func newPosition(h *pnl.Holding, s *state) (*position, error) {
	q, o := h.Quote, h.Option
	switch {
	case o == nil:
		return nil, errors.New("its terms are not known; risk needs the right to list the book")
	case h.Market == nil || h.Market.SplitFactor != cmp.Or(q.SplitFactor, 1):
		return nil, errors.New("its dividends are not known; risk needs an answer on repricer.market")
	}
	expiry, err := time.Parse(time.RFC3339Nano, o.Expiry)
	if err != nil {
		return nil, err
	}
	payoff := market.Payoff{Deliverable: o.Deliverable, Cash: o.Cash}
	p := &position{Holding: h, expiry: expiry, now: s.now, size: h.Units * payoff.Units()}
	p.option = engine.Option{
		Type: o.Type, Style: o.Style, Spot: h.Spot, Strike: payoff.Strike(o.Strike),
		Rate: q.Rate.Value, Yield: q.Yield.Value, Vol: q.Vol.Value, Years: max(market.Years(s.now, expiry), 0),
	}
	if !p.onFuture() {
		p.option.Dividends = s.dividends
	}
	return p, nil
}

func (p *position) onFuture() bool { return p.Option.UnderlyingType == client.OnFuture }

// agrees reports whether the base is the service's price, to within what curves and a moment's delay could explain.
func (p *position) agrees() bool {
	const (
		strikeSlack = 0.001
		priceSlack  = 0.01
	)
	q := p.Quote
	quoted := (q.Price.Value + q.Delta.Value*(p.Spot-q.Spot.Value)) * p.Units / p.size
	return math.Abs(p.base-quoted) <= strikeSlack*p.option.Strike+priceSlack*quoted
}
