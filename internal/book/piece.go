package book

import (
	"cmp"
	"errors"
	"math"
	"time"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
)

// pieceRows is the unit of work: enough options to fill the vector lanes many
// times over, and few enough that a chain of a few hundred uses several cores.
const pieceRows = 128

var errInternal = errors.New("internal error while pricing; see the service's log")

// chain is a *boundarycache.Chain, or in tests one that misbehaves.
type chain interface {
	Update(*engine.Pricer, []engine.Option)
	Evaluate(*engine.Pricer, []engine.Result, float64) []engine.Result
	Release()
}

// piece is up to pieceRows consecutive rows with their solved boundaries.
type piece struct {
	first int
	chain chain // nil until first needed
	// live are the rows that can be priced, counted from first, in the chain's order.
	live []uint8
	// clock is the underlying's when the chain was last updated.
	clock time.Time
	// dirty is set when the chain's options are out of date for any other reason.
	dirty, touched bool
	// onGrid is set if any row was last priced by finite differences.
	onGrid bool
}

func (u *underlying) rowsOf(p *piece) []row {
	return u.rows[p.first:min(p.first+pieceRows, len(u.rows))]
}

func (u *underlying) growPieces() {
	for first := len(u.pieces) * pieceRows; first < len(u.rows); first += pieceRows {
		u.pieces = append(u.pieces, &piece{first: first, dirty: true})
	}
}

// keepPieces releases all but the first n.
func (u *underlying) keepPieces(n int) {
	for _, p := range u.pieces[n:] {
		u.releaseChain(p)
	}
	clear(u.pieces[n:])
	u.pieces = u.pieces[:n]
}

func (u *underlying) releaseChain(p *piece) {
	if p.chain != nil {
		u.guard(p.chain.Release)
	}
	p.chain, p.dirty = nil, true
}

// reprice writes the quotes of the piece's rows.
func (u *underlying) reprice(w *worker, p *piece) {
	update := p.dirty || !p.clock.Equal(u.clock)
	if update {
		if u.premiums > 0 {
			u.implyVols(w, u.rowsOf(p))
		}
		u.prepare(w, p)
	}
	if len(p.live) == 0 {
		u.releaseChain(p)
		return
	}
	if p.chain == nil {
		p.chain = u.book.newChain()
	}
	finished := u.guard(func() {
		if update {
			p.chain.Update(w.pricer, w.options)
		}
		w.results = p.chain.Evaluate(w.pricer, w.results[:0], u.spot.Value)
	})
	if !finished {
		u.releaseChain(p)
		u.prepare(w, p)
		p.dirty = true
		w.results = singly(u, w, w.results[:0], engine.Result{Err: errInternal}, func(dst []engine.Result, i int) []engine.Result {
			return w.pricer.Price(dst, w.options[i:i+1])
		})
	}
	u.write(p, w.results)
}

// singly does again, one option at a time, the work on w.options that has just
// panicked, so that only the option at fault fails.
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

// prepare echoes each row's inputs, settles the rows that cannot be priced, and
// leaves the others in w.options.
func (u *underlying) prepare(w *worker, p *piece) {
	w.options, p.live, p.clock, p.dirty = w.options[:0], p.live[:0], u.clock, false
	q, rows := &u.quotes, u.rowsOf(p)
	for offset := range rows {
		i, r := p.first+offset, &rows[offset]
		o, g := u.inputs(r), r.group
		q.Vol[i], q.Rate[i], q.Yield[i], q.Years[i] = o.Vol, o.Rate, o.Yield, o.Years
		implied := noVols
		if r.premium != nil && r.premium.solved && !g.expired && (u.distrust(r.premium) == "" || r.source == market.FromPremium) {
			implied = r.premium.vols
		}
		q.IV[i], q.IVBid[i], q.IVAsk[i] = implied[mid], implied[bid], implied[ask]
		q.Bid[i], q.Ask[i] = math.NaN(), math.NaN()
		if r.premium != nil && !g.expired {
			q.Bid[i], q.Ask[i] = r.premium.tick.Bid.OrNaN(), r.premium.tick.Ask.OrNaN()
		}
		switch {
		case g.expired:
			if q.setExpired(i, &o); u.spotStale {
				q.Reason[i] = "expired, at a stale spot"
			}
		case g.waiting[r.source] != "":
			q.setUnpriced(i, Waiting, g.waiting[r.source])
		case r.source == market.FromPremium && r.premium == nil:
			q.setUnpriced(i, Waiting, "no premium")
		case r.source == market.FromPremium && !r.premium.tick.Spot.Set:
			q.setUnpriced(i, Waiting, "no spot for the premium")
		case r.source == market.FromPremium && math.IsNaN(o.Vol):
			q.setUnpriced(i, Failed, cmp.Or(r.premium.tick.Doubt, r.premium.reason))
		default:
			w.options, p.live = append(w.options, o), append(p.live, uint8(offset))
		}
	}
}

// setExpired quotes the intrinsic value, if there is a spot to tell it by.
func (f *Frame) setExpired(i int, o *engine.Option) {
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
}

// write stores the results of the live rows, with their statuses.
func (u *underlying) write(p *piece, results []engine.Result) {
	q, onGrid := &u.quotes, false
	for k, offset := range p.live {
		i, result := p.first+int(offset), &results[k]
		q.SetResult(i, result)
		if result.Err != nil {
			continue
		}
		onGrid = onGrid || result.Method == engine.MethodTRBDF2
		r := &u.rows[i]
		stale := r.group.stale[r.source]
		if r.premium != nil {
			q.Reason[i] = r.premium.reason
			if distrust := u.distrust(r.premium); distrust != "" {
				q.Reason[i] = distrust
				if r.source == market.FromPremium {
					stale = cmp.Or(stale, q.Reason[i])
				}
			}
		}
		if stale != "" {
			q.Status[i], q.Reason[i] = Stale, stale
		}
	}
	p.onGrid = onGrid
}
