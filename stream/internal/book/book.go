// Package book keeps subscribed options priced. It works out which options a tick
// touches, and reprices them from one frozen market state. It knows nothing of
// NATS or encodings.
//
// A tick only wakes its underlying, so overload lowers the quote rate and grows no
// queue. One goroutine owns each underlying's quotes and takes turns with the others
// for a fixed set of workers. Grids and implied vols are solved beside it, while it
// goes on quoting spots on the last model.
package book

import (
	"cmp"
	"errors"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/repricer/repricer/boundarycache"
	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market/derive"
	"github.com/repricer/repricer/internal/wake"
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
	update func(*boundarycache.Chain, *engine.Pricer, []engine.Option)
	limits ageLimits
	chains *derive.Source
	// Quoting draws on quick. Solving for a new model draws on slow, renewing bands ahead
	// of need on spare, and refits on fitting, so that none keeps a worker from a spot.
	quick, slow, spare, fitting pool
	closing                     chan struct{}
	running                     sync.WaitGroup

	quotes, panics atomic.Uint64

	// No other lock is taken under mu.
	mu          sync.Mutex
	closed      bool
	options     map[string]*option
	underlyings map[string]*underlying
	// seqFloor is the highest seq of any underlying that has left. A new one
	// starts above it, in case it is the same one coming back.
	seqFloor uint64
}

// New returns an empty book that is ready to price. Close stops it.
func New(config Config) (*Book, error) {
	if config.Cache == nil || config.Ticks == nil {
		return nil, errors.New("the book needs a cache and ticks")
	}
	if config.Now == nil {
		config.Now = time.Now
	}
	config.Workers = cmp.Or(max(config.Workers, 0), runtime.GOMAXPROCS(0))
	b := &Book{
		config:      config,
		update:      (*boundarycache.Chain).Update,
		limits:      newAgeLimits(&config),
		closing:     make(chan struct{}),
		options:     map[string]*option{},
		underlyings: map[string]*underlying{},
	}
	var err error
	if b.chains, err = derive.NewSource(config.Cache, config.SecondOrder); err != nil {
		return nil, err
	}
	if b.quick, err = newPool(config.Engine, config.Workers); err != nil {
		return nil, err
	}
	// One underlying takes at most Workers, so it cannot fill this pool alone.
	if b.slow, err = newPool(config.Engine, config.Workers+1); err != nil {
		return nil, err
	}
	half := (config.Workers + 1) / 2
	if b.spare, err = newPool(config.Engine, half); err != nil {
		return nil, err
	}
	if b.fitting, err = newPool(config.Engine, half); err != nil {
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
			wake.Up(u.wake)
		}
	}
}

// Stats returns the counters.
func (b *Book) Stats() Stats {
	stats := Stats{Quotes: b.quotes.Load(), Panics: b.panics.Load()}
	b.mu.Lock()
	stats.Options = len(b.options)
	changes := make(map[*underlying]time.Time, len(b.underlyings))
	for _, u := range b.underlyings {
		changes[u] = u.inbox.changedAt
		stats.Waiting += int(u.roster.waiting.Load())
	}
	b.mu.Unlock()

	now := b.config.Now()
	for u, changedAt := range changes {
		stats.ModelLag = max(stats.ModelLag, u.lag.at(now, earliest(changedAt, u.watch.ChangedAt())))
	}
	return stats
}
