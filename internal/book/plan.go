package book

import "github.com/repricer/repricer/internal/market"

// markPieces passes what has happened to the groups on to the rows and their pieces.
func (u *underlying) markPieces() {
	u.dropEmptyPieces()
	var changed, touched inputSet
	for _, g := range u.groups {
		changed, touched = changed|g.changed, touched|g.touched
	}
	if changed != 0 || touched != 0 && !u.touchAll {
		for _, r := range u.rows {
			u.markRow(r)
		}
	}
	for _, g := range u.groups {
		g.touched, g.moved, g.changed = 0, 0, 0
	}
}

func (u *underlying) markRow(r *row) {
	g, need := r.group, needs[r.source]
	if g.touched&need != 0 {
		r.touched, r.piece.touched = true, true
	}
	if g.changed&need != 0 {
		r.piece.dirty = true
	}
	// A price seen before an ex-date keeps its vol: the schedule may no longer hold that date.
	if r.premium != nil && g.moved&needs[market.FromPremium] != 0 && !r.premium.at.Before(u.lastExDate) {
		r.premium.unsolve()
	}
}

// outdated reports whether a piece's chain must be updated before it gives the present model's quotes.
func (u *underlying) outdated(p *piece) bool { return p.dirty || !p.clock.Equal(u.clock) }

// planQuotes lists the pieces to quote.
func (u *underlying) planQuotes() []*piece {
	planned := u.quoters.pieces[:0]
	for _, p := range u.pieces {
		if p.touched || p.solved || u.touchAll {
			planned = append(planned, p)
		}
	}
	return planned
}

// planSolves lists the pieces that have slow work to do: grids, or implied vols.
// If any has, so do all whose clock lags, since a spot may come meanwhile.
func (u *underlying) planSolves() []*piece {
	planned := u.solvers.pieces[:0]
	needed := false
	for _, p := range u.pieces {
		if !u.outdated(p) {
			continue
		}
		implies := false
		if p.dirty {
			p.slow, implies = u.survey(p)
		}
		if p.slow || implies {
			planned = append(planned, p)
			needed = needed || p.touched || u.touchAll
		}
	}
	if !needed {
		return planned[:0]
	}
	return planned
}

// survey reports whether a piece may need grids, and whether it has market prices.
func (u *underlying) survey(p *piece) (slow, implies bool) {
	slow = p.onGrid || u.book.config.Engine.ForceGrid
	for _, r := range p.rows {
		g := r.group
		if g.expired || g.waiting[market.FromPremium] != "" {
			continue
		}
		slow = slow || g.dividends != nil || g.rate < 0 && g.yield < 0 || g.curves[market.FromFeed] != nil
		implies = implies || r.premium != nil
	}
	return slow, implies
}
