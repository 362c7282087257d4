// Package book keeps subscribed options priced. It holds the latest tick of
// every subject, works out which options a tick touches, and reprices them from
// one market state. It knows nothing of NATS or encodings.
//
// A tick only overwrites a slot and wakes its underlying, so overload lowers the
// quote rate and grows no queue. One goroutine owns each underlying's quotes and
// takes turns with the others for a fixed set of workers. Grids and implied vols
// are solved beside it, while it goes on quoting spots on the last model.
package book

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/repricer/repricer/boundarycache"
	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
)

// Errors that callers can tell apart.
var (
	ErrClosed  = errors.New("the book is closed")
	ErrUnknown = errors.New("not subscribed")
)

// Book is safe for concurrent use.
type Book struct {
	config Config
	// update is boundarycache.Chain.Update, or in tests one that misbehaves.
	update       func(*boundarycache.Chain, *engine.Pricer, []engine.Option)
	lagReason    string
	staleReasons [market.Kinds]string
	// Quoting draws on quick. Solving for a new model draws on slow, and renewing
	// bands ahead of need on spare, so that neither keeps a worker from a spot.
	quick, slow, spare pool
	closing            chan struct{}
	running            sync.WaitGroup

	quotes, panics atomic.Uint64

	mu          sync.Mutex
	closed      bool
	ticks       tickTable
	options     map[string]*option
	underlyings map[string]*underlying
	// curveUsers counts options by rate curve and underlying.
	curveUsers map[string]map[*underlying]int
	// seqFloor is the highest seq of any underlying that has left. A new one
	// starts above it, in case it is the same one coming back.
	seqFloor  uint64
	conflated uint64
}

// New returns an empty book that is ready to price. Close stops it.
func New(config Config) (*Book, error) {
	if config.Cache == nil {
		return nil, errors.New("the book needs a cache")
	}
	if config.Now == nil {
		config.Now = time.Now
	}
	config.Workers = cmp.Or(max(config.Workers, 0), runtime.GOMAXPROCS(0))
	b := &Book{
		config: config, closing: make(chan struct{}), update: (*boundarycache.Chain).Update,
		lagReason: fmt.Sprintf("the model is more than %v behind its inputs", config.MaxLag),
		options:   map[string]*option{}, underlyings: map[string]*underlying{}, curveUsers: map[string]map[*underlying]int{},
	}
	for kind, limit := range config.MaxAge {
		b.staleReasons[kind] = fmt.Sprintf("%v is older than %v", market.Kind(kind), limit)
	}
	var err error
	if b.ticks, err = newTickTable(cmp.Or(config.IdleBytes, defaultIdleBytes)); err != nil {
		return nil, err
	}
	if b.quick, err = newPool(config.Engine, config.Workers); err != nil {
		return nil, err
	}
	// One underlying takes at most Workers, so it cannot fill this pool alone.
	if b.slow, err = newPool(config.Engine, config.Workers+1); err != nil {
		return nil, err
	}
	if b.spare, err = newPool(config.Engine, (config.Workers+1)/2); err != nil {
		return nil, err
	}
	return b, nil
}

// Close stops pricing and releases the chains. The Sink is not called after it returns.
func (b *Book) Close() {
	b.mu.Lock()
	if !b.closed {
		b.closed = true
		close(b.closing)
	}
	b.mu.Unlock()
	b.running.Wait()
}

func (b *Book) isClosing() bool {
	select {
	case <-b.closing:
		return true
	default:
		return false
	}
}

// Valuation returns the valuation clock's time.
func (b *Book) Valuation() time.Time { return b.valuationAt(b.config.Now()) }

func (b *Book) valuationAt(now time.Time) time.Time {
	if b.config.AsOf.IsZero() {
		return now.Round(0) // expiries are on the wall clock, not the monotonic one
	}
	return b.config.AsOf
}

// Apply makes live ticks the ones held, as one market state: the caller has
// dropped those that are out of order. It never waits for pricing, and does not
// keep the slice.
func (b *Book) Apply(ticks ...*market.Tick) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, tick := range ticks {
		if held := b.ticks.used[tick.Key]; held != nil && held.unread {
			b.conflated++
		}
		b.put(tick, tick.Received)
	}
}

// Restore is Apply for stored ticks, which have their true age. A tick that is
// already held changes nothing.
func (b *Book) Restore(ticks ...*market.Tick) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, tick := range ticks {
		if b.ticks.get(tick.Key).tick != tick {
			b.put(tick, time.Time{})
		}
	}
}

func (b *Book) put(tick *market.Tick, received time.Time) {
	inUse := b.notify(tick, received)
	b.ticks.put(slot{tick: tick, unread: inUse}, inUse)
}

// notify wakes the underlyings that need the tick, and reports whether any does.
func (b *Book) notify(tick *market.Tick, received time.Time) bool {
	key := tick.Key
	if key.Kind == market.Rate {
		users := b.curveUsers[key.Name]
		for u := range users {
			u.inbox.model, u.inbox.received = true, received
			u.noteChange()
			u.wakeUp()
		}
		return len(users) > 0
	}
	u := b.underlyings[key.Name]
	if u == nil || u.inbox.options == 0 {
		return false
	}
	switch key.Kind {
	case market.Spot:
	case market.Premium:
		o := b.options[key.ID]
		if o == nil || o.underlying != u {
			return false
		}
		u.queue(o)
		if tick.Doubt != "" {
			u.recall(o)
		}
	default:
		if key.Kind == market.Smile && u.inbox.dates[key.Expiry] == 0 {
			return false
		}
		u.inbox.model = true
		u.noteChange()
	}
	u.inbox.received = received
	u.wakeUp()
	return true
}

// Requote has every option of the matching underlyings quoted again.
func (b *Book) Requote(match func(underlying string) bool) { b.SetEpoch(match, 0) }

// SetEpoch raises the epoch of the matching underlyings and has all their
// options quoted again. An epoch never falls.
func (b *Book) SetEpoch(match func(underlying string) bool, epoch uint64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for name, u := range b.underlyings {
		if match(name) {
			u.inbox.epoch, u.inbox.requote = max(u.inbox.epoch, epoch), true
			u.wakeUp()
		}
	}
}

// Stats returns the counters. It visits every tick in use.
func (b *Book) Stats() Stats {
	now := b.config.Now()
	b.mu.Lock()
	defer b.mu.Unlock()
	stats := Stats{Conflated: b.conflated}
	stats.Quotes, stats.Panics = b.quotes.Load(), b.panics.Load()
	stats.Options = len(b.options)
	for _, u := range b.underlyings {
		if start := u.inbox.lagStart(); !start.IsZero() {
			stats.ModelLag = max(stats.ModelLag, now.Sub(start))
		}
	}
	const ticksPerLock = 1024 // so that a million premiums do not hold up the feed
	visited := 0
	for key, held := range b.ticks.used {
		stats.InputAge[key.Kind] = max(stats.InputAge[key.Kind], now.Sub(held.tick.Time))
		if visited++; visited%ticksPerLock == 0 {
			b.mu.Unlock()
			runtime.Gosched()
			b.mu.Lock()
		}
	}
	return stats
}
