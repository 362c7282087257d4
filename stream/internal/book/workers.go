package book

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market/borrow"
	"github.com/repricer/repricer/internal/market/derive"
	"github.com/repricer/repricer/internal/market/quote"
)

const (
	// timeSlice is how long an underlying keeps a worker while others wait for one.
	timeSlice = time.Millisecond
	// minSharedRows is the least number of solved rows, at some 80 ns each, that repays waking another core.
	minSharedRows = 1000
)

// worker is the right to use a core, with the scratch memory to do so.
type worker struct {
	settings engine.Settings
	pricer   *derive.Pricer
	options  []engine.Option
	priced   []*row
	results  []engine.Result
	terms    []derive.Terms
	// exercise and secondOrder go with results. They are empty if those have none.
	exercise    []bool
	secondOrder []quote.SecondOrder
	prices      []float64
	asked       []implication
	implied     []engine.Implied
	lenders     borrow.Smile
	rows        []int
	gathered    quote.Set
	view        quote.Set
}

// renew replaces the pricer, whose scratch memory a panic may have left unsound.
func (w *worker) renew() {
	if pricer, err := derive.NewPricer(w.settings); err == nil {
		w.pricer = pricer
	}
}

// pool holds idle workers. A channel serves its receivers in order of arrival,
// which is what makes turns fair.
type pool chan *worker

func newPool(settings engine.Settings, size int) (pool, error) {
	p := make(pool, size)
	for range size {
		pricer, err := derive.NewPricer(settings)
		if err != nil {
			return nil, err
		}
		p <- &worker{settings: settings, pricer: pricer}
	}
	return p, nil
}

// idle returns a worker that nobody is waiting for, or nil.
func (p pool) idle() *worker {
	select {
	case w := <-p:
		return w
	default:
		return nil
	}
}

func (p pool) exhausted() bool { return len(p) == 0 }

// turn is an underlying's hold on a worker.
type turn struct {
	pool   pool
	worker *worker
	since  time.Time
}

func (t *turn) begin() {
	t.worker = <-t.pool
	t.since = time.Now()
}

func (t *turn) end() { t.pool <- t.worker }

// yield joins the back of the queue, if the turn has had its time.
func (t *turn) yield() {
	if time.Since(t.since) > timeSlice {
		t.end()
		t.begin()
	}
}

// crew does one job on each of an underlying's planned pieces, with the help of any idle cores.
type crew struct {
	book *Book
	job  func(*worker, *piece)

	pieces  []*piece
	next    atomic.Int32
	helping atomic.Int32
	helpers sync.WaitGroup
}

func (c *crew) init(b *Book, job func(*worker, *piece)) { c.book, c.job = b, job }

// run gives up, and returns false, if the book is closing. A heavy job is worth a helper on however few rows.
func (c *crew) run(t *turn, pieces []*piece, heavy bool) bool {
	c.pieces = pieces
	c.next.Store(0)
	rows := 0
	for _, p := range pieces {
		rows += len(p.rows)
	}
	for p, left := c.claim(); p != nil; p, left = c.claim() {
		rows -= len(p.rows)
		if left > 0 && (rows >= minSharedRows || heavy) {
			c.recruit(t.pool, left)
		}
		c.job(t.worker, p)
		if left > 0 {
			t.yield()
		}
	}
	c.helpers.Wait()
	return !c.book.isClosing()
}

// claim returns the next piece, if any, and how many are left after it.
func (c *crew) claim() (p *piece, left int) {
	next := int(c.next.Add(1))
	if next > len(c.pieces) || c.book.isClosing() {
		return nil, 0
	}
	return c.pieces[next-1], len(c.pieces) - next
}

func (c *crew) recruit(from pool, most int) {
	for int(c.helping.Load()) < min(most, c.book.config.Workers-1) {
		w := from.idle()
		if w == nil {
			return
		}
		c.helping.Add(1)
		c.helpers.Add(1)
		go c.help(from, w)
	}
}

// help works on pieces for as long as no other underlying wants the worker.
func (c *crew) help(from pool, w *worker) {
	defer c.helpers.Done()
	defer c.helping.Add(-1)
	for ; w != nil; w = from.idle() {
		p, _ := c.claim()
		if p != nil {
			c.job(w, p)
		}
		from <- w
		if p == nil {
			return
		}
	}
}
