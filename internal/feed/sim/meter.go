package sim

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/wake"
	"github.com/repricer/repricer/internal/wire"
	"github.com/repricer/repricer/stream/client"
)

// maxAwaited bounds the ticks that wait for a quote, in case none ever comes.
const maxAwaited = 4 << 20

// Report is what a run sent and, if it measured, what came back.
type Report struct {
	Options []client.Option
	Elapsed time.Duration
	// Ticks were sent. Skipped ones were due while NATS was away.
	Ticks, Skipped uint64
	// Quotes are rows received for the simulated underlyings while ticks flowed,
	// Unpriced those of them that were waiting or in error, and Stale those marked so.
	Quotes, Unpriced, Stale uint64
	// Unopened options had had no quote, other than waiting, when the ticks began.
	Unopened int
	// Conflated ticks shared their repricing with a later tick. Unanswered ones have had none.
	Conflated, Unanswered uint64
	// Latency runs from a tick's scheduled time to the end of the first repricing that has seen it.
	Latency Histogram
	// LeastServed is the fewest repricings that any one underlying got.
	LeastServed uint64
	// Methods counts the quotes by method.
	Methods map[string]uint64
	// Lost counts messages that could not be read, or came faster than they could be.
	Lost uint64
}

// PerSecond turns one of the report's counts into a rate.
func (r *Report) PerSecond(count uint64) float64 {
	return float64(count) / max(r.Elapsed.Seconds(), 1e-9)
}

// meter matches ticks with the quotes that answer them.
type meter struct {
	tracks map[string]*track
	// byCurve is the underlying whose quotes answer a rate tick.
	byCurve map[string]*track
	settled chan struct{}
	sub     *nats.Subscription

	mu       sync.Mutex
	counting bool
	awaited  int
	// unopened has the ids of the options that have not yet had a quote other than waiting. It is nil once ticks flow.
	unopened map[string]struct{}
	totals   Report
}

type track struct {
	// stamps are the times of the ticks not yet answered, in Unix ns, rising.
	stamps []int64
	// end is when the last option expires, after which nothing is answered.
	end        time.Time
	seq        uint64
	repricings uint64
}

func newMeter(m *Market) *meter {
	me := &meter{tracks: map[string]*track{}, byCurve: map[string]*track{}, settled: make(chan struct{}, 1)}
	me.totals.Methods = map[string]uint64{}
	if m.config.Measure {
		me.unopened = make(map[string]struct{}, len(m.Options))
		for i := range m.Options {
			me.unopened[m.Options[i].ID] = struct{}{}
		}
	}
	for _, a := range m.assets {
		t := &track{}
		if m.config.AsOf.IsZero() {
			t.end = a.expiries[len(a.expiries)-1].at
		}
		me.tracks[a.name], me.byCurve[a.curve.name] = t, t
	}
	return me
}

func (m *meter) listen(conn *nats.Conn, subjects wire.Subjects, publish string) (stop func(), err error) {
	subject := subjects.Chains()
	if way, _ := market.ParsePublish(publish); way == market.PublishOption {
		subject = subjects.AllOptions()
	}
	var frame wire.Frame
	var unpacker wire.Unpacker
	m.sub, err = conn.Subscribe(subject, func(msg *nats.Msg) {
		arrived := time.Now()
		err := unpacker.Decode(&frame, msg.Data, arrived)
		m.mu.Lock()
		defer m.mu.Unlock()
		t := m.tracks[frame.Underlying]
		switch {
		case t == nil && errors.Is(err, wire.ErrUnknownLayout): // another feed's underlying
		case err != nil:
			m.totals.Lost++
		case t != nil:
			m.take(t, &frame, arrived)
		}
	})
	if err != nil {
		return nil, fmt.Errorf("reading quotes: %w", err)
	}
	return func() { _ = m.sub.Unsubscribe() }, nil // it fails only once the connection is closed
}

func (m *meter) take(t *track, frame *wire.Frame, arrived time.Time) {
	if len(m.unopened) > 0 {
		m.noteOpened(frame)
	}
	if m.counting {
		m.count(frame)
		if frame.Seq != t.seq {
			t.seq = frame.Seq
			t.repricings++
		}
	}
	if frame.Part != frame.Parts {
		return
	}
	answered := 0
	for answered < len(t.stamps) && t.stamps[answered] <= frame.TickTime {
		m.totals.Latency.Add(time.Duration(arrived.UnixNano() - t.stamps[answered]))
		answered++
	}
	if answered == 0 {
		return
	}
	t.stamps = t.stamps[:copy(t.stamps, t.stamps[answered:])]
	m.totals.Conflated += uint64(answered - 1)
	m.awaited -= answered
	m.signalIfSettled()
}

func (m *meter) noteOpened(frame *wire.Frame) {
	for row, id := range frame.ID {
		if client.Status(frame.Status[row]) != client.StatusWaiting {
			delete(m.unopened, id)
		}
	}
	m.signalIfSettled()
}

func (m *meter) isSettled() bool { return m.awaited == 0 && len(m.unopened) == 0 }

func (m *meter) signalIfSettled() {
	if m.isSettled() {
		wake.Up(m.settled)
	}
}

func (m *meter) count(frame *wire.Frame) {
	m.totals.Quotes += uint64(len(frame.ID))
	for _, status := range frame.Status {
		if client.Status(status) == client.StatusStale {
			m.totals.Stale++
		}
	}
	var methods [len(methodNames)]uint64
	for _, method := range frame.Method {
		for i, name := range methodNames {
			if method == name {
				methods[i]++
				break
			}
		}
	}
	m.totals.Unpriced += uint64(len(frame.ID))
	for i, n := range methods {
		if n > 0 {
			m.totals.Methods[methodNames[i]] += n
			m.totals.Unpriced -= n
		}
	}
}

// methodNames has the commonest first. A quote by any other method counts as unpriced.
var methodNames = [...]string{"fp-b", "european", "fp-b-prime", "tr-bdf2", "deterministic"}

// expect notes a tick that is about to be sent.
func (m *meter) expect(key market.Key, stamp time.Time) {
	t := m.tracks[key.Name]
	if key.Kind == market.Rate {
		t = m.byCurve[key.Name]
	}
	if t == nil || !t.end.IsZero() && stamp.After(t.end) {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.awaited == maxAwaited {
		m.totals.Unanswered++
		return
	}
	t.stamps = append(t.stamps, stamp.UnixNano())
	m.awaited++
}

// settle waits for every expected tick to be answered and every option quoted, and reports whether they were.
func (m *meter) settle(ctx context.Context, limit time.Duration) bool {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	for {
		m.mu.Lock()
		settled := m.isSettled()
		m.mu.Unlock()
		if settled {
			return true
		}
		select {
		case <-m.settled:
		case <-ctx.Done():
			return false
		}
	}
}

// begin forgets the opening and starts to count quotes.
func (m *meter) begin() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.counting = true
	m.totals = Report{Methods: map[string]uint64{}, Unopened: len(m.unopened)}
	m.awaited, m.unopened = 0, nil
	for _, t := range m.tracks {
		t.stamps = t.stamps[:0]
	}
}

// end stops counting quotes. The last ticks can still be answered.
func (m *meter) end() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.counting = false
}

func (m *meter) report() Report {
	m.mu.Lock()
	defer m.mu.Unlock()
	report := m.totals
	report.Methods = maps.Clone(report.Methods)
	report.Unanswered += uint64(m.awaited) //nolint:gosec // A count is not negative.
	report.LeastServed = math.MaxUint64
	for _, t := range m.tracks {
		report.LeastServed = min(report.LeastServed, t.repricings)
	}
	if m.sub != nil {
		dropped, _ := m.sub.Dropped()
		report.Lost += uint64(max(dropped, 0))
	}
	return report
}
