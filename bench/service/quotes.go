package service

import (
	"math"
	"slices"
	"time"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/feed/sim"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/market/quote"
	"github.com/repricer/repricer/internal/wire"
	"github.com/repricer/repricer/stream/client"
)

const cent = 0.01

// listing is the market in one option.
type listing struct {
	expiry   time.Time
	bid, ask float64
	// vol is the one that the first bid and ask were made from.
	vol float64
	// strayed is how far walkQuotes has taken them from those, or what shiftVols has yet to add.
	strayed float64
}

// shift keeps the prices in whole cents.
func (l *listing) shift(by float64) {
	l.bid = math.Round(100*(l.bid+by)) / 100
	l.ask = math.Round(100*(l.ask+by)) / 100
}

// sendListings is one batch tick with the present bids and asks of some options, made at the given spot.
func (c *chain) sendListings(touched []int, spot float64) move {
	ids := make([]string, len(touched))
	bids, asks := make([]float64, len(touched)), make([]float64, len(touched))
	for i, option := range touched {
		ids[i] = c.options[option].ID
		bids[i], asks[i] = c.listings[option].bid, c.listings[option].ask
	}
	sent := slices.Clone(c.listings)
	return move{
		ticks:   []client.Tick{client.PremiumsTick(c.name, ids, bids, asks).WithSpot(spot)},
		touched: touched,
		echoed: func(frame *wire.Frame, row, option int) bool {
			return echoes(frame, quote.Bid, row, sent[option].bid) && echoes(frame, quote.Ask, row, sent[option].ask)
		},
	}
}

func (c *chain) everyOption() []int {
	options := make([]int, len(c.options))
	for i := range options {
		options[i] = i
	}
	return options
}

// randomTenth is spread over all expiries and strikes.
func (c *chain) randomTenth() []int {
	tenth := c.random.Perm(len(c.options))[:len(c.options)/10]
	slices.Sort(tenth)
	return tenth
}

// walkQuotes moves a tenth of the bids and asks by a cent: away from their first
// values or back, so that no ask drifts below what its option is worth.
func (c *chain) walkQuotes() move {
	touched := c.randomTenth()
	for _, option := range touched {
		l := &c.listings[option]
		by := -l.strayed
		if by == 0 {
			by = cent
			if l.bid > 0 && c.random.IntN(2) == 0 {
				by = -cent
			}
		}
		l.shift(by)
		l.strayed += by
	}
	return c.sendListings(touched, c.spot)
}

// inputs are those that a listed option's quotes are made from.
func (c *chain) inputs(option int, spot float64, now time.Time) engine.Option {
	o := engine.Option{
		Type: c.options[option].Type, Strike: c.options[option].Strike, Spot: spot, Rate: c.rate, Yield: c.yield,
		Vol: c.listings[option].vol, Years: market.Years(now, c.listings[option].expiry),
	}
	for _, d := range c.dividends {
		o.Dividends = append(o.Dividends, engine.Dividend{Years: market.Years(now, d.ExDate), Amount: d.Amount})
	}
	return o
}

// requote makes new markets in a tenth of the options, at their first vols and the given spot and time.
// It leaves out those that come out as they were, whose echo would prove nothing.
func (c *chain) requote(dealer *sim.Dealer, spot float64, now time.Time) move {
	tenth := c.randomTenth()
	inputs := make([]engine.Option, len(tenth))
	for i, option := range tenth {
		inputs[i] = c.inputs(option, spot, now)
	}
	bids, asks := dealer.Quote(inputs)
	touched := make([]int, 0, len(tenth))
	for i, option := range tenth {
		l := &c.listings[option]
		if l.bid != bids[i] || l.ask != asks[i] {
			l.bid, l.ask = bids[i], asks[i]
			touched = append(touched, option)
		}
	}
	return c.sendListings(touched, spot)
}
