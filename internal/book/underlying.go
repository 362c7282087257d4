package book

import (
	"fmt"
	"math"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
)

// never is the deadline, in Unix ns, of what does not happen.
const never = math.MaxInt64

// inbox is what the book tells an underlying between repricings. Book.mu guards it.
type inbox struct {
	// options and dates count the subscriptions, in all and by expiry date.
	options int
	dates   map[market.Date]int
	// changes are options that were added, replaced or removed, or got a premium.
	changes []*option
	// model is set when there may be a new rate, yield, vol or schedule.
	model, requote bool
	epoch          uint64
	received       time.Time
}

// underlying is the state of one underlying's options. Below inbox, only its
// own goroutine touches it, with helpers that work on separate pieces. That
// goroutine changes the list of rows only under Book.mu, so others may read it there.
type underlying struct {
	book     *Book
	name     string
	wake     chan struct{}
	requests chan request
	gone     chan struct{}
	dropped  atomic.Bool
	inbox    inbox

	rows   []row
	quotes Frame // by row
	pieces []*piece
	groups []*group
	byKey  map[groupKey]*group
	// publishing counts rows by market.Publish, and premiums those with a market price.
	publishing [3]int
	premiums   int

	spot, yield, schedule *market.Tick
	spotStale             bool
	// clock is the instant that times to expiry count from, and dividends are
	// those still to come then.
	clock      time.Time
	dividends  []engine.Dividend
	lastExDate time.Time
	// Deadlines on the wall clock, in Unix ns. due is the earliest of all.
	refreshDue, curvesDue, premiumDue, due int64

	// The repricing under way.
	touchAll  bool
	planned   []*piece
	nextPiece atomic.Int32
	helping   atomic.Int32
	helpers   sync.WaitGroup
}

func newUnderlying(b *Book, name string) *underlying {
	return &underlying{
		book: b, name: name,
		wake: make(chan struct{}, 1), requests: make(chan request), gone: make(chan struct{}),
		inbox:  inbox{dates: map[market.Date]int{}},
		quotes: Frame{Underlying: name, Seq: b.seqFloor},
		byKey:  map[groupKey]*group{}, premiumDue: never,
	}
}

func (u *underlying) wakeUp() {
	select {
	case u.wake <- struct{}{}:
	default:
	}
}

func (u *underlying) queue(o *option) {
	if !o.queued {
		o.queued = true
		u.inbox.changes = append(u.inbox.changes, o)
	}
}

// members lists the subscribed options. The caller holds Book.mu.
func (u *underlying) members() []*option {
	members := make([]*option, 0, u.inbox.options)
	for i := range u.rows {
		if o := u.rows[i].option; o.contract != nil {
			members = append(members, o)
		}
	}
	for _, o := range u.inbox.changes {
		if o.contract != nil && o.row == noRow {
			members = append(members, o)
		}
	}
	return members
}

// run reprices whenever something changes or falls due, until no option is left.
func (u *underlying) run() {
	defer close(u.gone)
	defer u.keepPieces(0)
	timer := time.NewTimer(never)
	defer timer.Stop()
	for alive := true; alive; {
		select {
		case <-u.wake:
			alive = u.step(timer)
		case <-timer.C:
			alive = u.step(timer)
		case r := <-u.requests:
			alive = u.serve(r, timer)
		case <-u.book.closing:
			return
		}
	}
}

// serve answers a request once the quotes have caught up with the inbox.
func (u *underlying) serve(r request, timer *time.Timer) (alive bool) {
	alive = true
	select {
	case <-u.wake:
		alive = u.step(timer)
	default:
	}
	if alive {
		r.do(u)
	}
	r.done <- alive
	return alive
}

// step does one repricing, sets the timer for the next, and reports whether
// the underlying lives on. It waits for its turn first, so as to price the
// newest market.
func (u *underlying) step(timer *time.Timer) bool {
	b := u.book
	t := turn{pool: b.quick}
	t.begin()
	defer t.end()
	received, alive := u.collect()
	if !alive {
		return false
	}
	now := b.config.Now()
	u.advance(now)
	if u.plan() {
		t.moveTo(b.slow)
	}
	if !u.price(&t) {
		return false
	}
	u.publish(t.worker, now, received)
	u.retireExpired()

	// Timers run on the monotonic clock: waking now and then catches a jump of the wall clock.
	const longestSleep = 10 * time.Second
	timer.Reset(min(time.Duration(u.due-b.config.Now().UnixNano()), longestSleep))
	return true
}

// collect takes in subscriptions and ticks under one lock, which makes them one
// market state. It leaves the book if no option is left.
func (u *underlying) collect() (received time.Time, alive bool) {
	b := u.book
	b.mu.Lock()
	defer b.mu.Unlock()
	select {
	case <-u.wake:
	default:
	}
	if u.inbox.options == 0 || b.closed {
		delete(b.underlyings, u.name)
		b.seqFloor = max(b.seqFloor, u.quotes.Seq)
		return received, false
	}
	u.dropped.Store(false)
	u.touchAll, u.quotes.Epoch, received = u.inbox.requote, u.inbox.epoch, u.inbox.received
	if len(u.inbox.changes) > 0 {
		u.applyChanges()
	}
	u.readSpot()
	if u.inbox.model {
		u.readModel()
	}
	u.inbox.model, u.inbox.requote, u.inbox.received = false, false, time.Time{}
	return received, true
}

// retireExpired removes the options that have just had their last quote.
func (u *underlying) retireExpired() {
	anyExpired := false
	for _, g := range u.groups {
		anyExpired = anyExpired || g.expired
	}
	if !anyExpired {
		return
	}
	b := u.book
	var expired []market.Contract
	b.mu.Lock()
	for i := range u.rows {
		if r := &u.rows[i]; r.group.expired && r.option.contract == r.contract {
			expired = append(expired, *r.contract)
			b.ticks.forget(premiumKey(r.contract))
			b.remove(r.option)
		}
	}
	b.mu.Unlock()
	if report := b.config.Sink.Expired; report != nil && len(expired) > 0 {
		u.guard(func() { report(expired) })
	}
}

// guard reports whether work ran to its end, and passes a panic on to the Sink.
func (u *underlying) guard(work func()) (finished bool) {
	defer func() {
		if finished {
			return
		}
		message := fmt.Sprint(recover())
		u.book.panics.Add(1)
		if report := u.book.config.Sink.Panicked; report != nil {
			report(u.name, message, debug.Stack())
		}
	}()
	work()
	return true
}
