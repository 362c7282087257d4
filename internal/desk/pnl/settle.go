package pnl

import (
	"cmp"
	"math"
	"strings"
	"time"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/desk/pnl/ledger"
	"github.com/repricer/repricer/stream/client"
)

// This file is what becomes of an option when it expires.

// settlesInCash holds for European options, and for the one American index.
func settlesInCash(european bool, underlying string) bool { return european || underlying == "OEX" }

// termsOf takes an option as it was listed at a split factor.
func termsOf(o *client.Option, factor float64) *ledger.Terms {
	expiry, err := time.Parse(time.RFC3339Nano, o.Expiry)
	if err != nil {
		return nil
	}
	return &ledger.Terms{
		Call: o.Type == engine.Call, Strike: o.Strike, Expiry: expiry,
		Cash: o.Cash, Deliverable: cmp.Or(o.Deliverable, 1) / factor,
		InCash: settlesInCash(o.Style == engine.European, o.Underlying),
	}
}

func (t *Tracker) settleAtLastQuote(last client.Quote) {
	t.mu.Lock()
	defer t.mu.Unlock()
	var stated map[string]float64
	for _, h := range t.holdings {
		if h.ID != last.ID || !last.Price.Valid {
			continue
		}
		if stated == nil { // most options that expire are not held
			stated = statedMultipliers(t.holdings)
		}
		h.remember(t.multiplierOf(h, stated), nil)
		s := &ledger.Settlement{Time: last.Time, Spot: last.Spot.Value, Price: last.Price.Value, Shares: last.Delta.Value, Factor: cmp.Or(last.SplitFactor, 1)}
		inCash := settlesInCash(productOf(t.account.exchange(), last.ID).European, last.Underlying)
		if h.lot.Terms != nil {
			inCash = h.lot.Terms.InCash
		}
		if inCash {
			s.Shares = 0
		}
		if strings.Contains(last.Reason, "stale") {
			s.Doubt = "it was settled at a stale spot; enter the true settlement as rows of the file"
		}
		t.ledger.Settlements[last.ID] = s
	}
	if t.ledger.Settlements[last.ID] != nil {
		t.listHoldings()
	}
}

// estimateSettlement is for an option whose last quote was missed. It takes the spot that is nearer
// in time: the last one seen before, or the present one. It returns nil if the option has not expired.
func estimateSettlement(lot *ledger.Lot, m *client.Market) *ledger.Settlement {
	terms := lot.Terms
	if terms == nil || m == nil || m.Time.Before(terms.Expiry) || !m.Spot.Valid || lot.Last.Spot == 0 {
		return nil
	}
	sign := -1.0
	if terms.Call {
		sign = 1
	}
	// Spots are in the shares from before any split.
	moneyness := func(spot float64) float64 { return sign * (terms.Deliverable*spot + terms.Cash - terms.Strike) }
	factor := m.SplitFactor
	if !m.HasSplit { // the service may have lost the splits that the lot has seen
		factor = cmp.Or(lot.Factor, 1)
	}
	near, far := lot.Last.Spot, m.Spot.Value*factor
	gap := terms.Expiry.Sub(lot.Last.Time).Abs()
	if since := m.Time.Sub(terms.Expiry); since < gap {
		near, far = far, near
		gap = since
	}
	s := &ledger.Settlement{Time: terms.Expiry, Spot: near / factor, Price: max(moneyness(near), 0), Factor: m.SplitFactor}
	if s.Price > 0 && !terms.InCash {
		s.Shares = sign * terms.Deliverable * factor
	}
	// Unless it paid cash, the spot changes no total so long as it was clearly on one side of the strike.
	const clearly = 0.02 // of the strike
	const sameMoment = time.Minute
	oneSide := moneyness(near)*moneyness(far) > 0 && min(math.Abs(moneyness(near)), math.Abs(moneyness(far))) > clearly*terms.Strike
	if gap > sameMoment && (!oneSide || terms.InCash && s.Price > 0) {
		s.Doubt = "it expired unseen, and is settled at the spot of another time; enter the true settlement as rows of the file"
	}
	return s
}

// settledQuote stands for an option that has ended.
func settledQuote(s *ledger.Settlement) *client.Quote {
	return &client.Quote{
		Time: s.Time, Status: client.StatusExpired, SplitFactor: s.Factor,
		Price: client.Number{Value: s.Price, Valid: true}, Spot: client.Number{Value: s.Spot, Valid: true}, Years: client.Number{Valid: true},
	}
}

// settleUnseen reports whether any option has been settled, or has come back to life.
func (t *Tracker) settleUnseen(chains map[string]*indexedChain) (changed bool) {
	for _, h := range t.holdings {
		chain := chains[h.Underlying]
		if h.ID == "" || chain == nil || chain.State != client.ViewLive {
			continue
		}
		switch q, known := chain.byID[h.ID], t.ledger.Settlements[h.ID]; {
		case q != nil && known != nil && q.Years.Value > 0: // the id has been given to another option, or the clock set back
			delete(t.ledger.Settlements, h.ID)
			changed = true
		case q == nil && known == nil:
			if s := estimateSettlement(h.lot, chain.market.Market); s != nil {
				t.ledger.Settlements[h.ID] = s
				changed = true
			}
		}
	}
	return changed
}
