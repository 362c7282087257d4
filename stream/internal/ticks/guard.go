package ticks

import (
	"cmp"
	"math"
	"time"

	"github.com/repricer/repricer/internal/market"
)

// This file keeps spots that cannot be trusted from being priced at.

// The reasons for which a spot is held back. Quotes stay at the last good one, and are stale.
const (
	doubtHalted    = "trading is halted"
	doubtJump      = "the spot has jumped by more than max_spot_jump, and waits for a second tick to confirm it"
	doubtWrongSide = "the spot is still in the shares from before the split"
)

// leapFactor is the least move from one spot to the next that may be a split which the feed knew of first.
const leapFactor = 1.15

// spotGuard is what has happened beside the spot that is held.
type spotGuard struct {
	// doubt says why the newest spot, refused, was held back. It is empty if that is the one held.
	doubt   string
	refused float64
	// The last leap went from before to later, with a spot that arrived at leapAt.
	before, later float64
	leapAt        time.Time
}

// after returns the guard once a spot has taken the place of another, which may be nil.
func (g *spotGuard) after(old, next *market.Tick) *spotGuard {
	if old != nil && (next.Value > leapFactor*old.Value || old.Value > leapFactor*next.Value) {
		return &spotGuard{before: old.Value, later: next.Value, leapAt: next.Received}
	}
	if g != nil {
		g.doubt = ""
	}
	return g
}

// holdBack returns why a spot may not take the place of the one held, or "" if it may.
func (l *Latest) holdBack(shard *shard, h *held, spot *market.Tick) (doubt string) {
	switch {
	case onWrongSide(spot, h.Tick, shard.splits[spot.Name]):
		doubt = doubtWrongSide
	case !l.jumps(h.Tick.Value, spot.Value):
		return ""
	case h.guard != nil && h.guard.doubt == doubtJump && !l.jumps(h.guard.refused, spot.Value):
		return ""
	default:
		doubt = doubtJump
	}
	if h.guard == nil {
		h.guard = new(spotGuard)
	}
	h.guard.doubt, h.guard.refused = doubt, spot.Value
	l.announce(h, false)
	return doubt
}

func (l *Latest) jumps(from, to float64) bool {
	limit := l.config.MaxSpotJump
	return limit > 0 && math.Abs(to/from-1) > limit
}

// slip compares a tick that has just been taken with the others of its underlying.
func (s *shard) slip(tick *market.Tick, first bool) string {
	other := func(kind market.Kind) *market.Tick {
		if h := s.ticks[market.Key{Kind: kind, Name: tick.Name}]; h != nil {
			return h.Tick
		}
		return nil
	}
	switch {
	case tick.Kind == market.Spot && first:
		return other(market.Dividends).SlipAt(tick.Value)
	case tick.Kind == market.Dividends || tick.Kind == market.Smile:
		if spot := other(market.Spot); spot != nil {
			return tick.SlipAt(spot.Value)
		}
	}
	return ""
}

// tape returns what an underlying's quotes must follow at once. If priced, it notes that they now do.
func (s *shard) tape(name string, priced bool) market.Tape {
	var tape market.Tape
	if splits := s.splits[name]; len(splits) > 0 {
		tape.SplitFactor = splits.Factor()
	}
	held := func(kind market.Kind) *held {
		h := s.ticks[market.Key{Kind: kind, Name: name}]
		if h == nil || h.Withdrawn {
			return nil
		}
		h.unread = h.unread && !priced
		return h
	}
	if spot := held(market.Spot); spot != nil {
		tape.Spot = spot.Tick
		if spot.guard != nil {
			tape.Doubt = spot.guard.doubt
		}
		tape.Doubt = cmp.Or(s.doubtShares(spot), tape.Doubt)
	}
	if halt := held(market.Halt); halt != nil && halt.Tick.Value != 0 {
		tape.Doubt = doubtHalted
	}
	return tape
}

// OwnMarket returns an underlying's tape and its dividends, which may be nil, whether or not it has options.
func (l *Latest) OwnMarket(name string) (tape market.Tape, dividends *market.Tick) {
	shard := l.shardOf(name)
	l.mu.Lock()
	defer l.mu.Unlock()
	if h := shard.ticks[market.Key{Kind: market.Dividends, Name: name}]; h != nil && !h.Withdrawn {
		dividends = h.Tick
	}
	return shard.tape(name, false), dividends
}
