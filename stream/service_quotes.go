package stream

import (
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"

	"github.com/repricer/repricer/internal/book"
	"github.com/repricer/repricer/internal/cluster"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/wire"
)

// quoteOutlet is the state of publishing. A quote that cannot go out at once is
// dropped, never queued, and made again when it can.
type quoteOutlet struct {
	encoders sync.Pool
	latency  latencyCounts
	// withheld is set when readers may have missed a quote.
	withheld      atomic.Bool
	withheldCount atomic.Uint64

	// Expired options have had their last quote; unannounced ones may have missed it.
	expired, unannounced contractList
	expiries             chan struct{}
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

func (s *Service) sink() book.Sink {
	s.outlet.expiries = make(chan struct{}, 1)
	s.outlet.encoders.New = func() any { return &wire.QuoteEncoder{Subjects: s.subjects, Encoding: s.encoding} }
	send := wire.Send(s.conn.Publish)
	chain := func(e *wire.QuoteEncoder, f *book.Frame) error { return e.Chain(f, s.payloadLimit(), send) }
	options := func(e *wire.QuoteEncoder, f *book.Frame) error { return e.Options(f, send) }
	return book.Sink{
		Chain:   func(f *book.Frame) { s.publish(f, chain) },
		Options: func(f *book.Frame) { s.publish(f, options) },
		Expired: s.noteExpired,
		Panicked: func(underlying, message string, stack []byte) {
			s.rejections.logs.Do(func() {
				s.log.Error("a repricing failed", zap.String("underlying", underlying), zap.String("panic", message), zap.ByteString("stack", stack))
			})
		},
	}
}

// payloadLimit stays within the default limit even if our own server allows more,
// since other nodes of a cluster may not.
func (s *Service) payloadLimit() int { return int(min(s.conn.MaxPayload(), 1<<20)) }

func (s *Service) publish(f *book.Frame, encode func(*wire.QuoteEncoder, *book.Frame) error) {
	if f.Epoch != s.member.Epoch(cluster.ShardOf(f.Underlying)) {
		return // deposed, or about to be quoted again under a new lease
	}
	if !s.current() {
		s.withhold()
		return
	}
	encoder := s.outlet.encoders.Get().(*wire.QuoteEncoder)
	err := encode(encoder, f)
	s.outlet.encoders.Put(encoder)
	switch {
	case errors.Is(err, nats.ErrMaxPayload):
		s.occasionally.Do(func() { s.log.Error("the server's max_payload is too small for one quote") })
	case err != nil:
		s.withhold()
	case !f.Received.IsZero() && f.Len() > 0:
		s.outlet.latency.observe(time.Since(f.Received))
	}
}

func (s *Service) withhold() {
	s.outlet.withheld.Store(true)
	s.outlet.withheldCount.Add(1)
}

func (s *Service) noteExpired(contracts []market.Contract) {
	if len(contracts) == 0 || s.member.Epoch(cluster.ShardOf(contracts[0].Underlying)) == 0 {
		return // the new owner sends their last quotes
	}
	if s.outlet.withheld.Load() || !s.current() {
		s.outlet.unannounced.add(contracts)
		s.outlet.withheld.Store(true)
		return
	}
	s.outlet.expired.add(contracts)
	wake(s.outlet.expiries)
}
