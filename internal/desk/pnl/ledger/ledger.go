// Package ledger is what pnl remembers of an account between runs, and the folder that it is kept in.
package ledger

import (
	"cmp"
	"time"

	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/wire"
)

// format is the version that is written, and the newest that is read.
const format = 1

// Ledger holds what neither the file of positions nor the service can tell again. Times are valuation times, unless they say otherwise.
type Ledger struct {
	Format int `json:"format"`
	// Created is on the wall clock. Trades from before it belong to an earlier ledger.
	Created time.Time `json:"created"`
	// Lots are by a key that is made of what was stated of them.
	Lots   map[string]*Lot `json:"lots"`
	Trades []Trade         `json:"trades"`
	// Refused says, by id, why trades were not counted. The account is in doubt while it has any.
	Refused map[string]string `json:"refused,omitempty"`
	// Settlements are by option.
	Settlements map[string]*Settlement `json:"settlements"`
	// Payments are each underlying's dividends as last seen, in case the feed drops one as it goes ex.
	Payments map[string][]Payment `json:"payments"`
}

// New returns an empty ledger.
func New() *Ledger {
	return &Ledger{
		Format: format, Created: time.Now().UTC(),
		Lots: map[string]*Lot{}, Settlements: map[string]*Settlement{}, Payments: map[string][]Payment{},
	}
}

// Refuse notes why a trade is not counted, unless there are too many such notes.
func (l *Ledger) Refuse(id string, why error) {
	const most = 100
	if l.Refused == nil {
		l.Refused = map[string]string{}
	}
	if len(l.Refused) < most {
		l.Refused[id] = why.Error()
	}
}

// Trade is one with the wall time at which it reached NATS.
type Trade struct {
	wire.Trade
	Received time.Time `json:"received"`
}

// Lot is what has been learnt of a row of the file, a trade, or a delivery.
type Lot struct {
	// Line is shared by the lots that can be edits of each other. Quantity and Cost are as they were stated.
	Line     string  `json:"line"`
	Quantity float64 `json:"quantity"`
	Cost     float64 `json:"cost"`

	// These are the book's names for it, once it has had a quote.
	ID         string  `json:"id,omitempty"`
	Underlying string  `json:"underlying,omitempty"`
	Currency   string  `json:"currency,omitempty"`
	Multiplier float64 `json:"multiplier,omitempty"`
	Terms      *Terms  `json:"terms,omitempty"`

	// Shares is how many one stated share has become, as of the underlying's split factor Factor. Both are 0 at first,
	// and Shares is again once the quantity has been stated anew.
	Shares float64 `json:"shares,omitempty"`
	Factor float64 `json:"factor,omitempty"`
	// Dividends is the cash that it has got, for ex-dates up to PaidTo.
	Dividends float64   `json:"dividends,omitempty"`
	PaidTo    time.Time `json:"paid_to,omitzero"`

	// Last is its latest valuation, and Open the last before that day.
	Last Valuation `json:"last,omitzero"`
	Open Valuation `json:"open,omitzero"`
	// Stake is what they are valuations of.
	Stake Stake `json:"stake,omitzero"`
}

// Stake is a lot's size in units of quoted price, and what was paid for all of them.
type Stake struct {
	Units  float64 `json:"units"`
	Outlay float64 `json:"outlay"`
}

// Valuation is a lot's P&L at one time, and the spot then, in the shares from before any split.
type Valuation struct {
	Time time.Time `json:"time"`
	PnL  float64   `json:"pnl"`
	Spot float64   `json:"spot"`
}

// Terms are what settles an option. Deliverable is in the shares from before any split.
type Terms struct {
	Call        bool      `json:"call"`
	Strike      float64   `json:"strike"`
	Cash        float64   `json:"cash,omitempty"`
	Deliverable float64   `json:"deliverable"`
	Expiry      time.Time `json:"expiry"`
	InCash      bool      `json:"in_cash,omitempty"`
}

// Settlement is how an option ended, for one unit of its quoted price.
type Settlement struct {
	Time time.Time `json:"time"`
	// Spot and Shares are at the split factor Factor. Shares is negative if they were sold.
	Spot   float64 `json:"spot"`
	Price  float64 `json:"price"`
	Shares float64 `json:"shares"`
	Factor float64 `json:"factor"`
	// Doubt says why the spot may be wrong, or is empty.
	Doubt string `json:"doubt,omitempty"`
}

// Payment is a dividend for one share from before any split.
type Payment struct {
	ExDate time.Time `json:"ex_date"`
	Amount float64   `json:"amount"`
}

// SplitRatio is how many shares one has become since its underlying had the split factor old, which is 0 if that is not known.
// The factor is a quote's. If that has none although there was a split, the service has lost its book, and the shares stay.
func SplitRatio(old, factor float64) float64 {
	if old == 0 || factor == 0 {
		return 1
	}
	return factor / old
}

// FollowSplits brings a lot to a quote's split factor, which is 0 if the service knows of no split.
func (l *Lot) FollowSplits(factor float64) {
	ratio := SplitRatio(l.Factor, factor)
	l.Factor = cmp.Or(factor, 1)
	l.Shares = cmp.Or(l.Shares*ratio, 1)
	if l.ID == "" { // an option keeps its size, since its deliverable grows
		l.Stake.Units *= ratio
	}
}

var newYork = market.DefaultCalendar().Zone()

// Value notes a lot's P&L. The day's change of a lot that was carried in counts from its first, and of any other from its cost.
func (l *Lot) Value(now Valuation, carriedIn bool) {
	today, lastDay := market.DateOf(now.Time.In(newYork)), market.DateOf(l.Last.Time.In(newYork))
	switch {
	case l.Last.Time.IsZero() && !carriedIn:
		l.Open = Valuation{Time: now.Time}
	case l.Last.Time.IsZero() || today < lastDay:
		l.Open = now
	case today > lastDay:
		l.Open = l.Last
	}
	l.Last = now
}

// Edit gives the lot another quantity or cost. A change of one is a correction, which Restate will find.
// A change of both is taken for trading at a new average cost, whose gain counts.
func (l *Lot) Edit(quantity, cost float64) {
	if quantity != l.Quantity && cost != l.Cost {
		l.Stake = Stake{}
	}
	l.Quantity, l.Cost = quantity, cost
}

// Restate makes the valuations those of this stake, so that a corrected size or cost is no gain or loss of the day.
func (l *Lot) Restate(stake Stake) {
	old := l.Stake
	l.Stake = stake
	if old == stake || old.Units == 0 {
		return
	}
	for _, v := range []*Valuation{&l.Open, &l.Last} {
		if v.PnL == 0 && v.Spot == 0 { // it was opened that day, and counts from whatever it cost
			continue
		}
		price := (v.PnL - l.Dividends + old.Outlay) / old.Units
		v.PnL = stake.Units*price - stake.Outlay + l.Dividends
	}
}
