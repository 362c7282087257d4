package book

import (
	"fmt"
	"math"
	"runtime/debug"
	"slices"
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
	// withdrawn are those among them that must not be quoted as they were.
	withdrawn []*option
	// model is set when there may be a new rate, yield, vol or schedule.
	model, requote bool
	epoch          uint64
	received       time.Time
	// changedAt is the wall time of the oldest change that has not been taken in,
	// and takenAt that of the oldest that has but is not yet quoted. Either may be zero.
	changedAt, takenAt time.Time
}

// lagStart is the time since which the quotes have lacked some change of the model, or zero.
func (in *inbox) lagStart() time.Time {
	if in.takenAt.IsZero() {
		return in.changedAt
	}
	return in.takenAt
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

	rows   []*row
	quotes Frame // by row
	pieces []*piece
	groups []*group
	byKey  map[groupKey]*group
	// publishing counts rows by market.Publish, premiums those with a market price,
	// and absent those that lack a solution.
	publishing [3]int
	premiums   int
	absent     atomic.Int32
	firstSeq   uint64

	spot, yield, schedule *market.Tick
	// modelSpot is the spot that options are solved at, or NaN. It stands still while they are.
	modelSpot float64
	// newestTick is the time of the newest tick taken in, in Unix ns.
	newestTick int64
	// These are reasons for all quotes to be stale, or empty.
	spotStale, lagging string
	// clock is the instant that times to expiry count from, and dividends are
	// those still to come then.
	clock      time.Time
	dividends  []engine.Dividend
	lastExDate time.Time
	// Deadlines on the wall clock, in Unix ns. due is the earliest of all.
	refreshDue, curvesDue, premiumDue, due int64
	timer                                  *time.Timer

	// The repricing under way: its wall time, and when its newest tick arrived.
	now, received    time.Time
	touchAll         bool
	quoters, solvers crew
	solving          bool
	solved           chan struct{}
	// tookChange is set if inbox.takenAt is, and peeked if a wake-up may have been used on a spot alone.
	tookChange, peeked bool

	renewing    bool
	lastRenewed int
	renewed     chan renewal
}

func newUnderlying(b *Book, name string) *underlying {
	u := &underlying{
		book: b, name: name,
		wake: make(chan struct{}, 1), requests: make(chan request), gone: make(chan struct{}),
		solved: make(chan struct{}), renewed: make(chan renewal, 1),
		inbox:  inbox{dates: map[market.Date]int{}},
		quotes: Frame{Underlying: name, Seq: b.seqFloor}, firstSeq: b.seqFloor,
		byKey: map[groupKey]*group{}, premiumDue: never,
	}
	u.quoters = crew{owner: u}
	u.solvers = crew{owner: u, job: (*underlying).solvePiece, heavy: true}
	return u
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
	u.noteChange()
}

// noteChange starts the time for which the quotes lag behind the model. The caller holds Book.mu.
func (u *underlying) noteChange() {
	if u.inbox.changedAt.IsZero() {
		u.inbox.changedAt = u.book.config.Now()
	}
}

// recall stops an option's quotes until its queued change is priced. The caller holds Book.mu.
func (u *underlying) recall(o *option) {
	if o.row != nil && !o.recalled {
		o.recalled = true
		u.inbox.withdrawn = append(u.inbox.withdrawn, o)
	}
}

// members lists the subscribed options. The caller holds Book.mu.
func (u *underlying) members() []*option {
	members := make([]*option, 0, u.inbox.options)
	for _, r := range u.rows {
		if r.option.contract != nil {
			members = append(members, r.option)
		}
	}
	for _, o := range u.inbox.changes {
		if o.contract != nil && o.row == nil {
			members = append(members, o)
		}
	}
	return members
}

// run reprices whenever something changes or falls due, until no option is left.
func (u *underlying) run() {
	defer close(u.gone)
	defer func() {
		for _, p := range u.pieces {
			u.releaseChains(p)
		}
	}()
	u.timer = time.NewTimer(never)
	defer u.timer.Stop()
	for alive := true; alive; {
		select {
		case <-u.wake:
			alive = u.step()
		case <-u.timer.C:
			alive = u.step()
		case r := <-u.requests:
			alive = u.serve(r)
		case done := <-u.renewed:
			u.adopt(done)
		case <-u.book.closing:
			return
		}
	}
}

// serve answers a request once the quotes have caught up with the inbox.
func (u *underlying) serve(r request) (alive bool) {
	alive = true
	select {
	case <-u.wake:
		alive = u.step()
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
func (u *underlying) step() bool {
	t := turn{pool: u.book.quick}
	t.begin()
	defer t.end()
	if !u.collect() {
		return false
	}
	u.advance()
	u.markPieces()
	if !u.price(&t) {
		return false
	}
	// If the spot has left some grids, they get one try before the other quotes go out.
	if u.markOutrun() && !u.price(&t) {
		return false
	}
	u.publish(t.worker)
	u.finish()
	return true
}

// price writes the quotes of the touched pieces, on the model that has been taken in.
func (u *underlying) price(t *turn) bool {
	u.modelSpot = u.spot.At(0)
	if slow := u.planSolves(); len(slow) > 0 {
		t.end()
		solved := u.solve(slow)
		t.begin()
		if !solved {
			return false
		}
		u.resume()
	}
	u.quotes.TickTime = max(u.quotes.TickTime, u.newestTick)
	for _, g := range u.groups {
		g.quoted = g.lifetime
	}
	planned := u.planQuotes()
	u.quoters.job = (*underlying).reprice
	u.quoters.heavy = slices.ContainsFunc(planned, u.outdated)
	return u.quoters.run(t, planned)
}

// markOutrun has the pieces solved again whose grids the spot has left, and reports whether there are any.
func (u *underlying) markOutrun() (found bool) {
	for _, p := range u.pieces {
		if p.outrun {
			p.outrun = false
			p.dirty, p.touched = true, true
			found = true
		}
	}
	return found
}

// finish ends a repricing, and arranges for the next.
func (u *underlying) finish() {
	u.untouch()
	u.retireExpired()
	outrun := u.markOutrun()
	u.renewNext()

	b := u.book
	if u.tookChange {
		b.mu.Lock()
		u.inbox.takenAt = time.Time{}
		b.mu.Unlock()
		u.tookChange = false
	}
	if outrun || u.peeked {
		u.wakeUp()
	}
	// Timers run on the monotonic clock: waking now and then catches a jump of the wall clock.
	const longestSleep = 10 * time.Second
	u.timer.Reset(min(time.Duration(u.due-b.config.Now().UnixNano()), longestSleep))
}

// collect takes in subscriptions and ticks under one lock, which makes them one
// market state. It leaves the book if no option is left.
func (u *underlying) collect() (alive bool) {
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
		return false
	}
	u.dropped.Store(false)
	u.touchAll, u.peeked = false, false
	u.received = time.Time{}
	u.takeUrgent(unbound)
	if len(u.inbox.changes) > 0 {
		u.applyChanges()
	}
	hadSpot := u.spot != nil
	u.readSpot()
	if hadSpot != (u.spot != nil) {
		for _, g := range u.groups {
			g.moved |= spotInput
		}
	}
	if u.inbox.model {
		u.readModel()
	}
	u.inbox.model = false
	u.inbox.takenAt, u.inbox.changedAt = u.inbox.changedAt, time.Time{}
	u.tookChange = !u.inbox.takenAt.IsZero()
	return true
}

// takeUrgent reads the wall clock, and what in the inbox needs no solving. The caller holds Book.mu.
func (u *underlying) takeUrgent(recalled standing) {
	in := &u.inbox
	u.now = u.book.config.Now()
	u.touchAll = u.touchAll || in.requote
	u.quotes.Epoch = in.epoch
	if !in.received.IsZero() {
		u.received = in.received
	}
	for _, o := range in.withdrawn {
		o.recalled = false
		u.withdraw(o.row, recalled)
	}
	clear(in.withdrawn)
	in.withdrawn = in.withdrawn[:0]
	in.requote, in.received = false, time.Time{}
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
	for _, r := range u.rows {
		if r.group.expired && r.option.contract == r.contract {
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
