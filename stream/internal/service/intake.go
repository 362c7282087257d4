package service

import (
	"bytes"
	"slices"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/stream/internal/link"
	"github.com/repricer/repricer/stream/internal/ticks"
)

const (
	// Past this backlog the newest ticks are dropped, the very ones that matter.
	// Batches are there to keep it from getting so far.
	pendingTicks     = 512 << 10
	pendingTickBytes = 64 << 20

	// A backlog of batchFrom ticks is taken in batches of at most batchTicks.
	batchFrom  = 4 << 10
	batchTicks = 32 << 10
)

// intake decodes ticks and puts them in their places.
type intake struct {
	*instance
	latest   *ticks.Latest
	uses     func(market.Key) bool
	reporter *reporter
	router   *router
	funnel   link.Funnel

	// Only the funnel's goroutine touches these.
	last        *nats.Msg
	lastArrival time.Time

	// Skipped ticks were superseded within a batch; shed ones were unused and had no room.
	skipped, shed atomic.Uint64
}

func (in *intake) listen() error {
	in.funnel = in.Conn.OpenFunnel(link.Backlog{Messages: pendingTicks, Bytes: pendingTickBytes}, in.receive)
	return in.router.open(in.funnel)
}

// dropped counts the ticks that found the backlog full.
func (in *intake) dropped() int { return in.funnel.Dropped() }

// receive only decodes and overwrites slots; the book's workers price.
func (in *intake) receive(waiting []*nats.Msg) {
	now := in.Host.Now()
	waiting = slices.DeleteFunc(waiting, func(msg *nats.Msg) bool { return in.isSpare(msg, now) })
	if len(waiting) >= batchFrom {
		for batch := range slices.Chunk(waiting, batchTicks) {
			in.takeBatch(batch, in.presence.link.Arrival(in.Host.Now()))
		}
		return
	}
	for _, msg := range waiting {
		now = in.Host.Now()
		if tick := in.decodeTick(msg, now); tick != nil {
			in.takeTick(tick, msg, in.presence.link.Arrival(now))
		}
	}
}

// isSpare reports whether a message is a further copy of one that its owner gets anyway.
func (in *intake) isSpare(msg *nats.Msg, now time.Time) bool {
	if isQueued(msg) {
		return in.router.assures(msg.Subject, now)
	}
	// While the router changes over, two subscriptions match each tick.
	last := in.last
	if last != nil && last.Sub != msg.Sub && last.Subject == msg.Subject && bytes.Equal(last.Data, msg.Data) {
		in.last = nil
		return true
	}
	in.last = msg
	return false
}

// takeBatch takes what matters of a backlog, in its order.
func (in *intake) takeBatch(batch []*nats.Msg, arrival time.Time) {
	c := in.conflate(batch)
	for i, tick := range c.ticks {
		if tick == nil {
			continue
		}
		if tick.Kind == market.Spot && c.skippedBefore(tick, batch[i].Subject) {
			in.latest.MissSpots(tick.Name)
		}
		in.takeTick(tick, batch[i], arrival)
	}
}

// decodeTick returns nil for a tick that it has rejected.
func (in *intake) decodeTick(msg *nats.Msg, now time.Time) *market.Tick {
	tick, err := in.decoder.Decode(msg.Subject, msg.Data, now)
	if err != nil {
		in.reporter.rejectTick(msg, err)
		return nil
	}
	for _, warning := range tick.Warnings {
		in.reporter.warnOfTick(msg, warning)
	}
	if tick.Batch != nil {
		for _, err := range tick.Batch.Rejected {
			in.reporter.rejectTick(msg, err)
		}
	}
	return tick
}

// takeTick gives ticks rising times of arrival, by which storage keeps their order.
func (in *intake) takeTick(tick *market.Tick, msg *nats.Msg, arrival time.Time) {
	arrival = arrival.Round(0)
	if last := in.lastArrival; !arrival.After(last) && last.Sub(tick.Received) < time.Second { // unless the clock was set back
		arrival = last.Add(time.Nanosecond)
	}
	in.lastArrival = arrival
	if !tick.Stamped {
		tick.Time = arrival
	}
	if tick.Time.Sub(arrival) < time.Second { // or its stored ts might seem to lie in the future
		tick.Received = arrival
	}
	audience := in.router.audience(msg)
	if warning := in.latest.Put(tick, msg.Subject, msg.Data, audience); warning != "" {
		in.reporter.warnOfTick(msg, warning)
	}
	if audience == ticks.Stray && in.router.misspells(msg.Subject, tick.Name) {
		in.reporter.warnOfTick(msg, "the subject escapes its underlying in an unusual way, so the tick reaches its instance late or never; use "+in.subjects.Tick(tick.Key))
	}
}
