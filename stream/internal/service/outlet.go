package service

import (
	"errors"
	"sync"
	"sync/atomic"

	"github.com/nats-io/nats.go"
	"golang.org/x/time/rate"

	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/market/quote"
	"github.com/repricer/repricer/internal/wake"
	"github.com/repricer/repricer/internal/wire"
	"github.com/repricer/repricer/stream/internal/book"
)

// outlet publishes quotes. One that cannot go out at once is dropped, never
// queued, and made again when it can.
type outlet struct {
	*instance
	reporter *reporter
	encoders sync.Pool
	latency  latencyCounts
	tooSmall rate.Sometimes
	// owed is set when readers may have missed a quote, and withheld counts such frames.
	owed     atomic.Bool
	withheld atomic.Uint64
	// smallParts is set while the book is large, and shares its heap with the server.
	smallParts atomic.Bool

	// Expired options have had their last quote; unannounced ones may have missed it.
	expired, unannounced contractList
	// bookDue signals that the stored book has changed, or has options to retire.
	bookDue chan struct{}
}

func newOutlet(in *instance, reporter *reporter) *outlet {
	o := &outlet{instance: in, reporter: reporter, tooSmall: rate.Sometimes{Interval: logPause}, bookDue: make(chan struct{}, 1)}
	o.encoders.New = func() any { return &wire.QuoteEncoder{Subjects: in.subjects, Encoding: in.encoding} }
	return o
}

func (o *outlet) sink() book.Sink {
	send := wire.Send(o.Conn.Publish)
	chain := o.chainFrames(send)
	options := func(e *wire.QuoteEncoder, quotes *quote.Set) error { return e.Options(quotes, send) }
	return book.Sink{
		Chain:    func(quotes *quote.Set) { o.publish(quotes, chain) },
		Options:  func(quotes *quote.Set) { o.publish(quotes, options) },
		Surface:  o.publishSurface,
		Expired:  o.noteExpired,
		Panicked: o.reporter.notePanic,
	}
}

func (o *outlet) publish(quotes *quote.Set, encode encodeQuotes) {
	if !o.mayPublish(quotes.Underlying, quotes.Epoch) {
		o.layouts.Forget(quotes.Underlying) // the frames before this one may have been lost too
		return
	}
	encoder := o.encoders.Get().(*wire.QuoteEncoder)
	err := encode(encoder, quotes)
	o.encoders.Put(encoder)
	if o.wentOut(err, "one quote") && !quotes.Received.IsZero() && quotes.Len() > 0 {
		o.latency.observe(o.Host.Now().Sub(quotes.Received))
	}
}

func (o *outlet) publishSurface(fitted *quote.Surface) {
	if o.mayPublish(fitted.Underlying, fitted.Epoch) {
		o.wentOut(o.Conn.Publish(o.subjects.Surface(fitted.Underlying), wire.AppendSurface(nil, o.encoding, fitted)), "a surface")
	}
}

func (o *outlet) mayPublish(underlying string, epoch uint64) bool {
	if epoch != o.presence.epochOf(underlying) {
		return false // deposed, or about to be quoted again under a new lease
	}
	current := o.presence.current()
	if !current {
		o.withhold()
	}
	return current
}

// wentOut deals with the error of a publish.
func (o *outlet) wentOut(err error, what string) bool {
	if errors.Is(err, nats.ErrMaxPayload) {
		o.tooSmall.Do(func() { o.log.Error("the server's max_payload is too small for " + what) })
	} else if err != nil {
		o.withhold()
	}
	return err == nil
}

func (o *outlet) withhold() {
	o.owed.Store(true)
	o.withheld.Add(1)
}

func (o *outlet) noteExpired(contracts []market.Contract) {
	if len(contracts) == 0 || o.presence.epochOf(contracts[0].Underlying) == 0 {
		return // the new owner sends their last quotes
	}
	if o.owed.Load() || !o.presence.current() {
		o.unannounced.add(contracts)
		o.owed.Store(true)
		return
	}
	o.expired.add(contracts)
	wake.Up(o.bookDue)
}

type contractList struct {
	mu        sync.Mutex
	contracts []market.Contract
}

func (l *contractList) add(contracts []market.Contract) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.contracts = append(l.contracts, contracts...)
}

func (l *contractList) take() []market.Contract {
	l.mu.Lock()
	defer l.mu.Unlock()
	taken := l.contracts
	l.contracts = nil
	return taken
}
