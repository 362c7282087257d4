package book

import (
	"slices"

	"github.com/repricer/repricer/boundarycache"
	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/market/quote"
)

// renewal is the solving of wider bands for one piece, before it needs them.
// Nothing waits for it, and an underlying has one under way at most.
type renewal struct {
	piece *piece
	// chain is a copy of the piece's. It is nil if the work failed.
	chain *boundarycache.Chain
}

// renewer runs an underlying's renewals.
type renewer struct {
	parts
	busy bool
	// last is the index of the piece that was last looked at.
	last int
	done chan renewal
}

func (rn *renewer) init(shared parts) {
	rn.parts = shared
	rn.done = make(chan renewal, 1)
}

// startNext starts on the next piece that is cramped, if there is one. While all
// the solvers are busy, the cores are better spent on models that are awaited.
func (rn *renewer) startNext() {
	if rn.busy || rn.book.slow.exhausted() {
		return
	}
	for range rn.roster.pieces {
		rn.last = (rn.last + 1) % len(rn.roster.pieces)
		if p := rn.roster.pieces[rn.last]; p.chain != nil && p.chain.Own.Cramped() {
			rn.start(p)
			return
		}
	}
}

func (rn *renewer) start(p *piece) {
	b := rn.book
	chain, options := b.config.Cache.NewChain(), rn.optionsAhead(p)
	chain.CopyFrom(p.chain.Own)
	rn.busy = true
	b.running.Go(func() {
		w := <-b.spare
		if !b.isClosing() && !rn.guard.run(func() { chain.Renew(w.pricer.Pricer, options) }) {
			w.renew()
			chain = nil
		}
		b.spare <- w
		rn.done <- renewal{p, chain}
	})
}

// optionsAhead lists what a piece's bands will be asked for: its options, at each of their implied vols.
func (rn *renewer) optionsAhead(p *piece) []engine.Option {
	options := make([]engine.Option, 0, len(p.rows))
	for _, r := range p.rows {
		o := rn.model.inputs(r)
		if status, _ := r.obstacle(&o); status == quote.OK {
			options = append(options, o)
		}
		if r.premium == nil || r.group.fit != nil {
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
func (rn *renewer) adopt(done renewal) {
	rn.busy = false
	if done.chain == nil {
		return
	}
	if p := done.piece; p.chain != nil && slices.Contains(rn.roster.pieces, p) {
		p.chain.Own.Adopt(done.chain)
	}
	rn.startNext()
}
