// Package pairing decides which spot goes with an option's market price, and
// whether that can be trusted. It has no clock and no lock.
//
// A premium that brings its own spot keeps it. One with a ts goes with the last
// spot at or before that time, whichever of them arrives first. One with neither
// goes with the spot held when it arrives. If that spot is stale, the next fresh
// one takes its place.
package pairing

import (
	"math"
	"time"

	"github.com/repricer/repricer/internal/market"
)

// How many spots are kept of an underlying that has premiums, and of one that may
// yet get its first.
const (
	fullDepth  = 2000
	shortDepth = 100
)

// Chain is the recent spots and the premiums of one underlying. The methods that
// take a spot return the premiums whose pairing it has changed.
type Chain struct {
	staleSpot time.Duration
	history   history
	// current is the spot that options are priced at; leap is history.leap.
	current, leap Spot
	// missed is set if spots were skipped before the next one.
	missed   bool
	premiums []*Premium
	summary  summary
}

// summary stands for the premiums, so that a spot that concerns none of them is seen
// to do so at once. It may be too wary, until the next review.
type summary struct {
	// reach is the greatest choice.reach.
	reach int64
	// While the current spot lies between low and high, no premium's spot becomes
	// far from it or ceases to be.
	low, high float64
	// adrift is set if a premium without a ts waits for a fresh spot.
	adrift bool
}

var noPremiums = summary{high: math.Inf(1)}

// NewChain returns an empty chain. A spot serves a premium for staleSpot, or for
// ever if that is 0.
func NewChain(staleSpot time.Duration) *Chain {
	return &Chain{staleSpot: staleSpot, summary: noPremiums}
}

// HasPremiums reports whether there is any premium.
func (c *Chain) HasPremiums() bool { return len(c.premiums) > 0 }

// Empty reports whether there is neither a spot nor a premium.
func (c *Chain) Empty() bool { return len(c.history.spots) == 0 && !c.HasPremiums() }

// HistoryBytes is the memory that the spots take.
func (c *Chain) HistoryBytes() int { return c.history.bytes() }

// Pair puts a tick in the place of p, which may be nil, and returns that place.
// It sets the tick's Spot and Doubt, so nothing else may hold the tick yet. For a
// stored tick, stored is what Premium.Settled gave; otherwise it is none.
func (c *Chain) Pair(p *Premium, tick *market.Tick, stored Spot) *Premium {
	if p == nil {
		p = &Premium{index: len(c.premiums)}
		c.premiums = append(c.premiums, p)
	}
	p.tick = tick
	switch {
	case tick.Spot.Set:
		p.choice = choice{spot: Spot{Value: tick.Spot.Value, Time: tick.Time.UnixNano()}, footing: own}
	case stored.Value > 0:
		stored.Spike = stored.Spike || c.history.isSpike(stored)
		p.choice = choice{spot: stored, footing: settled}
		if tick.Stamped {
			p.reach = max(tick.Time.UnixNano(), stored.Time)
			c.reconsider(p)
		}
	case tick.Stamped:
		p.choice = c.atTime(tick.Time.UnixNano())
	default:
		p.choice = c.atArrival(tick.Received)
	}
	tick.Spot, tick.Doubt = p.spotNumber(), c.doubt(p)
	c.summarize(p)
	return p
}

// Remove forgets a premium.
func (c *Chain) Remove(p *Premium) {
	last := len(c.premiums) - 1
	c.premiums[last].index = p.index
	c.premiums[p.index] = c.premiums[last]
	c.premiums[last] = nil
	c.premiums = c.premiums[:last]
}

// AddSpot takes the spot that options are priced at from now on.
func (c *Chain) AddSpot(tick *market.Tick) []*Premium {
	news := news{spot: spotOf(tick), first: c.current.Value == 0}
	news.fresh = c.fresh(news.spot, tick.Received.UnixNano())
	c.current = news.spot
	if c.missed {
		c.history.horizon = max(c.history.horizon, news.spot.Time)
		c.missed = false
	}
	return c.take(news)
}

// AddLateSpot takes a spot that is older than the current one.
func (c *Chain) AddLateSpot(tick *market.Tick) []*Premium {
	spot := spotOf(tick)
	if spot.Time < c.history.horizon {
		return nil
	}
	return c.take(news{spot: spot})
}

// RestoreSpot is AddSpot for a stored spot, with what BeforeJump gave for it.
func (c *Chain) RestoreSpot(tick *market.Tick, beforeJump Spot) []*Premium {
	if len(c.history.spots) == 0 && beforeJump.Value > 0 {
		c.history.add(beforeJump)
	}
	// Another instance's copy of the current spot is no sign of a gap.
	c.missed = c.missed || tick.Value != c.current.Value
	return c.AddSpot(tick)
}

// BeforeJump returns the spot before a jump that may yet prove a spike, or none.
func (c *Chain) BeforeJump() Spot {
	if len(c.history.open) == 0 {
		return Spot{}
	}
	return c.history.spots[c.history.open[0].from]
}

// MissSpots notes that spots were skipped before the next one.
func (c *Chain) MissSpots() { c.missed = true }

// ForgetSpots frees the history. Premiums keep their spots.
func (c *Chain) ForgetSpots() {
	c.history = history{}
	c.current, c.leap = Spot{}, Spot{}
	c.missed = true
}

func spotOf(tick *market.Tick) Spot {
	return Spot{Value: tick.Value, Time: tick.Time.UnixNano(), unstamped: !tick.Stamped}
}

// news is a spot that has just come.
type news struct {
	spot Spot
	// These are set only for a new current spot: it was fresh on arrival, and there was none before.
	fresh, first bool
	// spiked is set if it has shown earlier spots to be spikes.
	spiked bool
}

func (c *Chain) take(n news) []*Premium {
	n.spiked = c.history.add(n.spot)
	if n.spiked {
		c.current.Spike = c.history.isSpike(c.current)
	}
	leap := c.history.leap()
	leapChanged := leap != c.leap
	c.leap = leap
	var changed []*Premium
	if leapChanged || c.concernsPremiums(n) {
		changed = c.review(n)
	}
	if c.HasPremiums() {
		c.history.trim(fullDepth)
	} else {
		c.history.trim(shortDepth)
	}
	return changed
}

func (c *Chain) concernsPremiums(n news) bool {
	s := &c.summary
	inBand := s.low < c.current.Value && c.current.Value < s.high
	return n.spiked || n.first || n.fresh && s.adrift || n.spot.Time <= s.reach || !inBand
}

// review brings every premium up to date with a new spot.
func (c *Chain) review(n news) (changed []*Premium) {
	c.summary = noPremiums
	for _, p := range c.premiums {
		before := p.Settled()
		switch {
		case n.spot.Time <= p.reach:
			c.reconsider(p)
		case p.footing == waiting && n.fresh:
			p.choice = choice{spot: n.spot, footing: settled}
		case p.footing == waiting && n.first:
			p.spot = n.spot
		}
		if n.spiked && p.footing != own && !p.spot.Spike {
			p.spot.Spike = c.history.isSpike(p.spot)
		}
		c.summarize(p)
		spot, doubt := p.spotNumber(), c.doubt(p)
		if spot != p.tick.Spot || doubt != p.tick.Doubt {
			tick := *p.tick
			tick.Spot, tick.Doubt = spot, doubt
			p.tick = &tick
		} else if p.Settled() == before {
			continue
		}
		changed = append(changed, p)
	}
	return changed
}

func (c *Chain) summarize(p *Premium) {
	s := &c.summary
	s.reach = max(s.reach, p.reach)
	s.adrift = s.adrift || p.footing == waiting
	if p.spot.Value == 0 {
		return
	}
	for _, edge := range [...]float64{p.spot.Value / farFactor, p.spot.Value * farFactor} {
		if edge <= c.current.Value && edge > s.low {
			s.low = edge
		}
		if edge >= c.current.Value && edge < s.high {
			s.high = edge
		}
	}
}
