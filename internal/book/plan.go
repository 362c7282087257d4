package book

import "github.com/repricer/repricer/internal/market"

// touchRow has row i priced again from new inputs.
func (u *underlying) touchRow(i int) {
	p := u.pieces[i/pieceRows]
	u.rows[i].touched, p.touched, p.dirty = true, true, true
}

// plan lists the pieces to work on, and reports whether that may solve grids.
func (u *underlying) plan() (slow bool) {
	u.keepPieces((len(u.rows) + pieceRows - 1) / pieceRows)
	var changed, touched inputSet
	gridInputs, curves := false, false
	for _, g := range u.groups {
		changed, touched = changed|g.changed, touched|g.touched
		gridInputs = gridInputs || g.dividends != nil || g.rate < 0 && g.yield < 0
		curves = curves || g.curves[market.FromFeed] != nil
	}
	if changed != 0 || touched != 0 && !u.touchAll {
		u.markRows()
	}
	for _, g := range u.groups {
		g.touched, g.moved, g.changed = 0, 0, 0
	}
	u.planned = u.planned[:0]
	for _, p := range u.pieces {
		if !p.touched && !u.touchAll {
			continue
		}
		u.planned = append(u.planned, p)
		// A grid serves on as time passes, unless it follows curves, which count from now.
		slow = slow || p.dirty && (gridInputs || curves || p.onGrid) || curves && !p.clock.Equal(u.clock)
	}
	return slow
}

// markRows passes what has happened to each group on to the rows that depend on it.
func (u *underlying) markRows() {
	for i := range u.rows {
		r, p := &u.rows[i], u.pieces[i/pieceRows]
		g, need := r.group, needs[r.source]
		if g.touched&need != 0 {
			r.touched, p.touched = true, true
		}
		if g.changed&need != 0 {
			p.dirty = true
		}
		// A price seen before an ex-date keeps its vol: the schedule may no longer hold that date.
		if r.premium != nil && g.moved&needs[market.FromPremium] != 0 && !r.premium.at.Before(u.lastExDate) {
			r.premium.unsolve()
		}
	}
}
