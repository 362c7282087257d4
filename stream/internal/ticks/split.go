package ticks

import (
	"cmp"
	"slices"
	"time"

	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/wake"
	"github.com/repricer/repricer/internal/wire"
	"github.com/repricer/repricer/stream/internal/pairing"
)

// A split rewrites nothing that is stored. Messages stay as they came, and each is
// divided by the splits that were applied after it arrived. So one record makes the
// whole split, and every instance and every restart reads the same market from it.

const (
	// Within transit of a split, the time of a price does not tell its shares, since
	// other instances hear of both late. Such prices are told by their size.
	transit = wire.RequestTimeout + 10*time.Second
	// For so long after a split, a spot that looks like one in old shares is held back.
	// A ratio within slightRatio of 1 cannot be told from a day's move for long.
	watchFor, watchSlightFor = 24 * time.Hour, 5 * time.Minute
	slightRatio              = 1.2
)

// PrepareSplit completes a split that is about to be applied, from the spots that have come.
func (l *Latest) PrepareSplit(split market.Split) market.Split {
	l.mu.Lock()
	defer l.mu.Unlock()
	split.At = l.config.Now().Round(0)
	split.PricesAt = split.At
	h := l.shardOf(split.Underlying).ticks[market.Key{Kind: market.Spot, Name: split.Underlying}]
	if h == nil || h.Withdrawn {
		return split
	}
	split.Before = h.Tick.Value
	g := h.guard
	if g != nil && g.before > 0 && split.At.Sub(g.leapAt) < watchFor && split.Resembles(g.before/g.later) && split.Resembles(g.before/h.Tick.Value) {
		split.PricesAt, split.Before = g.leapAt, g.before
	}
	return split
}

// SetSplits gives an underlying all its splits, and puts its ticks in the shares after them, at once.
func (l *Latest) SetSplits(underlying string, splits market.Splits) {
	shard := l.shardOf(underlying)
	l.mu.Lock()
	defer l.mu.Unlock()
	var places []*held
	for key, h := range shard.ticks {
		if key.Name == underlying && key.Kind != market.Rate && !h.Withdrawn {
			places = append(places, h)
		}
	}
	// The spot goes first, as at a restart.
	slices.SortFunc(places, func(a, b *held) int { return cmp.Compare(a.Tick.Kind, b.Tick.Kind) })
	entries := make([]Entry, len(places))
	for i, h := range places {
		entries[i] = shard.copyOf(h).forPairing()
		h.premium = nil
	}
	delete(shard.chains, underlying)
	shard.splits[underlying] = splits
	if shard.awaited[underlying].isAmong(splits) {
		delete(shard.awaited, underlying)
	}
	for i, h := range places {
		session := h.session
		if h.Tick.Kind == market.Spot {
			entries[i].Spot = pairing.Spot{} // a split is no jump to be taken back
			h.Tick, h.guard = nil, nil
		}
		l.replace(shard, h, entries[i], 0)
		h.session = session
	}
	if w := l.watchers.byName[underlying]; w != nil {
		w.model = nil
		wake.Up(w.wake)
	}
}

// forPairing returns the entry as storage would give it back.
func (c Copy) forPairing() Entry {
	tick := *c.Tick
	if tick.Kind == market.Premium {
		tick.Doubt = ""
		tick.Spot.Set = c.OwnSpot
	}
	c.Tick = &tick
	return c.Entry
}

// inTodaysShares divides an entry as it came by the splits since.
func inTodaysShares(e Entry, splits market.Splits) Entry {
	if len(splits) == 0 || e.Withdrawn || e.Tick.Kind == market.Rate {
		return e
	}
	divisor := 1.0
	for i := range splits {
		if precedes(&e, divisor, &splits[i]) {
			divisor *= splits[i].Ratio
		}
	}
	if divisor != 1 {
		e.Tick, e.Divisor = e.Tick.Split(divisor), divisor
		e.Spot.Value /= divisor
	}
	return e
}

// asItCame undoes inTodaysShares.
func asItCame(e Entry) Entry {
	if e.Divisor != 0 {
		e.Tick = e.Tick.Split(1 / e.Divisor)
		e.Spot.Value *= e.Divisor
		e.Divisor = 0
	}
	return e
}

// precedes reports whether an entry, once divided by earlier splits, is in the shares from before this one.
func precedes(e *Entry, divisor float64, split *market.Split) bool {
	var spot float64
	switch e.Tick.Kind {
	case market.Spot:
		spot = e.Tick.Value
	case market.Premium:
		spot = cmp.Or(e.Spot.Value, e.Tick.Spot.Value)
	case market.Smile, market.Dividends:
		return e.Received.Before(split.At)
	default:
		return false
	}
	inTransit := e.Received.Sub(split.At).Abs() < transit && spot > 0 && split.Before > 0
	// A tick that waited in a backlog, or came by a slow clock, can seem to be from before.
	if e.Received.Before(split.PricesAt) && (!inTransit || isSlight(split)) {
		return true
	}
	return inTransit && split.Resembles(spot/divisor/(split.Before/split.Ratio))
}

func isSlight(split *market.Split) bool { return max(split.Ratio, 1/split.Ratio) < slightRatio }

// onWrongSide reports whether a spot is still in old shares, going by the one held.
func onWrongSide(spot, held *market.Tick, splits market.Splits) bool {
	if len(splits) == 0 {
		return false
	}
	last := &splits[len(splits)-1]
	window := watchFor
	if isSlight(last) {
		window = watchSlightFor
	}
	return spot.Received.Sub(last.At) < window && last.Resembles(spot.Value/held.Value)
}
