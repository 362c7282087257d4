package book

import (
	"slices"
	"time"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/market/quote"
)

// Slow work never stands before a spot. It runs on the solvers, which have the
// rows' premiums and the pieces' next chains to themselves, and read the rows, the
// groups and the model. Until they are done the underlying changes none of that: it
// takes in only spots, and quotes them on the model that it has.

const (
	// grace is how long a spot waits for a new model, before it is quoted on the last.
	// Most are ready by then, and their options are quoted only once.
	grace = 2 * time.Millisecond
	// recheck is how often quotes are checked for staleness while a model is being solved.
	recheck = 100 * time.Millisecond
	// staleEvery is how often spots are quoted once the model lags so far that all quotes are
	// stale. The cores that this frees go to the solvers, which alone can end that.
	staleEvery = 250 * time.Millisecond
)

// solver does an underlying's slow work: grids and implied vols.
type solver struct {
	parts
	crew crew
	done chan struct{}
}

func (s *solver) init(shared parts) {
	s.parts = shared
	s.crew.init(shared.book, s.solvePiece)
	s.done = make(chan struct{})
}

// plan lists the pieces that have slow work to do. If any that is to be quoted has,
// so do all whose clock lags, since a spot may come meanwhile.
func (s *solver) plan(quoteAll bool) []*piece {
	planned := s.crew.pieces[:0]
	needed := false
	for _, p := range s.roster.pieces {
		if !s.model.outdated(p) {
			continue
		}
		implies := false
		if p.toUpdate {
			p.slow, implies = s.survey(p)
		}
		if p.slow || implies {
			planned = append(planned, p)
			needed = needed || p.toQuote || quoteAll
		}
	}
	if !needed {
		return planned[:0]
	}
	return planned
}

// survey reports whether a piece may need grids, and whether it has market prices.
func (s *solver) survey(p *piece) (slow, implies bool) {
	slow = p.onGrid
	var asked *group
	for _, r := range p.rows {
		g := r.group
		if !g.priceable() {
			continue
		}
		implies = implies || r.premium != nil
		slow = slow || g.fit != nil // its vols are estimated on the next chain
		if g != asked {
			asked = g
			shared := engine.Option{Rate: g.rate, Yield: g.yield, Dividends: g.dividends, Curves: g.curves[market.FromFeed]}
			slow = slow || s.book.config.Engine.MayNeedGrid(&shared)
		}
	}
	return slow, implies
}

// start has the pieces solved in the background, which then sends on s.done.
func (s *solver) start(pieces []*piece) {
	for _, p := range pieces {
		if !p.slow {
			continue
		}
		if p.next == nil {
			p.next = s.book.chains.NewChain()
		}
		if p.chain != nil {
			p.next.CopyFrom(p.chain)
		}
	}
	slices.Reverse(pieces) // the later expiries take longest, and should not be left to the end
	go func() {
		t := turn{pool: s.book.slow}
		t.begin()
		s.crew.run(&t, pieces, true)
		t.end()
		s.done <- struct{}{}
	}()
}

func (s *solver) solvePiece(w *worker, p *piece) {
	if p.toUpdate {
		s.implyVols(w, p)
		borrowVols(w, p)
	}
	if !p.slow {
		return
	}
	w.options, w.priced = w.options[:0], w.priced[:0]
	for _, r := range p.rows {
		o := s.model.inputs(r)
		if status, _ := r.obstacle(&o); status == quote.OK {
			w.options, w.priced = append(w.options, o), append(w.priced, r)
		}
	}
	p.solved = s.guard.run(func() {
		s.updateChain(w, p, p.next, w.priced)
		s.estimateVols(w, p)
	})
	clear(w.priced)
	if !p.solved {
		w.renew()
	}
}

// markRevised has the rows quoted whose borrowed vols the last solve has changed.
func (s *solver) markRevised() {
	for _, p := range s.crew.pieces {
		for _, r := range p.rows {
			if r.premium != nil && r.premium.revised {
				r.premium.revised = false
				r.markUpdate()
			}
		}
	}
}

// solve has the pieces solved, and quotes spots meanwhile. It reports false if the book is closing.
func (u *underlying) solve(pieces []*piece) bool {
	for _, p := range pieces {
		u.hideUnpriced(p)
	}
	u.lag.begin(u.repricing.now) // if only time or the spot has called for this model
	u.repricing.peeked = true
	u.solver.start(pieces)

	// While it is patient, only the timer ends the wait for the model.
	patient, timer := true, u.alarm.timer
	timer.Reset(grace)
	for {
		select {
		case <-u.solver.done:
			return !u.book.isClosing()
		case <-timer.C:
		case <-u.wake:
			if patient {
				continue
			}
		}
		u.quoteMeanwhile()
		patient = u.repricing.lagging != "" && u.book.slow.exhausted()
		if patient {
			timer.Reset(staleEvery)
		} else {
			timer.Reset(recheck)
		}
	}
}

// hideUnpriced keeps a piece's rows from repeating a reason for having no price that may no longer hold.
func (u *underlying) hideUnpriced(p *piece) {
	if !p.toUpdate {
		return
	}
	for _, r := range p.rows {
		status := u.roster.quotes.Status[r.index]
		if r.toQuote && r.standing == bound && (status == quote.Waiting || status == quote.Failed) {
			u.roster.withdraw(r, unbound, u.repricing.now)
		}
	}
}

// quoteMeanwhile quotes every option on the last model, if there is a reason to.
func (u *underlying) quoteMeanwhile() {
	t := turn{pool: u.book.quick}
	t.begin()
	defer t.end()
	u.peek()
	rp := &u.repricing
	for _, g := range u.roster.groups {
		rp.show(g, &g.quoted)
	}
	if !rp.quoteAll || u.roster.neverQuoted() {
		return
	}
	if rp.onLastModel(&t) {
		u.publish(t.worker)
	}
	rp.quoteAll = false
}

// resume gets ready to quote the model that has just been solved, at the newest spot.
func (u *underlying) resume() {
	u.lag.end()
	u.peek()
	u.model.state.Spot = u.repricing.tape.Spot
	for _, g := range u.roster.groups {
		u.repricing.show(g, &g.lifetime)
	}
	u.solver.markRevised()
}
