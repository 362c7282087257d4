package simulation

import (
	"bytes"
	"context"
	"fmt"
	"slices"

	"github.com/nats-io/nats.go"

	"github.com/repricer/repricer/stream/internal/host"
	"github.com/repricer/repricer/stream/internal/link"
)

// conn is a process's link.Conn.
type conn struct {
	network  *network
	process  *process
	up, down pipe
	far      bool
	// The client believes that it is connected, and the server that it is known.
	connected, known bool
	reconnects       uint64
	subscriptions    []*subscription
	requests         int
	// heard sees each message as it is handled, but for a queue's spare copies.
	heard func(*nats.Msg)
}

type subscription struct {
	conn *conn
	link.Interest
	handle nats.MsgHandler
	// The server has it while it is known, and the client until it has ended.
	known, ended bool
}

func (n *network) connect(p *process) *conn {
	c := &conn{network: n, process: p, connected: true, known: true, heard: func(*nats.Msg) {}}
	c.up = pipe{clock: n.clock, arrive: func(do func()) { do() }}
	c.down = pipe{clock: n.clock, arrive: p.step}
	n.conns = append(n.conns, c)
	return c
}

// disconnect loses what is on the way.
func (c *conn) disconnect() {
	c.connected, c.known = false, false
	c.up.waiting, c.down.waiting = nil, nil
}

func (c *conn) reconnect() {
	c.connected = true
	c.reconnects++
	c.up.send(func() {
		c.known = true
		c.subscriptions = slices.DeleteFunc(slices.Clone(c.subscriptions), func(s *subscription) bool { return s.ended })
		for _, s := range c.subscriptions {
			s.known = true
		}
	})
}

// send does something at the server.
func (c *conn) send(do func()) error {
	if !c.connected || c.process.dead {
		return nats.ErrReconnectBufExceeded
	}
	c.up.send(do)
	return nil
}

// call is send with an answer, which the server gives by calling its argument.
func (c *conn) call(ctx context.Context, do func(answer func())) error {
	answered := make(chan struct{}, 1)
	answer := func() {
		if c.known {
			c.down.send(func() { answered <- struct{}{} })
		}
	}
	if err := c.send(func() { do(answer) }); err != nil {
		return err
	}
	if !c.process.Wait(ctx, answered, host.Forever) {
		return context.DeadlineExceeded
	}
	return nil
}

func (c *conn) Publish(subject string, body []byte) error {
	msg := &nats.Msg{Subject: subject, Data: bytes.Clone(body)}
	return c.send(func() { c.network.route(c, msg) })
}

func (c *conn) Request(ctx context.Context, subject string, body []byte) (reply []byte, err error) {
	c.requests++
	msg := &nats.Msg{Subject: subject, Reply: fmt.Sprint("_INBOX.", c.process.name, ".", c.requests), Data: body}
	answered := make(chan struct{})
	inbox := &subscription{conn: c, Interest: link.Interest{Subject: msg.Reply}, known: true}
	finish := func(body []byte, failure error) {
		if !inbox.ended {
			reply, err, inbox.ended = body, failure, true
			close(answered)
		}
	}
	inbox.handle = func(m *nats.Msg) { finish(m.Data, nil) }
	c.subscriptions = append(c.subscriptions, inbox)
	defer inbox.remove()
	if err := c.send(func() {
		if !c.network.route(c, msg) {
			c.down.send(func() { finish(nil, nats.ErrNoResponders) })
		}
	}); err != nil {
		return nil, err
	}
	if !c.process.Wait(ctx, answered, host.Forever) {
		finish(nil, context.DeadlineExceeded)
	}
	return reply, err
}

func (c *conn) Subscribe(subject string, _ link.Backlog, handle nats.MsgHandler) (link.Subscription, error) {
	return c.subscribe(link.Interest{Subject: subject}, handle), nil
}

func (c *conn) subscribe(interest link.Interest, handle nats.MsgHandler) *subscription {
	s := &subscription{conn: c, Interest: interest, handle: handle}
	c.subscriptions = append(c.subscriptions, s)
	_ = c.send(func() { s.known = true }) // otherwise at the next reconnect
	return s
}

type funnel struct {
	conn          *conn
	handle        func([]*nats.Msg)
	subscriptions map[link.Interest]*subscription
}

func (c *conn) OpenFunnel(_ link.Backlog, handle func([]*nats.Msg)) link.Funnel {
	return &funnel{c, handle, map[link.Interest]*subscription{}}
}

func (f *funnel) Add(interest link.Interest) error {
	sub := &nats.Subscription{Subject: interest.Subject, Queue: interest.Queue}
	f.subscriptions[interest] = f.conn.subscribe(interest, func(msg *nats.Msg) {
		f.handle([]*nats.Msg{{Subject: msg.Subject, Data: msg.Data, Sub: sub}})
	})
	return nil
}

func (f *funnel) Remove(interest link.Interest) { f.subscriptions[interest].Drain() }
func (f *funnel) Dropped() int                  { return 0 }

func (c *conn) Flush(ctx context.Context) error {
	return c.call(ctx, func(answer func()) { answer() })
}

// Barrier has nothing to wait for, since messages are handled as they leave the pipe.
func (c *conn) Barrier(done func()) error {
	done()
	return nil
}

func (c *conn) Connected() bool    { return c.connected }
func (c *conn) Reconnects() uint64 { return c.reconnects }
func (c *conn) MaxPayload() int    { return 1 << 20 }
func (c *conn) Deaf() error        { return nil }
func (c *conn) Mute() error        { return nil }

func (c *conn) Close() {
	for _, s := range c.subscriptions {
		s.Drain()
	}
}

func (s *subscription) deliver(msg *nats.Msg) {
	if s.ended {
		return
	}
	if s.Queue == "" {
		s.conn.heard(msg)
	}
	s.handle(msg)
}

func (s *subscription) remove() {
	s.conn.subscriptions = slices.DeleteFunc(slices.Clone(s.conn.subscriptions), func(other *subscription) bool { return other == s })
}

func (s *subscription) Drain() {
	s.ended = true
	_ = s.conn.send(s.remove) // otherwise at the next reconnect
}
