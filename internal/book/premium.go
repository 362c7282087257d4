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
	// borrowed is the vol to price at if the mid has none, or NaN. revised is set when it has changed.
	borrowed                     float64
	borrowedFrom, borrowedRemark string
	revised                      bool
}

// The sides of a market price. The reason of the earliest is the one reported.
const (
	mid = iota
	bid
	ask
	sides
)

var noVols = [sides]float64{math.NaN(), math.NaN(), math.NaN()}

// vol is the vol that the market price gives its option, or NaN.
func (p *premium) vol() float64 {
	switch {
	case p == nil:
		return math.NaN()
	case math.IsNaN(p.vols[mid]):
		return p.borrowed
	default:
		return p.vols[mid]
	}
}

// remark says what the market price did not give.
func (p *premium) remark(source market.VolSource) string {
	if source == market.FromPremium && p.borrowedFrom != "" {
		return p.borrowedRemark
	}
	return p.reason
}

// trustIn says until when the implied vols can be trusted.
func (u *underlying) trustIn(p *premium) limit {
	if p.tick.Doubt != "" && !p.stale {
		return limit{0, p.tick.Doubt}
	}
	return u.book.limitOf(p.tick)
}

func (p *premium) unsolve() {
	if p != nil {
		p.solved = false
	}
}

// setPremium takes a tick that is nil if there is no market price.
func (u *underlying) setPremium(r *row, tick *market.Tick) {
	switch {
	case tick == nil:
		if r.premium != nil {
			r.premium = nil
			u.premiums--
		}
		return
	case r.premium == nil:
		r.premium = &premium{vols: noVols, borrowed: math.NaN()}
		u.premiums++
	case sameSighting(r.premium.tick, tick):
		r.premium.tick = tick
		return
	}
	p := r.premium
	p.tick = tick
	p.solved, p.stale = false, false // the old vols stay, as good first guesses
	p.at = time.Time{}
	if seen := u.book.valuationAt(tick.Received); u.book.valuationAt(u.now).Sub(seen) > maxClockLag {
		p.at = seen
	}
	u.premiumDue = min(u.premiumDue, u.book.limitOf(tick).at)
	u.noteTime(tick)
}

// sameSighting reports whether two market prices differ in nothing but their Doubt.
func sameSighting(a, b *market.Tick) bool {
	return a.SameValue(b) && a.Spot == b.Spot && a.Time.Equal(b.Time) && a.Received.Equal(b.Received)
}

// agePremiums marks the market prices that have grown too old.
func (u *underlying) agePremiums(wall int64) {
	if wall >= u.premiumDue {
		u.premiumDue = never
		for _, r := range u.rows {
			p := r.premium
			if p == nil || p.stale {
				continue
			}
			if due := u.book.limitOf(p.tick).at; wall < due {
				u.premiumDue = min(u.premiumDue, due)
			} else {
				p.stale = true
				r.touch()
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

// implyVols solves the market prices of a piece that need it.
func (u *underlying) implyVols(w *worker, p *piece) {
	w.options, w.prices = w.options[:0], w.prices[:0]
	w.asked = w.asked[:0]
	for _, r := range p.rows {
		m := r.premium
		if m != nil && !m.solved && m.tick.Spot.Set && !r.group.expired && r.group.waiting[market.FromPremium] == "" {
			w.ask(m, u.inputsWhenSeen(r))
		}
	}
	if len(w.asked) == 0 {
		return
	}
	finished := u.guard(func() {
		if p.slow {
			w.implied = p.next.ImpliedVol(w.pricer, w.implied[:0], w.options, w.prices)
		} else {
			w.implied = w.pricer.ImpliedVol(w.implied[:0], w.options, w.prices)
		}
	})
	if !finished {
		w.implied = singly(u, w, w.implied[:0], engine.Implied{Err: errInternal}, func(dst []engine.Implied, i int) []engine.Implied {
			return w.pricer.ImpliedVol(dst, w.options[i:i+1], w.prices[i:i+1])
		})
	}
	for i, asked := range w.asked {
		m, answer := asked.premium, w.implied[i]
		if answer.Err == nil {
			m.vols[asked.side] = answer.Vol
		} else if m.reason == "" {
			m.reason = [sides]string{"", "bid: ", "ask: "}[asked.side] + answer.Err.Error()
		}
	}
}

// ask lists the sides of a market price, each with its last vol as the first guess, and forgets those vols.
func (w *worker) ask(p *premium, o engine.Option) {
	fallback := o.Vol
	for side, price := range [sides]market.Number{market.Some(p.tick.Value), p.tick.Bid, p.tick.Ask} {
		if !price.Set {
			continue
		}
		o.Vol = fallback
		if p.vols[side] > 0 {
			o.Vol = p.vols[side]
		}
		w.options = append(w.options, o)
		w.prices = append(w.prices, price.Value)
		w.asked = append(w.asked, implication{p, side})
	}
	*p = premium{tick: p.tick, at: p.at, solved: true, stale: p.stale, vols: noVols, borrowed: math.NaN()}
}

// inputsWhenSeen returns the row's inputs at the spot and time of its market price.
func (u *underlying) inputsWhenSeen(r *row) engine.Option {
	p := r.premium
	if p.at.IsZero() {
		p.at = u.clock
	}
	o := u.inputs(r)
	o.Spot, o.Curves = p.tick.Spot.Value, r.group.curves[market.FromPremium]
	if r.source == market.FromPremium || !(o.Vol > 0) {
		o.Vol = 0 // no guess
	}
	if !p.at.Equal(u.clock) {
		o.Years, o.Dividends = market.Years(p.at, r.group.expiry), dividendsFrom(u.schedule, p.at)
	}
	return o
}
