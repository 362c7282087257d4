package book

import (
	"cmp"
	"slices"

	"github.com/repricer/repricer/internal/market/derive"
)

// A piece is the unit of work. The options of an expiry stay together as far as
// they can, since they share their bands, and a smile tick then touches few pieces.
const (
	// mostPieceRows leaves a large expiry more than one core.
	mostPieceRows = 400
	// leastPieceRows fill the vector lanes several times over; smaller expiries share a piece.
	leastPieceRows = 64
)

// piece is some of an underlying's rows, with their solutions.
type piece struct {
	rows []*row
	// chain is the model that is quoted, or nil. It prices the rows in live, in order.
	chain *derive.Chain
	live  []*row
	carry carry
	// next is where a slow piece's next model is solved. It is empty in between.
	next *derive.Chain

	// toUpdate is set when the chain's options are out of date, other than by the clock.
	// toQuote is set if any row's is.
	toUpdate, toQuote bool
	// slow is set if updating the chain may solve grids, and onGrid if it last did use some.
	slow, onGrid bool
	// outrun is set if the spot has left the solution of some row.
	outrun bool
	// solved is set while next holds the model to be swapped in.
	solved bool
}

func compareTerms(a, b *row) int {
	return cmp.Or(a.contract.Expiry.Compare(b.contract.Expiry), cmp.Compare(a.contract.Strike, b.contract.Strike))
}

// join puts a row into the piece of its group, if that has room.
func (ro *roster) join(r *row) {
	g, p := r.group, r.group.piece
	if last := len(ro.pieces) - 1; p == nil && last >= 0 && len(ro.pieces[last].rows) < leastPieceRows {
		p = ro.pieces[last]
	}
	if p == nil || len(p.rows) >= mostPieceRows {
		p = new(piece)
		ro.pieces = append(ro.pieces, p)
	}
	p.rows = append(p.rows, r)
	g.piece, r.piece = p, p
}

// leave fills the row's place with the last, so that the others keep theirs: a chain compares its options by position.
func (p *piece) leave(r *row) {
	last := len(p.rows) - 1
	p.rows[slices.Index(p.rows, r)] = p.rows[last]
	p.rows[last] = nil
	p.rows = p.rows[:last]
	p.toUpdate = true
}

// dropEmptyPieces releases the pieces that have lost all their rows.
func (ro *roster) dropEmptyPieces() {
	empty := func(p *piece) bool { return p != nil && len(p.rows) == 0 }
	if !slices.ContainsFunc(ro.pieces, empty) {
		return
	}
	for _, g := range ro.groups {
		if empty(g.piece) {
			g.piece = nil
		}
	}
	for _, p := range ro.pieces {
		if empty(p) {
			ro.releaseChains(p)
		}
	}
	ro.pieces = slices.DeleteFunc(ro.pieces, empty)
}

func (ro *roster) releaseAll() {
	for _, p := range ro.pieces {
		ro.releaseChains(p)
	}
}

func (ro *roster) releaseChains(p *piece) {
	ro.release(p.chain)
	ro.release(p.next)
	p.chain, p.next = nil, nil
	p.solved = false
	p.toUpdate = true
}

func (ro *roster) release(chain *derive.Chain) {
	if chain != nil {
		ro.guard.run(chain.Release)
	}
}
