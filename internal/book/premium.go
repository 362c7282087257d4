package book

import (
	"math"
	"time"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
)

// premium is an option's market price and the vols that it implies.
//
// Vol is sticky. A price belongs to the spot and time at which it was seen, so
// later spot ticks keep the implied vol and move the price. A new rate, yield or
// schedule implies the vol again, from that same spot and time.
type premium struct {
	tick *market.Tick
	// at is the valuation time of the price, or zero until it is first implied.
	at            time.Time
	solved, stale bool
	// vols are by side, NaN where none fits; reason says why.
	vols   [sides]float64
	reason string
}

// The sides of a market price. The reason of the earliest is the one reported.
const (
	mid = iota
	bid
	ask
	sides
)

var noVols = [sides]float64{math.NaN(), math.NaN(), math.NaN()}

func (p *premium) vol() float64 {
	if p == nil {
		return math.NaN()
	}
	return p.vols[mid]
}

// distrust says why the implied vols cannot be trusted, or is empty.
func (u *underlying) distrust(p *premium) string {
	if p.stale {
		return u.book.staleReasons[market.Premium]
	}
	return p.tick.Doubt
}

func (p *premium) unsolve() {
	if p != nil {
		p.solved = false
	}
}

func (u *underlying) setPremium(r *row, held slot) {
	switch {
	case held.tick == nil:
		if r.premium != nil {
			r.premium = nil
			u.premiums--
		}
		return
	case r.premium == nil:
		r.premium = &premium{vols: noVols}
		u.premiums++
	case r.premium.tick == held.tick:
		return
	}
	p := r.premium
	*p = premium{tick: held.tick, vols: p.vols} // the old vol is a good first guess
	seen := u.book.valuationAt(held.tick.Received)
	if u.book.Valuation().Sub(seen) > maxLag {
		p.at = seen
	}
	u.premiumDue = min(u.premiumDue, u.book.staleAt(held.tick))
	u.noteTime(held.tick)
}

// agePremiums marks the market prices that have grown too old.
func (u *underlying) agePremiums(wall int64) {
	if wall >= u.premiumDue {
		u.premiumDue = never
		for i := range u.rows {
			p := u.rows[i].premium
			if p == nil || p.stale {
				continue
			}
			if due := u.book.staleAt(p.tick); wall < due {
				u.premiumDue = min(u.premiumDue, due)
			} else {
				p.stale = true
				u.touchRow(i)
			}
		}
	}
	u.due = min(u.due, u.premiumDue)
}

// implication is one vol that a worker has been asked for.
type implication struct {
	premium *premium
	side    int
}

// implyVols solves the market prices among rows that need it.
func (u *underlying) implyVols(w *worker, rows []row) {
	w.options, w.prices, w.asked = w.options[:0], w.prices[:0], w.asked[:0]
	for i := range rows {
		r, p := &rows[i], rows[i].premium
		if p == nil || p.solved || !p.tick.Spot.Set || r.group.expired || r.group.waiting[market.FromPremium] != "" {
			continue
		}
		o := u.inputsWhenSeen(r)
		for side, price := range [sides]market.Number{market.Some(p.tick.Value), p.tick.Bid, p.tick.Ask} {
			if price.Set {
				w.options, w.prices, w.asked = append(w.options, o), append(w.prices, price.Value), append(w.asked, implication{p, side})
			}
		}
		p.solved, p.vols, p.reason = true, noVols, ""
	}
	if len(w.asked) == 0 {
		return
	}
	if !u.guard(func() { w.implied = w.pricer.ImpliedVol(w.implied[:0], w.options, w.prices) }) {
		w.implied = singly(u, w, w.implied[:0], engine.Implied{Err: errInternal}, func(dst []engine.Implied, i int) []engine.Implied {
			return w.pricer.ImpliedVol(dst, w.options[i:i+1], w.prices[i:i+1])
		})
	}
	for i, asked := range w.asked {
		p, answer := asked.premium, w.implied[i]
		if answer.Err == nil {
			p.vols[asked.side] = answer.Vol
		} else if p.reason == "" {
			p.reason = [sides]string{"", "bid: ", "ask: "}[asked.side] + answer.Err.Error()
		}
	}
}

// inputsWhenSeen returns the row's inputs at the spot and time of its market price.
func (u *underlying) inputsWhenSeen(r *row) engine.Option {
	p := r.premium
	if p.at.IsZero() {
		p.at = u.clock
	}
	o := u.inputs(r)
	o.Spot, o.Curves = p.tick.Spot.Value, r.group.curves[market.FromPremium]
	if guess := p.vols[mid]; guess > 0 {
		o.Vol = guess
	} else if !(o.Vol > 0) {
		o.Vol = 0
	}
	if !p.at.Equal(u.clock) {
		o.Years, o.Dividends = market.Years(p.at, r.group.expiry), dividendsFrom(u.schedule, p.at)
	}
	return o
}
