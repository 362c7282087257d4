package store

import (
	"slices"
	"sync"
	"time"

	"github.com/repricer/repricer/internal/cluster"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/pairing"
)

// Pricer is where a Market sends the ticks of the shards that it feeds. The ticks
// of one call are one market state, and the slice is reused after it. Premiums
// come with their spots, and come again as copies when their pairing changes.
type Pricer interface {
	// Apply takes live ticks.
	Apply(ticks ...*market.Tick)
	// Restore takes earlier ticks, which it may hold already.
	Restore(ticks ...*market.Tick)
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
	// outgoing collects the ticks for one call to the pricer.
	outgoing []*market.Tick
}

type marketShard struct {
	ticks map[market.Key]*held
	dirty []*held
	// chains has the underlyings of which a spot or a premium is held.
	chains map[string]*pairing.Chain
	fed    bool
}

type held struct {
	// message is the one that the tick came in. An entry of a batch has only its time.
	message
	tick *market.Tick
	// premium is set for a premium that has not been withdrawn.
	premium *pairing.Premium
	// size is the memory that is counted for all this, in bytes.
	size int
	// session is the one in which the tick arrived live, or 0 if it was stored.
	session   uint32
	dirty     bool
	withdrawn bool
}

// heldOverhead is the memory of a held tick beside its message and values.
const heldOverhead = 250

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
		m.shards[i].ticks = map[market.Key]*held{}
		m.shards[i].chains = map[string]*pairing.Chain{}
	}
	return m
}

func (m *Market) shardOf(name string) *marketShard { return &m.shards[cluster.ShardOf(name)] }

// Put takes a live tick with the message that it came in, unless its ts is
// before the time of the tick that is held. Each entry of a batch counts as a
// tick of its own. Put keeps the tick and the body.
func (m *Market) Put(tick *market.Tick, subject string, body []byte) {
	shard := m.shardOf(tick.Name)
	m.mu.Lock()
	defer m.mu.Unlock()
	if tick.Kind == market.Premiums {
		for entry := range tick.Premiums() {
			m.put(shard, entry, message{received: tick.Received})
		}
	} else {
		m.put(shard, tick, message{subject: subject, body: body, received: tick.Received})
	}
	m.send(m.config.Pricer.Apply, shard.fed || tick.Kind == market.Rate)
	m.sweepIfFull()
}

func (m *Market) put(shard *marketShard, tick *market.Tick, from message) {
	h := shard.ticks[tick.Key]
	if h != nil && late(tick, h.tick) {
		m.stats.Older++
		if tick.Kind == market.Spot {
			m.pairLateSpot(shard, h, tick)
		}
		return
	}
	m.stats.Ticks[tick.Kind]++
	if tick.NoMarket() {
		return
	}
	h = m.replace(shard, h, &held{message: from, tick: tick, session: m.session})
	m.markDirty(shard, h)
}

// send passes the outgoing ticks to the pricer if it wants them, and clears them.
func (m *Market) send(to func(...*market.Tick), wanted bool) {
	if wanted && len(m.outgoing) > 0 {
		to(m.outgoing...)
	}
	clear(m.outgoing)
	m.outgoing = m.outgoing[:0]
}

// Withdraw forgets a premium, in storage too.
func (m *Market) Withdraw(key market.Key) {
	shard := m.shardOf(key.Name)
	m.mu.Lock()
	defer m.mu.Unlock()
	if h := shard.ticks[key]; h != nil {
		next := withdrawal(key, message{subject: h.subject, received: time.Now()})
		next.session = m.session
		m.markDirty(shard, m.replace(shard, h, next))
	}
}

// withdrawal stands in for no tick. It has no time, so no tick is late after it.
func withdrawal(key market.Key, from message) *held {
	return &held{message: from, tick: &market.Tick{Key: key, Received: from.received}, withdrawn: true}
}

// replace puts next in the place of h, which may be nil, and returns that place.
// The ticks that this changes are left in outgoing.
func (m *Market) replace(shard *marketShard, h, next *held) *held {
	if h == nil {
		h = new(held)
		shard.ticks[next.tick.Key] = h
	}
	m.bytes -= h.size
	next.dirty, next.premium = h.dirty, h.premium
	*h = *next
	h.size = heldOverhead + len(h.subject) + len(h.body) + h.tick.Bytes()
	if h.withdrawn {
		shard.unpair(h)
	} else {
		m.pair(shard, h)
		m.outgoing = append(m.outgoing, h.tick)
	}
	m.bytes += h.size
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
	m.shards[shard].fed = fed
	if !fed {
		return
	}
	for _, h := range m.shards[shard].ticks {
		if !h.withdrawn {
			m.outgoing = append(m.outgoing, h.tick)
		}
	}
	m.send(m.config.Pricer.Restore, true)
}

// Refeed sends the pricer a held tick again, in case it found no room for it.
func (m *Market) Refeed(key market.Key) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if h := m.shardOf(key.Name).ticks[key]; h != nil && !h.withdrawn {
		m.config.Pricer.Restore(h.tick)
	}
}

// Doubt notes that live ticks may have been missed, so that a stored tick can
// displace any that is held now.
func (m *Market) Doubt() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.session++
}

// merge takes, as one market state, those stored ticks that are later than the
// ones held. They must all have one name, and be all rates or none.
func (m *Market) merge(stored []*held) {
	first := stored[0].tick
	shard := m.shardOf(first.Name)
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, next := range stored {
		h := shard.ticks[next.tick.Key]
		if h != nil && !m.displaces(next, h) {
			continue
		}
		unsaved := next.dirty
		h = m.replace(shard, h, next)
		if unsaved {
			m.markDirty(shard, h)
		}
	}
	m.send(m.config.Pricer.Restore, shard.fed || first.Kind == market.Rate)
	m.sweepIfFull()
}

func (m *Market) displaces(stored, h *held) bool {
	if h.premium != nil && !stored.withdrawn && stored.received.Equal(h.received) {
		// It is the same tick, which is saved again whenever its pairing changes.
		return h.premium.Lacks(stored.spot)
	}
	// Nothing has been missed since a tick of this session, whatever other clocks
	// say. It yields only to one that would have made it late on arrival.
	if h.session == m.session && stored.received.After(h.received) {
		return false
	}
	return later(stored.tick, h.tick)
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
				bytes[key.Kind] += h.size
				total += h.size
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
		m.shardOf(h.tick.Name).evict(h)
		bytes[kind] -= h.size
		total -= h.size
		m.bytes -= h.size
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
