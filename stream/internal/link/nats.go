package link

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"
	"golang.org/x/time/rate"

	"github.com/repricer/repricer/internal/wire"
)

const mendEvery = 100 * time.Millisecond

// ErrClosed is a connection that its owner has closed, or that has run out of reconnects.
var ErrClosed = errors.New("the connection to NATS is closed")

// NATS is a Conn that recovers where the library does not. The library closes for good
// after an error that it does not know, such as a payload past a limit that a reload has
// lowered. It also never asks again for a subscription that the server has refused.
type NATS struct {
	refusals
	given   *nats.Conn
	options nats.Options
	log     *zap.Logger
	dialled atomic.Pointer[dialled]
	funnel  atomic.Pointer[funnel]
	stop    context.CancelFunc
	ended   <-chan struct{}
	mending sync.WaitGroup

	mu            sync.Mutex
	subscriptions map[*subscription]struct{}
}

// dialled is a connection, with the count of those that came before it.
type dialled struct {
	conn    *nats.Conn
	earlier uint64
}

// NewNATS starts to watch over a connection, until Close. It adds to the connection's error handler.
func NewNATS(conn *nats.Conn, subjects wire.Subjects, log *zap.Logger) *NATS {
	n := &NATS{given: conn, log: log, subscriptions: map[*subscription]struct{}{}}
	n.subjects = subjects
	previous := conn.ErrorHandler()
	conn.SetErrorHandler(func(c *nats.Conn, s *nats.Subscription, err error) {
		n.note(err)
		if previous != nil {
			previous(c, s, err)
		}
	})
	n.options = conn.Opts
	n.options.RetryOnFailedConnect = false
	n.dialled.Store(&dialled{conn: conn})
	ctx, stop := context.WithCancel(context.Background())
	n.stop = stop
	n.ended = ctx.Done()
	n.mending.Go(func() { n.mend(ctx) })
	return n
}

// Current returns the library's connection of the moment.
func (n *NATS) Current() *nats.Conn { return n.dialled.Load().conn }

func (n *NATS) mend(ctx context.Context) {
	occasionally := rate.Sometimes{First: 1, Interval: 10 * time.Second}
	for ticker := time.Tick(mendEvery); ; {
		select {
		case <-ctx.Done():
			return
		case <-ticker:
		}
		conn := n.Current()
		switch {
		case conn.IsClosed() && !closedByServer(conn):
			n.noteClosed()
			n.log.Error("the connection to NATS is closed, and nothing is quoted", zap.Error(conn.LastError()))
			return
		case conn.IsClosed():
			if err := n.redial(); err != nil {
				occasionally.Do(func() { n.log.Warn("NATS has closed the connection; still dialling", zap.Error(err)) })
			} else {
				n.log.Warn("NATS closed the connection, so it was dialled again", zap.Error(conn.LastError()))
			}
		case n.retryDue():
			occasionally.Do(func() { n.log.Error("nothing is quoted; asking again", zap.Error(n.Deaf())) })
			_ = conn.ForceReconnect() // fails only if it is closed, which the next round sees
		}
	}
}

// closedByServer tells by the last error, which may also be one that the connection survived.
func closedByServer(conn *nats.Conn) bool {
	err := conn.LastError()
	others := []error{nil, nats.ErrNoServers, nats.ErrConnectionClosed, nats.ErrSlowConsumer, nats.ErrPermissionViolation, nats.ErrMaxSubscriptionsExceeded}
	return !slices.ContainsFunc(others, func(other error) bool { return errors.Is(err, other) })
}

func (n *NATS) redial() error {
	conn, err := n.options.Connect()
	if err != nil {
		return err
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if err := n.reopen(conn); err != nil {
		conn.Close()
		return err
	}
	n.dialled.Store(&dialled{conn, n.Reconnects() + 1})
	return nil
}

func (n *NATS) reopen(conn *nats.Conn) error {
	var failures []error
	for s := range n.subscriptions {
		failures = append(failures, s.open(conn))
	}
	if f := n.funnel.Load(); f != nil {
		for interest := range f.subscriptions {
			failures = append(failures, f.open(conn, interest))
		}
	}
	return errors.Join(failures...)
}

// Close implements Conn.
func (n *NATS) Close() {
	n.stop()
	n.mending.Wait()
	n.mu.Lock()
	defer n.mu.Unlock()
	for s := range n.subscriptions {
		_ = s.current.Load().Unsubscribe() // fails only on a closed connection, which delivers nothing more
	}
	clear(n.subscriptions)
	if f := n.funnel.Load(); f != nil {
		for interest := range f.subscriptions {
			f.remove(interest)
		}
	}
}

// HangUp closes the connection if it was dialled here. Call it after Close.
func (n *NATS) HangUp() {
	if conn := n.Current(); conn != n.given {
		conn.Close()
	}
}

// Publish implements Conn.
func (n *NATS) Publish(subject string, body []byte) error { return n.Current().Publish(subject, body) }

// Request implements Conn.
func (n *NATS) Request(ctx context.Context, subject string, body []byte) ([]byte, error) {
	reply, err := n.Current().RequestWithContext(ctx, subject, body)
	if err != nil {
		return nil, err
	}
	return reply.Data, nil
}

// Flush implements Conn. The context must have a deadline.
func (n *NATS) Flush(ctx context.Context) error { return n.Current().FlushWithContext(ctx) }

// Barrier implements Conn.
func (n *NATS) Barrier(done func()) error {
	if f := n.funnel.Load(); f != nil {
		return n.Current().Barrier(func() { f.barrier(done) })
	}
	return n.Current().Barrier(done)
}

// Connected implements Conn.
func (n *NATS) Connected() bool { return n.Current().IsConnected() }

// Reconnects implements Conn.
func (n *NATS) Reconnects() uint64 {
	d := n.dialled.Load()
	return d.earlier + d.conn.Stats().Reconnects
}

// MaxPayload implements Conn.
func (n *NATS) MaxPayload() int { return int(n.Current().MaxPayload()) }
