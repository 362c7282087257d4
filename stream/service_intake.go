package stream

import (
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/repricer/repricer/internal/market"
)

const (
	// Past this backlog the NATS client drops the newest ticks, the very ones that
	// matter. Batches are there to keep it from getting so far.
	pendingTicks     = 512 << 10
	pendingTickBytes = 64 << 20

	// With a backlog of batchFrom ticks, they are taken in batches until it is gone.
	batchFrom        = 4 << 10
	backlogCheckMask = 1<<8 - 1
	batchTicks       = 32 << 10
	batchBytes       = 8 << 20
)

// tickIntake is the state of the tick subscription's goroutine.
type tickIntake struct {
	seen         uint64
	lastArrival  time.Time
	batching     bool
	batch        []*nats.Msg
	batchBytes   int
	batchArrival time.Time
	// Skipped ticks were superseded within a batch; shed ones were unused and had no room.
	skipped, shed atomic.Uint64
}

// receiveTick only decodes and overwrites a slot; the book's workers price.
func (s *Service) receiveTick(msg *nats.Msg) {
	in := &s.intake
	in.seen++
	var backlog int
	if in.batching || in.seen&backlogCheckMask == 0 {
		backlog, _, _ = msg.Sub.Pending() // negative once unsubscribed
	}
	if !in.batching && backlog < batchFrom {
		now := time.Now()
		if tick := s.decodeTick(msg, now); tick != nil {
			s.takeTick(tick, msg, s.link.Arrival(now))
		}
		return
	}
	if len(in.batch) == 0 {
		in.batchArrival = s.link.Arrival(time.Now())
	}
	in.batch, in.batchBytes = append(in.batch, msg), in.batchBytes+len(msg.Data)
	in.batching = backlog > 1 // it may count this message, and no other may follow
	if !in.batching || len(in.batch) == batchTicks || in.batchBytes > batchBytes {
		s.takeBatch(in.batch)
		clear(in.batch)
		in.batch, in.batchBytes = in.batch[:0], 0
	}
}

// takeBatch takes what matters of a backlog, in its order.
func (s *Service) takeBatch(batch []*nats.Msg) {
	c := s.conflate(batch)
	for i, tick := range c.ticks {
		if tick == nil {
			continue
		}
		if tick.Kind == market.Spot && c.skippedBefore(tick, batch[i].Subject) {
			s.market.MissSpots(tick.Name)
		}
		s.takeTick(tick, batch[i], s.intake.batchArrival)
	}
}

// decodeTick returns nil for a tick that it has rejected.
func (s *Service) decodeTick(msg *nats.Msg, now time.Time) *market.Tick {
	tick, err := s.decoder.Decode(msg.Subject, msg.Data, now)
	if err != nil {
		s.rejectTick(msg.Subject, err)
		return nil
	}
	if tick.Batch != nil {
		for _, err := range tick.Batch.Rejected {
			s.rejectTick(msg.Subject, err)
		}
	}
	return tick
}

// takeTick gives ticks rising times of arrival, by which storage keeps their order.
func (s *Service) takeTick(tick *market.Tick, msg *nats.Msg, arrival time.Time) {
	arrival = arrival.Round(0)
	if last := s.intake.lastArrival; !arrival.After(last) && last.Sub(tick.Received) < time.Second { // unless the clock was set back
		arrival = last.Add(time.Nanosecond)
	}
	s.intake.lastArrival = arrival
	if !tick.Stamped {
		tick.Time = arrival
	}
	if tick.Time.Sub(arrival) < time.Second { // or its stored ts might seem to lie in the future
		tick.Received = arrival
	}
	s.market.Put(tick, msg.Subject, msg.Data)
}
