package store

import (
	"slices"
	"sync"
	"time"

	"github.com/repricer/repricer/internal/cluster"
	"github.com/repricer/repricer/internal/market"
)

// Pricer is where a Market sends the ticks of the shards that it feeds.
type Pricer interface {
	// Apply takes a live tick.
	Apply(tick *market.Tick)
	// Restore takes an earlier tick and, for a premium, the spot that it goes with (or nil).
	Restore(tick, spot *market.Tick)
}

// Decoder reads ticks from their stored form.
type Decoder interface {
	Key(subject string) (market.Key, error)
	Decode(subject string, body []byte, received time.Time) (*market.Tick, error)
}

// MarketConfig says how a Market works.
type MarketConfig struct {
	Pricer Pricer
	// Uses reports whether any instance needs a key. Such ticks are never evicted.
	Uses func(market.Key) bool
	// StaleSpot is the age at which a spot no longer serves a premium, or 0 for never.
	StaleSpot time.Duration
	// UnusedBytes is the room for the other ticks.
	UnusedBytes int
}

// Market is the latest good tick of every subject, whichever instance prices it,
// so that a takeover waits for no tick. It is safe for concurrent use.
type Market struct {
	config  MarketConfig
	unsaved chan struct{}

	mu     sync.Mutex
	shards [cluster.Shards]marketShard
	// session changes when live ticks may have been missed.
	session        uint32
	bytes, sweepAt int
	evictedAt      time.Time
	stats          MarketStats
}

type marketShard struct {
	ticks map[market.Key]*held
	dirty []*held
	// adrift has, by underlying, the premiums that still wait for a fresh spot.
	adrift map[string]map[market.Key]bool
	fed    bool
}

type held struct {
	message
	tick *market.Tick
	// session is the one in which the tick arrived live, or 0 if it was stored.
	session uint32
	dirty   bool
}

// heldOverhead is the memory of a held tick beside its message and values.
const heldOverhead = 250

func (h *held) bytes() int { return heldOverhead + len(h.subject) + len(h.body) + h.tick.Bytes() }

// MarketStats are a Market's counters and its size.
type MarketStats struct {
	// Ticks counts accepted live ticks by kind.
	Ticks [market.Kinds]uint64
	// Older ticks were dropped for their time; Evicted ones for lack of room.
	Older, Evicted uint64
	Bytes          int
}

// NewMarket returns an empty market that feeds no shard.
func NewMarket(config MarketConfig) *Market {
	m := &Market{config: config, unsaved: make(chan struct{}, 1), session: 1, sweepAt: config.UnusedBytes}
	for i := range m.shards {
		m.shards[i].ticks, m.shards[i].adrift = map[market.Key]*held{}, map[string]map[market.Key]bool{}
	}
	return m
}

func (m *Market) shardOf(name string) *marketShard { return &m.shards[cluster.ShardOf(name)] }

// Put takes a live tick with the message that it came in, unless its ts is
// before the time of the tick that is held. It keeps the body.
func (m *Market) Put(tick *market.Tick, subject string, body []byte) {
	shard := m.shardOf(tick.Name)
	m.mu.Lock()
	defer m.mu.Unlock()
	h := shard.ticks[tick.Key]
	if h != nil && late(tick, h.tick) {
		m.stats.Older++
		return
	}
	if tick.Kind == market.Spot && len(shard.adrift) > 0 {
		m.anchorTo(shard, tick)
	}
	if shard.fed || tick.Kind == market.Rate {
		m.config.Pricer.Apply(tick)
	}
	m.stats.Ticks[tick.Kind]++
	next := held{message: message{subject, body, tick.Received, nil}, tick: tick, session: m.session}
	if tick.Kind == market.Premium {
		if spot := shard.ticks[market.Key{Kind: market.Spot, Name: tick.Name}]; spot != nil && m.fresh(spot.tick, tick.Received) {
			next.spot = spot.tick
		}
	}
	m.markDirty(shard, m.replace(shard, h, &next))
	m.sweepIfFull()
}

// Withdraw forgets a key's tick, in storage too.
func (m *Market) Withdraw(key market.Key) {
	shard := m.shardOf(key.Name)
	m.mu.Lock()
	defer m.mu.Unlock()
	if h := shard.ticks[key]; h != nil {
		at := time.Now()
		next := held{message: message{subject: h.subject, received: at}, tick: withdrawn(key, at), session: m.session}
		m.markDirty(shard, m.replace(shard, h, &next))
	}
}

// withdrawn stands in for no tick. It has no time, so no tick is late after it.
func withdrawn(key market.Key, at time.Time) *market.Tick {
	return &market.Tick{Key: key, Received: at}
}

// replace puts next in the place of h, which may be nil, and returns that place.
func (m *Market) replace(shard *marketShard, h, next *held) *held {
	if h == nil {
		h = new(held)
		shard.ticks[next.tick.Key] = h
	} else {
		m.bytes -= h.bytes()
	}
	dirty := h.dirty
	*h = *next
	h.dirty = dirty
	m.bytes += h.bytes()
	if h.tick.Kind == market.Premium {
		shard.setAdrift(h.tick.Key, h.spot == nil && len(h.body) > 0)
	}
	return h
}

func (m *Market) markDirty(shard *marketShard, h *held) {
	if h.dirty {
		return
	}
	h.dirty, shard.dirty = true, append(shard.dirty, h)
	if shard.fed {
		select {
		case m.unsaved <- struct{}{}:
		default:
		}
	}
}

// Unsaved signals that a shard that is fed has ticks to save.
func (m *Market) Unsaved() <-chan struct{} { return m.unsaved }

// Feed starts to send a shard's ticks to the pricer, first those that are held,
// or stops it. Rates, which any shard may need, are always sent.
func (m *Market) Feed(shard int, fed bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.shards[shard].fed = fed; fed {
		for _, h := range m.shards[shard].ticks {
			m.restore(h)
		}
	}
}

// Refeed sends the pricer a held tick again, in case it found no room for it.
func (m *Market) Refeed(key market.Key) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if h := m.shardOf(key.Name).ticks[key]; h != nil {
		m.restore(h)
	}
}

func (m *Market) restore(h *held) {
	if len(h.body) > 0 {
		m.config.Pricer.Restore(h.tick, h.spot)
	}
}

// Doubt notes that live ticks may have been missed, so that a stored tick can
// displace any that is held now.
func (m *Market) Doubt() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.session++
}

// merge takes a stored tick if it is later than the one held.
func (m *Market) merge(stored *held) {
	shard := m.shardOf(stored.tick.Name)
	m.mu.Lock()
	defer m.mu.Unlock()
	h := shard.ticks[stored.tick.Key]
	anchors := h != nil && h.spot == nil && stored.spot != nil && stored.received.Equal(h.received)
	if h != nil && !anchors && !later(stored.tick, h.tick) {
		return
	}
	// Nothing has been missed since a tick of this session, whatever other clocks
	// say. It yields only to one that would have made it late on arrival.
	if h != nil && h.session == m.session && stored.received.After(h.received) {
		return
	}
	h = m.replace(shard, h, stored)
	if stored.dirty {
		m.markDirty(shard, h)
	}
	if shard.fed || h.tick.Kind == market.Rate {
		m.restore(h)
	}
	m.sweepIfFull()
}

// later reports whether a would be the one held, had both ticks come live.
func later(a, b *market.Tick) bool {
	if a.Received.After(b.Received) {
		return !late(a, b)
	}
	return late(b, a)
}

// late reports whether a tick that comes after the held one is dropped for its ts.
func late(tick, held *market.Tick) bool { return tick.Stamped && tick.Time.Before(held.Time) }

// sweepIfFull evicts unused ticks down to three quarters of their room, always the
// oldest of the kind that takes most, so that a flood of spots spares a rare rate.
func (m *Market) sweepIfFull() {
	if m.bytes <= m.sweepAt {
		return
	}
	var unused [market.Kinds][]*held
	var bytes [market.Kinds]int
	total := 0
	for i := range m.shards {
		for key, h := range m.shards[i].ticks {
			if !m.config.Uses(key) {
				unused[key.Kind] = append(unused[key.Kind], h)
				bytes[key.Kind] += h.bytes()
				total += h.bytes()
			}
		}
	}
	for _, list := range unused {
		slices.SortFunc(list, func(a, b *held) int { return a.received.Compare(b.received) })
	}
	for total > m.config.UnusedBytes/4*3 {
		kind := slices.Index(bytes[:], slices.Max(bytes[:]))
		h := unused[kind][0]
		unused[kind], h.dirty = unused[kind][1:], false
		delete(m.shardOf(h.tick.Name).ticks, h.tick.Key)
		m.shardOf(h.tick.Name).setAdrift(h.tick.Key, false)
		bytes[kind] -= h.bytes()
		total -= h.bytes()
		m.bytes -= h.bytes()
		m.stats.Evicted++
		m.evictedAt = time.Now()
	}
	for i := range m.shards {
		m.shards[i].dirty = slices.DeleteFunc(m.shards[i].dirty, func(h *held) bool { return !h.dirty })
	}
	m.sweepAt = m.bytes - total + m.config.UnusedBytes
}

// Crowded reports whether unused ticks have lately run out of room.
func (m *Market) Crowded() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return time.Since(m.evictedAt) < time.Minute
}

// Stats returns the counters.
func (m *Market) Stats() MarketStats {
	m.mu.Lock()
	defer m.mu.Unlock()
	stats := m.stats
	stats.Bytes = m.bytes
	return stats
}
