package book

import (
	"cmp"
	"errors"
	"math"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
)

var errInternal = errors.New("internal error while pricing; see the service's log")

// reprice brings a piece to the present model, which leaves no slow work, and writes its quotes.
func (u *underlying) reprice(w *worker, p *piece) {
	if !u.outdated(p) {
		u.quote(w, p)
		return
	}
	u.prepare(w, p)
	switch {
	case len(p.live) == 0:
		u.releaseChains(p)
	case p.solved:
		p.chain, p.next = p.next, p.chain
		p.solved = false
		if p.next != nil {
			p.next.Supersede()
		}
		u.quote(w, p)
	case u.updateInPlace(w, p):
		u.quote(w, p)
	default:
		u.priceSingly(w, p)
	}
}

// updateInPlace reports whether the update ran to its end.
func (u *underlying) updateInPlace(w *worker, p *piece) bool {
	u.release(p.next)
	p.next = nil
	if p.chain == nil {
		p.chain = u.book.config.Cache.NewChain()
	}
	return u.guard(func() { u.book.update(p.chain, w.pricer, w.options) })
}

// quote writes the quotes of a piece's live rows at the spot, on the model that it holds.
func (u *underlying) quote(w *worker, p *piece) {
	if p.chain != nil && u.guard(func() { w.results = p.chain.Quote(w.pricer, w.results[:0], u.spot.Value) }) {
		u.write(p, w.results)
		return
	}
	// After a panic there is no model to quote on, and the next is made from nothing.
	u.release(p.chain)
	p.chain = nil
	if !u.solving {
		u.prepare(w, p)
		u.priceSingly(w, p)
		return
	}
	for _, r := range p.live {
		if r.standing == bound {
			u.setAbsent(r)
		}
	}
}

// priceSingly prices w.options after a panic, so that only the option at fault fails.
func (u *underlying) priceSingly(w *worker, p *piece) {
	u.releaseChains(p)
	w.results = singly(u, w, w.results[:0], engine.Result{Err: errInternal}, func(dst []engine.Result, i int) []engine.Result {
		return w.pricer.Price(dst, w.options[i:i+1])
	})
	u.write(p, w.results)
}

// singly does again, one option at a time, the work on w.options that has just panicked.
func singly[T any](u *underlying, w *worker, dst []T, failed T, one func(dst []T, i int) []T) []T {
	w.renew()
	for i := range w.options {
		if !u.guard(func() { dst = one(dst, i) }) {
			dst = append(dst, failed)
			w.renew()
		}
	}
	return dst
}

// obstacle says why a row with these inputs cannot be priced, or returns OK.
func (u *underlying) obstacle(r *row, o *engine.Option) (Status, string) {
	switch g := r.group; {
	case g.expired:
		return Expired, "expired"
	case g.waiting[r.source] != "":
		return Waiting, g.waiting[r.source]
	case r.source != market.FromPremium:
		return OK, ""
	case r.premium == nil:
		return Waiting, "no premium"
	case !r.premium.tick.Spot.Set:
		return Waiting, "no spot for the premium"
	case math.IsNaN(o.Vol):
		return Failed, cmp.Or(r.premium.tick.Doubt, r.premium.reason)
	default:
		return OK, ""
	}
}

// listOptions leaves in w.options the inputs of the piece's rows that can be priced.
func (u *underlying) listOptions(w *worker, p *piece) {
	w.options = w.options[:0]
	for _, r := range p.rows {
		o := u.inputs(r)
		if status, _ := u.obstacle(r, &o); status == OK {
			w.options = append(w.options, o)
		}
	}
}

// prepare is listOptions for the model that is to be quoted from now on. It also
// echoes each row's inputs, and settles the rows that cannot be priced.
func (u *underlying) prepare(w *worker, p *piece) {
	w.options = w.options[:0]
	clear(p.live)
	p.live = p.live[:0]
	p.clock, p.dirty = u.clock, false
	for _, r := range p.rows {
		o := u.inputs(r)
		status, reason := u.obstacle(r, &o)
		if status == OK {
			w.options, p.live = append(w.options, o), append(p.live, r)
		}
		if r.standing == withheld {
			continue
		}
		r.standing = bound
		u.echo(r, &o)
		switch status {
		case OK:
			continue
		case Expired:
			u.quotes.setExpired(r.index, &o, u.spotStale != "")
		default:
			u.quotes.setUnpriced(r.index, status, reason)
		}
		u.setPresent(r)
	}
}

// echo writes a row's inputs and its market price to its quote.
func (u *underlying) echo(r *row, o *engine.Option) {
	q, i := &u.quotes, r.index
	q.clearInputs(i)
	q.Vol[i], q.Years[i] = o.Vol, o.Years
	q.Rate[i], q.Yield[i] = o.Rate, o.Yield
	r.remark, r.trust = "", noLimit
	p := r.premium
	if p == nil || r.group.expired {
		return
	}
	r.remark, r.trust = p.remark(r.source), u.trustIn(p)
	q.Bid[i], q.Ask[i] = p.tick.Bid.OrNaN(), p.tick.Ask.OrNaN()
	if p.solved && (r.source == market.FromPremium || r.trust.passed(u.now.UnixNano()) == "") {
		q.IV[i] = p.vols[mid]
		q.IVBid[i], q.IVAsk[i] = p.vols[bid], p.vols[ask]
	}
}

// setExpired quotes the intrinsic value, if there is a spot to tell it by.
func (f *Frame) setExpired(i int, o *engine.Option, staleSpot bool) {
	f.Years[i] = 0
	if math.IsNaN(o.Spot) {
		f.setUnpriced(i, Expired, "expired, with no spot for its intrinsic value")
		return
	}
	sign := 1.0
	if o.Type == engine.Put {
		sign = -1
	}
	result := engine.Result{Method: engine.MethodDeterministic}
	if payoff := sign * (o.Spot - o.Strike); payoff > 0 {
		result.Price, result.Delta = payoff, sign
	}
	f.SetResult(i, &result)
	f.Status[i], f.Reason[i] = Expired, "expired"
	if staleSpot {
		f.Reason[i] = "expired, at a stale spot"
	}
}

// write stores the results of the live rows, with their statuses.
func (u *underlying) write(p *piece, results []engine.Result) {
	q, wall := &u.quotes, u.now.UnixNano()
	p.onGrid, p.outrun = false, false
	for k, r := range p.live {
		result := &results[k]
		if r.standing != bound {
			continue
		}
		if result.Err != nil && errors.Is(result.Err, engine.ErrLeftGrid) {
			p.onGrid, p.outrun = true, true
			u.setAbsent(r)
			continue
		}
		u.setPresent(r)
		q.SetResult(r.index, result)
		if result.Err != nil {
			continue
		}
		p.onGrid = p.onGrid || result.Method == engine.MethodTRBDF2
		stale, distrust := r.group.shown[r.source], r.trust.passed(wall)
		if r.source == market.FromPremium {
			stale = cmp.Or(stale, distrust)
		}
		q.Reason[r.index] = cmp.Or(stale, distrust, r.remark)
		if stale != "" {
			q.Status[r.index] = Stale
		}
	}
}
