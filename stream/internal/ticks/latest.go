// Package ticks holds the latest good tick of every subject. It is the one place
// that does: the book watches it, and storage saves it and merges into it.
package ticks

import (
	"sync"
	"time"

	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/wire"
	"github.com/repricer/repricer/stream/internal/pairing"
)

// Config says how Latest works.
type Config struct {
	// Uses reports whether any instance needs a key. Such ticks are never evicted.
	// It is called with the lock held.
	Uses func(market.Key) bool
	// Behind, if not nil, reports whether live ticks may be missing just now. It is called without the lock.
	Behind func() bool
	// StaleSpot is the age at which a spot no longer serves a premium, or 0 for never.
	StaleSpot time.Duration
	// MaxSpotJump is the move, as a fraction, past which a spot waits for another. Zero is no limit.
	MaxSpotJump float64
	// UnusedBytes is the room for the other ticks.
	UnusedBytes int
	// Now is the wall clock. Nil is time.Now.
	Now func() time.Time
}

// Latest is the market, whichever instance prices it, so that a takeover waits
// for no tick. It is safe for concurrent use.
type Latest struct {
	config  Config
	unsaved chan struct{}

	mu     sync.Mutex
	shards [wire.Shards]shard
	// session changes when live ticks may have been missed.
	session uint32
	// pressing are the premiums to save at once, whoever owns their shard.
	pressing map[*held]bool
	room     room
	watchers watchers
	stats    Stats
}

type shard struct {
	ticks map[market.Key]*held
	// unsaved has the premiums, which may wait for their turn to be saved, apart from the others.
	unsaved struct{ premiums, others heldList }
	// chains has the underlyings of which a spot or a premium is held.
	chains map[string]*pairing.Chain
	// splits has the underlyings that have had any.
	splits  map[string]market.Splits
	awaited map[string]awaitedSplit
	// unreadSince is the start of a gap in which a split may have been missed, or zero.
	unreadSince time.Time
	// owned is set if this instance prices the shard, and so saves its ticks.
	owned bool
}

// Message is a tick as it arrived. An entry of a batch has only its time.
type Message struct {
	Subject string
	// Body is empty for a value that was withdrawn.
	Body     []byte
	Received time.Time
	// Spot is the one that a premium goes with or, for a spot, the one before a
	// jump that may yet prove a spike. It is zero if there is none.
	Spot pairing.Spot
}

// held is the place of one subject's tick.
type held struct {
	Entry
	// premium is set for a premium that has not been withdrawn.
	premium *pairing.Premium
	// guard is set for a spot that has jumped, or that a later one has failed to replace.
	guard *spotGuard
	// size is the memory that is counted for all this, in bytes.
	size int
	// session is the one in which the tick arrived live, or 0 if it was stored or a stray.
	session uint32
	// unsaved is set while storage lacks the tick, and unread while a watch has yet to take it.
	unsaved, unread bool
}

// Entry is a tick with its message.
type Entry struct {
	Message
	// Tick has only its key and Received if Withdrawn.
	Tick      *market.Tick
	Withdrawn bool
	// Divisor is what splits have divided the amounts of Tick and Spot by since the
	// message came, or 0 if they have not. Body stays as it came.
	Divisor float64
}

// Withdrawal stands in for no tick. It has no time, so no tick is late after it.
func Withdrawal(key market.Key, from Message) Entry {
	return Entry{Message: from, Tick: &market.Tick{Key: key, Received: from.Received}, Withdrawn: true}
}

// heldOverhead is the memory of a held tick beside its message and values.
const heldOverhead = 250

// New returns an empty market that owns no shard.
func New(config Config) *Latest {
	if config.Now == nil {
		config.Now = time.Now
	}
	l := &Latest{
		config:   config,
		unsaved:  make(chan struct{}, 1),
		session:  1,
		pressing: map[*held]bool{},
		room:     room{sweepAt: config.UnusedBytes},
		watchers: newWatchers(),
	}
	for i := range l.shards {
		l.shards[i].ticks = map[market.Key]*held{}
		l.shards[i].splits = map[string]market.Splits{}
		l.shards[i].awaited = map[string]awaitedSplit{}
		l.shards[i].chains = map[string]*pairing.Chain{}
	}
	return l
}

func (l *Latest) shardOf(name string) *shard { return &l.shards[wire.ShardOf(name)] }

// Put takes a live tick with the message that it came in, unless its ts is
// before the time of the tick that is held. Each entry of a batch counts as a
// tick of its own. Put keeps the tick and the body, and never waits for pricing.
// It returns a warning if the tick looks like a slip beside those that are held.
func (l *Latest) Put(tick *market.Tick, subject string, body []byte, audience Audience) (warning string) {
	shard := l.shardOf(tick.Name)
	l.mu.Lock()
	defer l.mu.Unlock()
	if tick.Kind == market.Premiums {
		for entry := range tick.Premiums() {
			l.put(shard, entry, Message{Received: tick.Received}, audience)
		}
	} else {
		warning = l.put(shard, tick, Message{Subject: subject, Body: body, Received: tick.Received}, audience)
	}
	l.sweepIfFull()
	return warning
}

// Audience says who else gets a tick, and the later ones of its subject.
type Audience uint8

const (
	// Assured ticks reach their owner. This instance gets the later ones too.
	Assured Audience = iota
	// Early ticks may have come before their owner subscribed. This instance has subscribed, or is about to.
	Early
	// Stray ticks may reach no other instance, and the later ones may go elsewhere.
	Stray
)

func (l *Latest) put(shard *shard, tick *market.Tick, from Message, audience Audience) (warning string) {
	h := shard.ticks[tick.Key]
	if h != nil && late(tick, h.Tick) {
		l.stats.Older++
		if tick.Kind == market.Spot && len(shard.splits[tick.Name]) == 0 { // after a split, its side is not known
			l.pairLateSpot(shard, h, tick)
		}
		return ""
	}
	l.stats.Ticks[tick.Kind]++
	if tick.NoMarket() {
		return ""
	}
	if tick.Kind == market.Spot && h != nil {
		if doubt := l.holdBack(shard, h, tick); doubt != "" {
			return doubt
		}
	}
	first := h == nil
	if !first && h.unread {
		l.stats.Conflated++
	}
	subscribed := !first && h.session == l.session
	h = l.replace(shard, h, Entry{Message: from, Tick: tick}, l.session)
	l.markUnsaved(shard, h)
	if audience != Assured {
		l.press(h)
	}
	// Only a tick that came by this instance's own route shows that the later ones will.
	if audience == Stray || audience == Early && !subscribed {
		h.session = 0
	}
	return shard.slip(h.Tick, first)
}

// Withdraw forgets a premium, in storage too. It tells no watch, since the
// option is about to leave the book or to change.
func (l *Latest) Withdraw(key market.Key) {
	shard := l.shardOf(key.Name)
	l.mu.Lock()
	defer l.mu.Unlock()
	h := shard.ticks[key]
	if h == nil {
		return
	}
	session := h.session // the next premium may come here only through storage
	if shard.owned {
		session = l.session
		l.press(h)
	}
	l.replace(shard, h, Withdrawal(key, Message{Subject: h.Subject, Received: l.config.Now()}), session)
	l.markUnsaved(shard, h)
}

// replace puts an entry as it came in the place h, which may be nil, and returns that place.
func (l *Latest) replace(shard *shard, h *held, next Entry, session uint32) *held {
	if h == nil {
		h = new(held)
		shard.ticks[next.Tick.Key] = h
	}
	l.stats.Bytes -= h.size
	next = inTodaysShares(next, shard.splits[next.Tick.Name])
	if next.Tick.Kind == market.Spot {
		h.guard = h.guard.after(h.Tick, next.Tick)
	}
	h.Entry, h.session = next, session
	h.size = heldOverhead + len(h.Subject) + len(h.Body) + h.Tick.Bytes()
	if h.Withdrawn {
		shard.unpair(h)
	} else {
		l.pair(shard, h)
		l.announce(h, session != 0)
	}
	l.stats.Bytes += h.size
	return h
}

// late reports whether a tick that comes after the held one is dropped for its ts.
func late(tick, held *market.Tick) bool { return tick.Stamped && tick.Time.Before(held.Time) }
