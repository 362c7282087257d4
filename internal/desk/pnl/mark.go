package pnl

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/repricer/repricer/internal/desk/pnl/ledger"
	"github.com/repricer/repricer/internal/files/positionfile"
	"github.com/repricer/repricer/internal/market/listed"
	"github.com/repricer/repricer/internal/market/quote"
	"github.com/repricer/repricer/internal/wake"
	"github.com/repricer/repricer/stream/client"
)

// This file values each lot.

// mark is a lot in today's shares, with its quotes now and at the start, either of which may be nil.
type mark struct {
	positionfile.Position
	holding      *holding
	quote, start *client.Quote
	spot         client.Number
	status       Status
	reason       string
	// solving is set if its quote is on its way.
	solving     bool
	costDoubted bool

	// theta is a day's decay of one unit. The rest are for the whole lot.
	theta     float64
	dividends float64
	// cash is its dividends less its fee.
	cash float64
	// realised is what it has gained by closing earlier lots.
	realised float64
	// open is the valuation that the day counts from.
	open ledger.Valuation
}

func (m *mark) pnl() float64 { return m.Units()*(m.quote.Price.Value-m.UnitCost()) + m.cash }

// marks values every lot, and has the ledger learn from that. They are settled once nothing is still being fetched.
func (t *Tracker) marks() (marks []mark, settled bool) {
	chains := t.chains()
	changed := t.settleUnseen(chains)
	if changed {
		t.listHoldings()
	}
	// A user who may not list the book waits no longer than this for its terms.
	const termsPatience = time.Second
	settled = t.polled && (t.searched || time.Since(t.started) > termsPatience)
	multipliers := statedMultipliers(t.holdings)
	marks = make([]mark, 0, len(t.holdings)+len(t.troubles))
	for i, h := range t.holdings {
		chain := chains[h.Underlying]
		marks = append(marks, t.mark(h, chain, multipliers))
		sought := !t.searched && !h.confirmed
		syncing := chain != nil && chain.State == client.ViewSyncing
		if sought || syncing || marks[i].solving {
			settled = false
		}
	}
	for i := range marks {
		if m := &marks[i]; t.costDoubt != "" && m.Cost.Heading != "" && m.quote != nil {
			m.quote = nil
			m.status, m.reason = StatusMissing, t.costDoubt
			m.costDoubted = true
		}
	}
	for _, lots := range byInstrument(marks) {
		net(lots)
	}
	for i := range marks {
		t.value(&marks[i])
	}
	for _, name := range slices.Sorted(maps.Keys(t.troubles)) {
		marks = append(marks, mark{Position: positionfile.Position{ID: name}, status: StatusMissing, reason: t.troubles[name]})
	}
	for _, id := range slices.Sorted(maps.Keys(t.ledger.Refused)) {
		marks = append(marks, mark{Position: positionfile.Position{ID: "trade " + id}, status: StatusMissing, reason: "it is not counted: " + t.ledger.Refused[id]})
	}
	return marks, settled
}

// statedMultipliers are those that some lot states, by option.
func statedMultipliers(holdings []*holding) map[string]float64 {
	stated := map[string]float64{}
	for _, h := range holdings {
		stated[h.ID] = cmp.Or(stated[h.ID], h.Multiplier)
	}
	return stated
}

// multiplierOf is for a lot of an option, and is 0 if it is not known. A trade that has none follows the option's other lots.
func (t *Tracker) multiplierOf(h *holding, stated map[string]float64) float64 {
	multiplier := h.Multiplier
	if h.trade != nil {
		multiplier = cmp.Or(multiplier, stated[h.ID])
	}
	return cmp.Or(multiplier, t.account.Multiplier, h.listedMultiplier, h.lot.Multiplier)
}

// doubtMultiplier is empty unless a lot has the multiplier of our table of products, and the service's has another.
func doubtMultiplier(h *holding, multiplier float64, held *client.Market) string {
	if held == nil || len(held.Multipliers) == 0 || multiplier != h.listedMultiplier {
		return ""
	}
	symbol, isListed, err := listed.ParseSymbol(h.ID)
	theirs, differs := held.Multipliers[symbol.Root]
	if !isListed || err != nil || !differs || theirs == multiplier {
		return ""
	}
	return fmt.Sprintf("the service gives the root %s the multiplier %v, not %v; pass its file as --products-file", symbol.Root, theirs, multiplier)
}

func (t *Tracker) mark(h *holding, chain *indexedChain, multipliers map[string]float64) mark {
	m := mark{Position: h.Position, holding: h, status: StatusMissing}
	if m.ID != "" {
		m.Multiplier = t.multiplierOf(h, multipliers)
	}
	missized := doubtMultiplier(h, m.Multiplier, t.markets[h.Underlying].Market)
	switch {
	case !h.placed:
		m.reason = h.unplaced
	case t.viewErr != nil:
		m.reason = t.viewErr.Error()
	case m.ID != "" && m.Multiplier == 0:
		m.reason = positionfile.ErrNoMultiplier.Error()
	case missized != "":
		m.reason = missized
	default:
		m.spot = chain.Spot
		m.quote, m.status, m.reason = t.quote(h, chain)
		m.solving = strings.HasSuffix(m.reason, quote.ReasonUnsolved)
		if m.quote != nil {
			t.learn(&m, chain)
		}
	}
	if m.ID == "" && h.lot.Shares != 0 {
		m.Quantity *= h.lot.Shares
		if m.Cost.Basis != positionfile.PerPosition {
			m.Cost.Amount /= h.lot.Shares
		}
	}
	m.dividends, m.cash = h.lot.Dividends, h.lot.Dividends
	if h.trade != nil {
		m.cash -= h.trade.Fee
	}
	return m
}

// learn is for a lot that has a quote.
func (t *Tracker) learn(m *mark, chain *indexedChain) {
	h, q := m.holding, m.quote
	if h.splitFactor == 0 && h.lot.Last.Time.IsZero() { // its first quote, since a price may yet fall to nothing
		t.costDoubt = cmp.Or(t.costDoubt, h.doubtCost(q, cmp.Or(m.Multiplier, 1)))
	}
	factor := cmp.Or(q.SplitFactor, 1)
	if h.lot.Factor != factor || h.lot.Shares == 0 {
		t.unsaved = true
		h.lot.FollowSplits(q.SplitFactor)
	}
	if h.splitFactor != 0 && h.splitFactor != factor && h.option != nil {
		h.option = nil // it has another deliverable
		wake.Up(t.unresolved)
	}
	h.confirmed = true
	h.followSplit(q.SplitFactor)
	t.unsaved = t.unsaved || h.option != nil && h.option != h.termsOf
	h.remember(m.Multiplier, h.option)
	if market := chain.market.Market; h.ID == "" && market != nil && market.SplitFactor == factor {
		t.creditDividends(h, h.Units()*h.lot.Shares, market)
	}
	if h.start == nil && chain.State == client.ViewLive {
		h.start = new(*q)
	}
	m.start, m.theta = h.start, decay(q, h.option)
}

// value notes a lot's P&L in the ledger, for the day's change.
func (t *Tracker) value(m *mark) {
	if m.quote == nil {
		return
	}
	lot := m.holding.lot
	now := ledger.Valuation{Time: m.quote.Time, PnL: m.pnl(), Spot: m.quote.Spot.Value * cmp.Or(m.quote.SplitFactor, 1)}
	if market := t.markets[m.Underlying].Market; market != nil && market.Time.After(now.Time) {
		now.Time = market.Time
	}
	if !now.Time.IsZero() {
		t.unsaved = t.unsaved || lot.Last.Time.IsZero()
		lot.Restate(ledger.Stake{Units: m.Units(), Outlay: m.Units() * m.UnitCost()})
		lot.Value(now, m.holding.carriedIn)
	}
	m.open = lot.Open
}
