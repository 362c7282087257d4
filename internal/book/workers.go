package book

import (
	"time"

	"github.com/repricer/repricer/engine"
)

const (
	// timeSlice is how long an underlying keeps a worker while others wait for one.
	timeSlice = time.Millisecond
	// minSharedPieces is the least number of solved pieces, at some 10 µs each,
	// that repays waking another core.
	minSharedPieces = 8
)

// worker is the right to use a core, with the scratch memory to do so.
type worker struct {
	settings engine.Settings
	pricer   *engine.Pricer
	options  []engine.Option
	results  []engine.Result
	prices   []float64
	asked    []implication
	implied  []engine.Implied
	rows     []int
	frame    Frame
	view     Frame
}

// renew replaces the pricer, whose scratch memory a panic may have left unsound.
func (w *worker) renew() {
	if pricer, err := engine.NewPricer(w.settings); err == nil {
		w.pricer = pricer
	}
}

// pool holds idle workers. A channel serves its receivers in order of arrival,
// which is what makes turns fair.
type pool chan *worker

func newPool(settings engine.Settings, size int) (pool, error) {
	p := make(pool, size)
	for range size {
		pricer, err := engine.NewPricer(settings)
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

// moveTo joins the back of a pool's queue.
func (t *turn) moveTo(p pool) {
	t.end()
	t.pool = p
	t.begin()
}

// price works through the planned pieces, with the help of any idle cores. It
// gives up, and returns false, if the book is closing.
func (u *underlying) price(t *turn) bool {
	solving := false
	for _, p := range u.planned {
		solving = solving || p.dirty || !p.clock.Equal(u.clock)
	}
	u.nextPiece.Store(0)
	for p, left := u.claim(); p != nil; p, left = u.claim() {
		if left >= minSharedPieces || left > 0 && solving {
			u.recruit(t.pool, left)
		}
		u.reprice(t.worker, p)
		if left > 0 && time.Since(t.since) > timeSlice {
			if p.onGrid && time.Since(t.since) > 5*timeSlice { // the spot has left the grids
				t.moveTo(u.book.slow)
			} else {
				t.moveTo(t.pool)
			}
		}
	}
	u.helpers.Wait()
	return !u.book.isClosing()
}

// claim returns the next piece, if any, and how many are left after it.
func (u *underlying) claim() (p *piece, left int) {
	next := int(u.nextPiece.Add(1))
	if next > len(u.planned) || u.book.isClosing() {
		return nil, 0
	}
	return u.planned[next-1], len(u.planned) - next
}

func (u *underlying) recruit(from pool, most int) {
	for int(u.helping.Load()) < min(most, u.book.config.Workers-1) {
		w := from.idle()
		if w == nil {
			return
		}
		u.helping.Add(1)
		u.helpers.Add(1)
		go u.help(from, w)
	}
}

// help prices pieces for as long as no other underlying wants the worker.
func (u *underlying) help(from pool, w *worker) {
	defer u.helpers.Done()
	defer u.helping.Add(-1)
	for ; w != nil; w = from.idle() {
		p, _ := u.claim()
		if p != nil {
			u.reprice(w, p)
		}
		from <- w
		if p == nil {
			return
		}
	}
}
