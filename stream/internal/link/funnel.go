package link

import (
	"sync"
	"sync/atomic"

	"github.com/nats-io/nats.go"

	"github.com/repricer/repricer/internal/wake"
)

// inletMessages is what the library can read while the pump waits for a core.
const inletMessages = 128 << 10

// funnel rests on subscriptions that share a channel, since the library keeps no order
// between callbacks. It counts no bytes in a channel, so a pump empties that at once.
type funnel struct {
	owner    *NATS
	limit    Backlog
	inlet    chan *nats.Msg
	barriers chan func()
	filled   chan struct{}
	closed   <-chan struct{}
	// dropped leaves out what the library has dropped of the present subscriptions.
	dropped atomic.Int64

	// owner.mu guards subscriptions.
	subscriptions map[Interest]*nats.Subscription

	mu      sync.Mutex
	waiting load
}

// load is messages, and what to call once they are handled.
type load struct {
	messages []*nats.Msg
	bytes    int
	barriers []func()
}

// OpenFunnel implements Conn.
func (n *NATS) OpenFunnel(backlog Backlog, handle func([]*nats.Msg)) Funnel {
	f := &funnel{
		owner:         n,
		limit:         backlog,
		inlet:         make(chan *nats.Msg, inletMessages),
		barriers:      make(chan func()),
		filled:        make(chan struct{}, 1),
		closed:        n.ended,
		subscriptions: map[Interest]*nats.Subscription{},
	}
	n.funnel.Store(f)
	go f.pump()
	go f.serve(handle)
	return f
}

func (f *funnel) Add(interest Interest) error {
	f.owner.mu.Lock()
	defer f.owner.mu.Unlock()
	return f.open(f.owner.Current(), interest)
}

func (f *funnel) open(conn *nats.Conn, interest Interest) error {
	select {
	case <-f.closed:
		return ErrClosed
	default:
	}
	opened, err := conn.ChanQueueSubscribe(interest.Subject, interest.Queue, f.inlet)
	if err == nil {
		f.subscriptions[interest] = opened
	}
	return err
}

func (f *funnel) Remove(interest Interest) {
	f.owner.mu.Lock()
	defer f.owner.mu.Unlock()
	f.remove(interest)
}

func (f *funnel) remove(interest Interest) {
	if s := f.subscriptions[interest]; s != nil {
		f.dropped.Add(int64(droppedBy(s)))
		_ = s.Unsubscribe() // fails only on a closed connection, which delivers nothing more
		delete(f.subscriptions, interest)
	}
}

func (f *funnel) Dropped() int {
	f.owner.mu.Lock()
	defer f.owner.mu.Unlock()
	total := int(f.dropped.Load())
	for _, s := range f.subscriptions {
		total += droppedBy(s)
	}
	return total
}

func droppedBy(s *nats.Subscription) int {
	dropped, _ := s.Dropped() // -1 once closed
	return max(dropped, 0)
}

// barrier calls done once what has arrived is handled. It never does on a funnel that is closed.
func (f *funnel) barrier(done func()) {
	select {
	case f.barriers <- done:
	case <-f.closed:
	}
}

func (f *funnel) pump() {
	for {
		select {
		case msg := <-f.inlet:
			f.fill(msg, nil)
		case done := <-f.barriers:
			f.fill(nil, done)
		case <-f.closed:
			return
		}
	}
}

// fill takes the first message, all that the inlet holds, and then the barrier. Either may be nil.
func (f *funnel) fill(first *nats.Msg, barrier func()) {
	f.mu.Lock()
	if first != nil {
		f.admit(first)
	}
	for range len(f.inlet) {
		f.admit(<-f.inlet)
	}
	if barrier != nil {
		f.waiting.barriers = append(f.waiting.barriers, barrier)
	}
	f.mu.Unlock()
	wake.Up(f.filled)
}

func (f *funnel) admit(msg *nats.Msg) {
	w := &f.waiting
	if len(w.messages) >= f.limit.Messages || w.bytes+len(msg.Data) > f.limit.Bytes {
		f.dropped.Add(1)
		return
	}
	w.messages = append(w.messages, msg)
	w.bytes += len(msg.Data)
}

func (f *funnel) serve(handle func([]*nats.Msg)) {
	var taken load
	for {
		select {
		case <-f.filled:
		case <-f.closed:
			return
		}
		f.mu.Lock()
		taken, f.waiting = f.waiting, load{messages: taken.messages[:0]}
		f.mu.Unlock()
		handle(taken.messages)
		clear(taken.messages)
		for _, done := range taken.barriers {
			done()
		}
	}
}
