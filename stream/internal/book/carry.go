package book

import (
	"math"
	"time"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/market/derive"
	"github.com/repricer/repricer/internal/market/quote"
)

// Updating a chain for a second that has passed costs as much as ten spot ticks. Far from
// an expiry or an ex-date, theta carries its prices for a while instead.

// carryShare is how long, as a share of the time to the next such date: 13 s in a month. The price is then
// off by about its square. A greek is off by a few times it, which is a hundredth of its tolerance.
const carryShare = 5e-6

// carry is how a piece's quotes have moved on in time from its chain.
type carry struct {
	// from is the clock when the chain was updated, and to the clock that the quotes show.
	from, to time.Time
	years    float64
	// longest is how far they may lie apart.
	longest time.Duration
}

func (c *carry) reaches(clock time.Time) bool {
	passed := clock.Sub(c.from)
	return passed >= 0 && passed <= c.longest
}

// newCarry is for rows whose chain is updated at the present clock.
func (m *model) newCarry(rows []*row) carry {
	c := carry{from: m.clock, to: m.clock, longest: math.MaxInt64}
	var last *group
	for _, r := range rows {
		g := r.group
		if g == last {
			continue
		}
		last = g
		// Exact curves start afresh at each clock, which theta does not know of.
		if g.mayEndToday || m.exactCurves {
			c.longest = 0
		}
		c.longest = min(c.longest, time.Duration(carryShare*float64(max(g.until.Sub(m.clock), 0))))
	}
	return c
}

// carryOn moves a piece's quotes to the present clock.
func (rp *repricing) carryOn(p *piece) {
	c, clock := &p.carry, rp.model.clock
	if c.to.Equal(clock) {
		return
	}
	c.to = clock
	c.years = market.Years(c.from, clock)
	years := rp.roster.quotes.Numbers[quote.Years]
	for _, r := range p.rows {
		if r.standing == bound {
			years[r.index] = r.group.years
		}
	}
}

// apply moves the results of the rows, which are those of the chain at the spot.
func (c *carry) apply(results []engine.Result, rows []*row, spot float64) {
	// Only an option with such a delta can be within a moment's decay of its payoff.
	const nearlyExercised = 0.99
	if c.years == 0 {
		return
	}
	for i := range results {
		result := &results[i]
		least := 0.0
		if math.Abs(result.Delta) > nearlyExercised && rows[i].contract.Style == engine.American {
			payoff := derive.Intrinsic(&engine.Option{Type: rows[i].contract.Type, Strike: rows[i].strike()}, spot)
			least = min(payoff, result.Price)
		}
		result.Price = max(result.Price+result.Theta*c.years, least)
	}
}
