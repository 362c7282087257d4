package book

import (
	"slices"

	"github.com/repricer/repricer/boundarycache"
	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
)

// renewal is the solving of wider bands for one piece, before it needs them.
// Nothing waits for it, and an underlying has one under way at most.
type renewal struct {
	piece *piece
	// chain is a copy of the piece's. It is nil if the work failed.
	chain *boundarycache.Chain
}

// renewNext starts on the next piece that is cramped, if there is one. While all
// the solvers are busy, the cores are better spent on models that are awaited.
func (u *underlying) renewNext() {
	if u.renewing || len(u.book.slow) == 0 {
		return
	}
	for range u.pieces {
		u.lastRenewed = (u.lastRenewed + 1) % len(u.pieces)
		if p := u.pieces[u.lastRenewed]; p.chain != nil && p.chain.Cramped() {
			u.renew(p)
			return
		}
	}
}

func (u *underlying) renew(p *piece) {
	b := u.book
	chain, options := b.config.Cache.NewChain(), u.optionsAhead(p)
	chain.CopyFrom(p.chain)
	u.renewing = true
	b.running.Go(func() {
		w := <-b.spare
		if !b.isClosing() && !u.guard(func() { chain.Renew(w.pricer, options) }) {
			w.renew()
			chain = nil
		}
		b.spare <- w
		u.renewed <- renewal{p, chain}
	})
}

// optionsAhead lists what a piece's bands will be asked for: its options, at each of their implied vols.
func (u *underlying) optionsAhead(p *piece) []engine.Option {
	options := make([]engine.Option, 0, len(p.rows))
	for _, r := range p.rows {
		o := u.inputs(r)
		if status, _ := u.obstacle(r, &o); status == OK {
			options = append(options, o)
		}
		if r.premium == nil {
			continue
		}
		o.Curves = r.group.curves[market.FromPremium]
		for _, vol := range r.premium.vols {
			if vol > 0 && vol != o.Vol {
				implied := o
				implied.Vol = vol
				options = append(options, implied)
			}
		}
	}
	return options
}

// adopt gives a piece its new bands. After a failure it is left to ask again at its next tick.
func (u *underlying) adopt(done renewal) {
	u.renewing = false
	if done.chain == nil {
		return
	}
	if p := done.piece; p.chain != nil && slices.Contains(u.pieces, p) {
		p.chain.Adopt(done.chain)
	}
	u.renewNext()
}
