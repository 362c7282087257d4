package service

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/semaphore"

	"github.com/repricer/repricer/internal/wire"
	"github.com/repricer/repricer/stream/internal/host"
	"github.com/repricer/repricer/stream/internal/link"
	"github.com/repricer/repricer/stream/internal/store"
)

const (
	// Each kind of request may have requestRoom bytes in hand, counting
	// requestOverhead for each request. Past that, new ones are refused.
	requestRoom     = 64 << 20
	requestOverhead = 8 << 10
)

// The largest request must fit.
const _ = uint(requestRoom - requestOverhead - wire.MaxRequestBytes)

// desk admits requests, and bounds those in hand. Every instance receives every
// request, and the owner of the shard that it belongs to answers.
type desk struct {
	*instance
	reporter  *reporter
	mark      func() store.Mark
	endpoints []endpoint
	rooms     [requestKinds]*semaphore.Weighted
	tallies   []tally
	listening []link.Subscription
	inHand    *host.Group

	mu sync.Mutex
	// lastChange closes when the newest change is done.
	lastChange chan struct{}
	closed     bool
}

// requestKind says which room a request waits in.
type requestKind uint8

const (
	changing requestKind = iota // these take effect in the order of their arrival
	reading
	calculating
	requestKinds
)

type request struct {
	subject, reply string
	body           []byte
	encoding       wire.Encoding
	received       time.Time
	// mark is the book as this instance knew it on arrival.
	mark  store.Mark
	tally *tally
}

// endpoint is one subject of requests.
type endpoint struct {
	name, subject string
	kind          requestKind
	shard         func(*request) int
	answer        func(context.Context, *request) ([]byte, error)
	// notice, if set, is called on arrival in every instance. It must not block.
	notice func(body []byte)
}

func newDesk(in *instance, reporter *reporter, mark func() store.Mark, endpoints []endpoint) *desk {
	d := &desk{
		instance:   in,
		reporter:   reporter,
		mark:       mark,
		endpoints:  endpoints,
		tallies:    make([]tally, len(endpoints)),
		inHand:     host.NewGroup(in.Host),
		lastChange: make(chan struct{}),
	}
	close(d.lastChange)
	for kind := range d.rooms {
		d.rooms[kind] = semaphore.NewWeighted(requestRoom)
	}
	return d
}

func (d *desk) open(vectorPath string) error {
	for i := range d.endpoints {
		e, counts := &d.endpoints[i], &d.tallies[i]
		// The handler never blocks, and the rooms bound what it keeps.
		if err := d.listen(e.subject, link.Backlog{Messages: -1, Bytes: -1}, func(msg *nats.Msg) { d.receive(e, counts, msg) }); err != nil {
			return err
		}
	}
	return d.openDiscovery(vectorPath)
}

func (d *desk) listen(subject string, backlog link.Backlog, handle nats.MsgHandler) error {
	subscription, err := d.Conn.Subscribe(subject, backlog, handle)
	if err == nil {
		d.listening = append(d.listening, subscription)
	}
	return err
}

// close takes no more requests, and waits for those that have come while the context lasts.
func (d *desk) close(ctx context.Context) {
	for _, subscription := range d.listening {
		subscription.Drain()
	}
	_ = d.presence.link.Handled(ctx) // fails only on a closed connection, which delivers nothing more
	d.mu.Lock()
	d.closed = true
	d.mu.Unlock()
	d.inHand.WaitWhile(ctx)
}

func (d *desk) receive(e *endpoint, counts *tally, msg *nats.Msg) {
	now, p := d.Host.Now(), d.presence
	r := &request{
		subject:  msg.Subject,
		reply:    msg.Reply,
		body:     msg.Data,
		encoding: wire.EncodingOf(msg.Data),
		received: p.link.Arrival(now),
		mark:     d.mark(),
		tally:    counts,
	}
	counts.received()
	if e.notice != nil {
		e.notice(r.body)
	}
	shard := e.shard(r)
	mine := p.member.Epoch(shard) != 0 && p.current()
	room, weight := d.rooms[e.kind], int64(len(r.body)+requestOverhead)
	if !room.TryAcquire(weight) {
		if mine {
			d.refuse(r, errors.New("too many requests are waiting; nothing was done, try again"))
		}
		return
	}

	d.mu.Lock()
	defer d.mu.Unlock()
	if d.closed {
		room.Release(weight)
		return
	}
	previous, done := d.lastChange, make(chan struct{})
	if e.kind == changing {
		d.lastChange = done
	}
	d.inHand.Go(func() {
		defer room.Release(weight)
		defer close(done)
		ctx, cancel := d.Host.WithTimeout(d.tasks.life, wire.RequestTimeout)
		defer cancel()
		if e.kind == changing {
			d.Host.Wait(context.Background(), previous, host.Forever)
		}
		if mine || p.awaitCurrent(ctx) == nil && p.member.Answers(ctx, shard, r.received) {
			d.answer(ctx, e, r)
			counts.answered(d.Host.Now().Sub(now))
		}
	})
}

func (d *desk) answer(ctx context.Context, e *endpoint, r *request) {
	defer func() {
		if cause := recover(); cause != nil {
			d.refuse(r, fmt.Errorf("internal error: %v", cause))
		}
	}()
	// A request sees the ticks that its sender published before it.
	if err := d.presence.link.Handled(ctx); err != nil {
		d.refuse(r, fmt.Errorf("the service is too busy, or stopping; nothing was done: %w", err))
		return
	}
	reply, err := e.answer(ctx, r)
	if err != nil {
		d.refuse(r, err)
		return
	}
	d.respond(r.reply, reply)
}

func (d *desk) refuse(r *request, reason error) {
	d.reporter.refuseRequest(r.subject, reason)
	r.tally.refused(reason)
	d.respond(r.reply, wire.AppendError(nil, r.encoding, reason))
}
