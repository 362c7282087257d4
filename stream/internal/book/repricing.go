package book

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/market/quote"
)

var errInternal = errors.New("internal error while pricing; see the service's log")

// repricing writes an underlying's quotes, and holds what is true of just the one under way.
type repricing struct {
	parts
	// updaters bring pieces to the present model and quote them; quoters only quote.
	updaters, quoters crew

	// now is the wall time, and received is when the newest tick arrived, or zero.
	now, received time.Time
	// tape is the newest. It runs ahead of the model's while that is solved.
	tape     market.Tape
	quoteAll bool
	// These are reasons for all quotes to be stale, or empty.
	spotStale, lagging string
	// peeked is set if a wake-up may have been used on a spot alone.
	peeked bool
}

func (rp *repricing) init(shared parts) {
	rp.parts = shared
	rp.updaters.init(shared.book, rp.updateAndQuote)
	rp.quoters.init(shared.book, rp.quoteOrWithdraw)
}

func (rp *repricing) begin(now time.Time) {
	rp.now, rp.received = now, time.Time{}
	rp.quoteAll, rp.peeked = false, false
	rp.lagging = ""
}

// takeTape takes the newest tape, and the arrival of the newest tick, which may be zero.
func (rp *repricing) takeTape(tape market.Tape, received time.Time) {
	if !received.IsZero() {
		rp.received = received
	}
	if tape.Spot != nil {
		rp.noteTickTime(tape.Spot.Time.UnixNano())
	}
	rp.quoteAll = rp.quoteAll || tape != rp.tape
	rp.tape = tape
}

func (rp *repricing) noteTickTime(unixNano int64) {
	quotes := &rp.roster.quotes
	quotes.TickTime = max(quotes.TickTime, unixNano)
}

// onNewModel writes the quotes that are due, once no slow work is left. It reports false if the book is closing.
func (rp *repricing) onNewModel(t *turn) bool {
	rp.noteTickTime(rp.model.newestTick)
	for _, g := range rp.roster.groups {
		g.quoted = g.lifetime
	}
	planned := rp.updaters.pieces[:0]
	for _, p := range rp.roster.pieces {
		if p.toQuote || p.solved || rp.quoteAll {
			planned = append(planned, p)
		}
	}
	return rp.updaters.run(t, planned, slices.ContainsFunc(planned, rp.model.outdated))
}

// onLastModel writes every quote while the next model is solved. It reports false if the book is closing.
func (rp *repricing) onLastModel(t *turn) bool {
	return rp.quoters.run(t, append(rp.quoters.pieces[:0], rp.roster.pieces...), false)
}

// updateAndQuote brings a piece to the present model, and writes its quotes.
func (rp *repricing) updateAndQuote(w *worker, p *piece) {
	if !rp.model.outdated(p) {
		rp.carryOn(p)
		if !rp.quote(w, p) {
			rp.prepare(w, p)
			rp.priceSingly(w, p)
		}
		return
	}
	rp.prepare(w, p)
	if len(p.live) == 0 {
		rp.roster.releaseChains(p)
	} else if !rp.update(w, p) || !rp.quote(w, p) {
		rp.priceSingly(w, p)
	}
}

// update swaps in the chain that has been solved, or else updates the piece's own
// with w.options. It reports whether that ran to its end.
func (rp *repricing) update(w *worker, p *piece) bool {
	if p.solved {
		p.chain, p.next = p.next, p.chain
		p.solved = false
		if p.next != nil {
			p.next.Supersede()
		}
		return true
	}
	rp.roster.release(p.next)
	p.next = nil
	if p.chain == nil {
		p.chain = rp.book.chains.NewChain()
	}
	return rp.guard.run(func() { rp.updateChain(w, p, p.chain, p.live) })
}

// quote writes the quotes of a piece's live rows at the spot, on the model that it
// holds. It reports false if it holds none, as after a panic.
func (rp *repricing) quote(w *worker, p *piece) bool {
	outrun := false
	price := func() {
		w.results = p.chain.Own.Quote(w.pricer.Pricer, w.results[:0], rp.tape.Spot.Value)
		outrun = rp.derive(w, p)
		p.carry.apply(w.results, p.live, rp.tape.Spot.Value)
	}
	if p.chain != nil && rp.guard.run(price) {
		rp.write(w, p)
		p.outrun = p.outrun || outrun
		return true
	}
	rp.roster.release(p.chain)
	p.chain = nil
	return false
}

// quoteOrWithdraw is quote for when the rows must wait for the solvers if it fails.
func (rp *repricing) quoteOrWithdraw(w *worker, p *piece) {
	if rp.quote(w, p) {
		return
	}
	for _, r := range p.live {
		if r.standing == bound {
			rp.roster.setAbsent(r, rp.now)
		}
	}
}

// priceSingly prices w.options after a panic, so that only the option at fault fails.
func (rp *repricing) priceSingly(w *worker, p *piece) {
	rp.roster.releaseChains(p)
	w.results = singly(rp.guard, w, w.results[:0], engine.Result{Err: errInternal}, func(dst []engine.Result, i int) []engine.Result {
		return w.pricer.Price(dst, w.options[i:i+1])
	})
	w.exercise, w.secondOrder = w.exercise[:0], w.secondOrder[:0]
	rp.write(w, p)
}

// singly does again, one option at a time, the work on w.options that has just panicked.
func singly[T any](g guard, w *worker, dst []T, failed T, one func(dst []T, i int) []T) []T {
	w.renew()
	for i := range w.options {
		if !g.run(func() { dst = one(dst, i) }) {
			dst = append(dst, failed)
			w.renew()
		}
	}
	return dst
}

// prepare leaves in w.options the inputs of the piece's rows that can be priced. It
// echoes each row's inputs, and settles the rows that cannot.
func (rp *repricing) prepare(w *worker, p *piece) {
	w.options = w.options[:0]
	clear(p.live)
	p.live = p.live[:0]
	p.carry = rp.model.newCarry(p.rows)
	p.toUpdate = false
	for _, r := range p.rows {
		o := rp.model.inputs(r)
		status, reason := r.obstacle(&o)
		if status == quote.OK {
			w.options = append(w.options, o)
			p.live = append(p.live, r)
		}
		if r.standing == withheld {
			continue
		}
		r.standing = bound
		rp.echo(r, &o)
		switch status {
		case quote.OK:
			continue
		case quote.Expired:
			rp.writeExpired(w, r, &o)
		default:
			rp.roster.quotes.SetUnpriced(r.index, status, reason)
		}
		rp.roster.setPresent(r)
	}
}

// echo writes a row's inputs and its market price to its quote.
func (rp *repricing) echo(r *row, o *engine.Option) {
	numbers := noNumbers
	numbers.SetInputs(o)
	r.remark, r.trust = "", noLimit
	if p := r.premium; p != nil && !r.group.expired {
		r.remark, r.trust = p.remark(r.source), rp.book.limits.ofPremium(p)
		numbers[quote.Bid], numbers[quote.Ask] = p.tick.Bid.OrNaN(), p.tick.Ask.OrNaN()
		if p.solved && (r.source == market.FromPremium || r.trust.passed(rp.now) == "") {
			numbers[quote.IV] = p.vols[mid]
			numbers[quote.IVBid], numbers[quote.IVAsk] = p.vols[bid], p.vols[ask]
		}
	}
	if f := r.group.fit; f != nil {
		r.remark = cmp.Or(f.published.Reason, r.remark)
	}
	rp.roster.quotes.SetNumbers(r.index, &numbers, quote.FirstInput)
}

// writeExpired quotes the value with no time left, if there is a spot to tell it by.
func (rp *repricing) writeExpired(w *worker, r *row, o *engine.Option) {
	q, i := &rp.roster.quotes, r.index
	q.Numbers[quote.Years][i] = 0
	if math.IsNaN(o.Spot) {
		q.SetUnpriced(i, quote.Expired, "expired, with no spot for its intrinsic value")
		return
	}
	w.results = w.pricer.Price(w.results[:0], []engine.Option{{Type: o.Type, Spot: o.Spot, Strike: o.Strike}})
	r.payoff.Scale(&w.results[0])
	q.SetResult(i, &w.results[0])
	q.ClearDerived(i)
	q.Status[i], q.Reason[i] = quote.Expired, "expired"
	if rp.spotStale != "" {
		q.Reason[i] = "expired, at a stale spot"
	}
}

// write stores w.results, which are those of the live rows, with their statuses.
func (rp *repricing) write(w *worker, p *piece) {
	q := &rp.roster.quotes
	p.onGrid, p.outrun = false, false
	for k, r := range p.live {
		result := &w.results[k]
		if r.standing != bound {
			continue
		}
		if result.Err != nil && errors.Is(result.Err, engine.ErrLeftGrid) {
			p.onGrid, p.outrun = true, true
			rp.roster.setAbsent(r, rp.now)
			continue
		}
		rp.roster.setPresent(r)
		if r.scaled {
			r.payoff.Scale(result)
		}
		q.SetResult(r.index, result)
		if result.Err != nil {
			continue
		}
		q.Exercise[r.index] = k < len(w.exercise) && w.exercise[k]
		if k < len(w.secondOrder) {
			q.SetSecondOrder(r.index, &w.secondOrder[k], r.payoff.Units())
		}
		p.onGrid = p.onGrid || result.Method == engine.MethodTRBDF2
		stale, distrust := r.group.shown[r.source], r.trust.passed(rp.now)
		if r.source == market.FromPremium {
			stale = cmp.Or(stale, distrust)
		}
		if r.unsized {
			stale = unsizedReason
		}
		q.Reason[r.index] = cmp.Or(stale, distrust, r.remark)
		if stale != "" {
			q.Status[r.index] = quote.Stale
		}
	}
}
