package stream

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go/micro"
	"go.uber.org/zap"
	"golang.org/x/sync/semaphore"

	"github.com/repricer/repricer/config"
	"github.com/repricer/repricer/internal/cluster"
	"github.com/repricer/repricer/internal/pricing"
	build "github.com/repricer/repricer/internal/version"
	"github.com/repricer/repricer/internal/wire"
)

const (
	// requestTimeout bounds a request from its arrival, waiting included.
	requestTimeout = 20 * time.Second
	// Each kind of request may have requestRoom bytes in hand, counting
	// requestOverhead for each request. Past that, new ones are refused.
	requestRoom     = 64 << 20
	requestOverhead = 8 << 10
	// concurrentPages bounds the memory of replies that are being built.
	concurrentPages = 16

	maxReplySubjectBytes = 1024
)

// requestDesk bounds the requests in hand. Every instance receives every request,
// and the owner of the shard that it belongs to answers.
type requestDesk struct {
	changes, reads, prices *semaphore.Weighted
	pages                  *semaphore.Weighted
	pricers                chan *pricing.Pricer

	mu sync.Mutex
	// lastChange closes when the newest subscribe or unsubscribe is done.
	lastChange chan struct{}
	closed     bool
	inHand     sync.WaitGroup
}

type request struct {
	subject, reply string
	body           []byte
	encoding       wire.Encoding
	received       time.Time
}

// endpoint is one kind of request.
type endpoint struct {
	name, subject string
	room          *semaphore.Weighted
	// ordered requests take effect in the order of their arrival.
	ordered bool
	shard   func(*request) int
	answer  func(context.Context, *request) ([]byte, error)
}

func (d *requestDesk) init(settings *config.Config) error {
	d.changes, d.reads, d.prices = semaphore.NewWeighted(requestRoom), semaphore.NewWeighted(requestRoom), semaphore.NewWeighted(requestRoom)
	d.pages = semaphore.NewWeighted(concurrentPages)
	d.lastChange = make(chan struct{})
	close(d.lastChange)
	// One-off pricing gets half of the cores, so that it cannot starve the quotes.
	d.pricers = make(chan *pricing.Pricer, (cmp.Or(settings.Workers, runtime.GOMAXPROCS(0))+1)/2)
	for range cap(d.pricers) {
		pricer, err := pricing.NewPricer(settings.Engine(), settings.Curves == "exact")
		if err != nil {
			return err
		}
		d.pricers <- pricer
	}
	return nil
}

// drain takes no more requests, and waits for those in hand while the context lasts.
func (d *requestDesk) drain(ctx context.Context) {
	d.mu.Lock()
	d.closed = true
	d.mu.Unlock()
	done := make(chan struct{})
	go func() {
		d.inHand.Wait()
		close(done)
	}()
	select {
	case <-ctx.Done():
	case <-done:
	}
}

func (s *Service) serveRequests() (err error) {
	s.discovery, err = micro.AddService(s.conn, micro.Config{
		Name: "repricer", Version: semanticVersion(build.String()), Description: "Live prices and greeks of American options",
		Metadata:           map[string]string{"instance": s.member.ID(), "namespace": s.config.Namespace, "vector": s.vectorPath},
		QueueGroupDisabled: true,
	})
	if err != nil {
		return err
	}
	lead := func(*request) int { return leadShard }
	d := &s.requests
	for _, e := range []*endpoint{
		{"subscribe", s.subjects.Subscribe(), d.changes, true, lead, s.answerSubscribe},
		{"unsubscribe", s.subjects.Unsubscribe(), d.changes, true, lead, s.answerUnsubscribe},
		{"options", s.subjects.Options(), d.reads, false, lead, s.answerOptions},
		{"snapshot", s.subjects.Snapshots(), d.reads, false, s.snapshotShard, s.answerSnapshot},
		{"price", s.subjects.Price(), d.prices, false, func(r *request) int { return cluster.ShardOf(r.reply) }, s.answerPrice},
	} {
		// micro stops the whole service if an endpoint overflows. Ours never blocks.
		err := s.discovery.AddEndpoint(e.name, micro.HandlerFunc(func(msg micro.Request) { s.receiveRequest(e, msg) }),
			micro.WithEndpointSubject(e.subject), micro.WithEndpointPendingLimits(-1, -1))
		if err != nil {
			return err
		}
	}
	return nil
}

// semanticVersion returns the plain major.minor.patch that micro insists on.
func semanticVersion(text string) string {
	var major, minor, patch uint
	if _, err := fmt.Sscanf(strings.TrimPrefix(text, "v"), "%d.%d.%d", &major, &minor, &patch); err != nil {
		return "0.0.0"
	}
	return fmt.Sprintf("%d.%d.%d", major, minor, patch)
}

func (s *Service) receiveRequest(e *endpoint, msg micro.Request) {
	now := time.Now()
	r := &request{msg.Subject(), msg.Reply(), msg.Data(), wire.EncodingOf(msg.Data()), s.link.Arrival(now)}
	shard := e.shard(r)
	mine := s.member.Epoch(shard) != 0 && s.current()
	weight := int64(len(r.body) + requestOverhead)
	if !e.room.TryAcquire(weight) {
		if mine {
			s.refuse(r, errors.New("too many requests are waiting; nothing was done, try again"))
		}
		return
	}

	d := &s.requests
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.closed {
		e.room.Release(weight)
		return
	}
	previous, done := d.lastChange, make(chan struct{})
	if e.ordered {
		d.lastChange = done
	}
	d.inHand.Go(func() {
		defer e.room.Release(weight)
		defer close(done)
		ctx, cancel := context.WithDeadline(s.life, now.Add(requestTimeout))
		defer cancel()
		if e.ordered {
			<-previous
		}
		if mine || s.awaitCurrent(ctx) == nil && s.member.Answers(ctx, shard, r.received) {
			s.answer(ctx, e, r)
		}
	})
}

func (s *Service) awaitCurrent(ctx context.Context) error {
	for !s.current() {
		if !sleep(ctx, superviseEvery) {
			return ctx.Err()
		}
	}
	return nil
}

func (s *Service) answer(ctx context.Context, e *endpoint, r *request) {
	defer func() {
		if cause := recover(); cause != nil {
			s.refuse(r, fmt.Errorf("internal error: %v", cause))
		}
	}()
	// A request sees the ticks that its sender published before it.
	if err := s.link.Handled(ctx); err != nil {
		s.refuse(r, fmt.Errorf("the service is too busy, or stopping; nothing was done: %w", err))
	} else if reply, err := e.answer(ctx, r); err != nil {
		s.refuse(r, err)
	} else {
		s.respond(r, reply)
	}
}

func (s *Service) refuse(r *request, reason error) {
	total := s.rejections.requests.Add(1)
	s.rejections.logs.Do(func() {
		s.log.Warn("refused a request", zap.String("subject", r.subject), zap.Error(reason), zap.Uint64("total", total))
	})
	s.respond(r, wire.AppendError(nil, r.encoding, reason))
}

func (s *Service) respond(r *request, reply []byte) {
	if safeReplySubject(r.reply) {
		_ = s.conn.Publish(r.reply, reply) // the sender times out and asks again
	}
}

// safeReplySubject keeps a sender from using our permissions to publish a tick, a
// quote or a JetStream command, in this namespace or another.
func safeReplySubject(subject string) bool {
	if subject == "" || subject[0] == '$' || len(subject) > maxReplySubjectBytes {
		return false
	}
	tokens := strings.SplitN(subject, ".", 3)
	return !slices.ContainsFunc(tokens[:min(len(tokens), 2)], func(token string) bool {
		return token == "mkt" || token == "px" || token == "repricer"
	})
}
