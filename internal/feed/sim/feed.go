package sim

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/wire"
	"github.com/repricer/repricer/stream/client"
)

const (
	// flushTimeout bounds the wait for the server to confirm the last ticks.
	flushTimeout = 5 * time.Second
	// timerSlack is how late a Go timer may fire in an idle process.
	timerSlack = 1200 * time.Microsecond
)

// feed publishes ticks on a schedule and changes the book.
type feed struct {
	Link
	conn     *nats.Conn
	api      *client.Client
	subjects wire.Subjects
	encoding wire.Encoding
	buffer   []byte
	timer    *time.Timer
	// punctual spends a thread on keeping to the schedule, since lateness counts as latency.
	punctual bool
	// failed counts ticks that were due while NATS was away. They are not sent later.
	sent, failed atomic.Uint64
}

func newFeed(conn *nats.Conn, link Link) (*feed, error) {
	f := &feed{Link: link, conn: conn, timer: time.NewTimer(0)}
	if link.JSON {
		f.encoding = wire.JSON
	}
	var err error
	f.subjects, err = wire.NewSubjects(link.Namespace)
	if err != nil {
		return nil, err
	}
	f.api, err = client.New(conn, client.Options{Namespace: link.Namespace, JSON: link.JSON})
	return f, err
}

// waitUntil returns false if the context ends first.
func (f *feed) waitUntil(ctx context.Context, due time.Time) bool {
	var early time.Duration
	if f.punctual {
		early = timerSlack
	}
	if wait := time.Until(due) - early; wait > 0 {
		f.timer.Reset(wait)
		select {
		case <-f.timer.C:
		case <-ctx.Done():
		}
	}
	if f.punctual && ctx.Err() == nil {
		nap(due)
	}
	return ctx.Err() == nil
}

// send reports whether the tick went out. The error is for what will not pass.
func (f *feed) send(key market.Key, body *market.Body) (bool, error) {
	f.buffer = wire.AppendTick(f.buffer[:0], f.encoding, body)
	if len(body.IDs) > 1 && len(f.buffer) > min(int(f.conn.MaxPayload()), wire.MaxBatchBytes) {
		return f.sendHalves(key, body)
	}
	err := f.conn.Publish(f.subjects.Tick(key), f.buffer)
	switch {
	case err == nil:
		f.sent.Add(1)
	case errors.Is(err, nats.ErrConnectionClosed) || errors.Is(err, nats.ErrMaxPayload):
		return false, fmt.Errorf("sending a tick: %w", err)
	case f.failed.Add(1) == 1:
		f.notef("NATS is away: ticks are skipped until it is back")
	}
	return err == nil, nil
}

// sendHalves splits a batch of market prices. A recorded one can outgrow a message in another encoding, or on another server.
func (f *feed) sendHalves(key market.Key, body *market.Body) (bool, error) {
	middle := len(body.IDs) / 2
	first, second := body.Entries(0, middle), body.Entries(middle, len(body.IDs))
	sentFirst, err := f.send(key, &first)
	if err != nil {
		return false, err
	}
	sentSecond, err := f.send(key, &second)
	return sentFirst && sentSecond, err
}

// flush waits until the server has the ticks. It fails if the server has refused any.
func (f *feed) flush() error {
	if err := f.conn.FlushTimeout(flushTimeout); err != nil {
		return fmt.Errorf("the last ticks may not have reached NATS: %w", err)
	}
	if err := f.conn.LastError(); errors.Is(err, nats.ErrPermissionViolation) && strings.Contains(err.Error(), f.subjects.Prefixed("mkt.")) {
		return err
	}
	return nil
}

// insist keeps trying until a service has answered or Wait is over.
func (f *feed) insist(ctx context.Context, request func() error) error {
	const pause = 200 * time.Millisecond
	deadline := time.Now().Add(f.Wait)
	for attempt := 0; ; attempt++ {
		err := request()
		if err == nil {
			return nil
		}
		if attempt == 0 && f.Wait > 0 && ctx.Err() == nil {
			f.notef("%v; trying again for %v", err, f.Wait)
		}
		if time.Now().After(deadline) || !f.waitUntil(ctx, time.Now().Add(pause)) {
			return err
		}
	}
}

func (f *feed) subscribe(ctx context.Context, options []client.Option) (rejected []client.Rejection, err error) {
	err = f.insist(ctx, func() (err error) {
		_, rejected, err = f.api.Subscribe(ctx, options)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("subscribing options: %w", err)
	}
	return rejected, nil
}

func rejectionError(rejected []client.Rejection, sent int) error {
	return fmt.Errorf("the service rejected %d of %d options; the first, %s: %s", len(rejected), sent, rejected[0].ID, rejected[0].Reason)
}

// frozenAt returns the service's valuation time, or zero if that is the wall clock's.
func (f *feed) frozenAt(ctx context.Context, underlying string) (valuation time.Time, err error) {
	err = f.insist(ctx, func() error {
		fitted, err := f.api.Surface(ctx, underlying)
		if err == nil {
			valuation = fitted.Time
		}
		return err
	})
	if err != nil {
		return valuation, fmt.Errorf("asking for the service's time: %w", err)
	}
	if time.Since(valuation).Abs() < time.Minute {
		return time.Time{}, nil
	}
	return valuation, nil
}
