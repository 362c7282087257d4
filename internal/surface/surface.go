// Package surface fits yields and smiles to the bids and asks of one underlying's
// options. It has no clock and no I/O. docs/fit.md gives the method.
package surface

import (
	"math"

	"github.com/repricer/repricer/engine"
)

// Quote is a standard option with its market. An Ask of 0 is no market, and a Bid of 0 no bid.
type Quote struct {
	Type             engine.Type
	Style            engine.Style
	Strike, Bid, Ask float64
	// Aside keeps it out of the fit. It is still priced.
	Aside bool
}

// HasMarket reports whether it has an ask, and no bid above that.
func (q *Quote) HasMarket() bool { return q.Ask > 0 && q.Bid >= 0 && q.Bid <= q.Ask }

// Holds reports whether a price is inside the spread, to within the engine's accuracy.
func (q *Quote) Holds(price float64) bool {
	slack := 1e-7 * q.Strike
	return price >= q.Bid-slack && price <= q.Ask+slack
}

// Expiry is the quotes that share their time to expiry.
type Expiry struct {
	Years, Rate float64
	Quotes      []Quote
}

// Chain is what is fitted. Its expiries may come in any order.
type Chain struct {
	Spot      float64
	Dividends []engine.Dividend
	Expiries  []Expiry
}

// Status says what a Slice rests on.
type Status string

// The statuses.
const (
	Fitted   Status = "fitted"
	Borrowed Status = "borrowed" // from the neighbouring expiries
	Failed   Status = "failed"   // it has no smile
	Pending  Status = "pending"  // a live one has a rough smile, on which its options must be priced for the next fit
)

// BorrowedRemark goes before the Reason of a Borrowed slice, for the options that are priced on it.
const BorrowedRemark = "the smile and the yield are borrowed from the neighbouring expiries: "

// Slice is the fit of one expiry.
type Slice struct {
	Years, Forward, Yield float64
	Smile                 Smile
	Status                Status
	// Reason says why it is not Fitted. On a live slice that is, it may hold a remark.
	Reason string
	// Options and Results are by quote, at the fitted vols. A Failed slice has none.
	Options []engine.Option
	Results []engine.Result
	// Spreads are those of the quotes that have a vol on both sides, as the fit saw them.
	Spreads []Spread
	// Quoted counts the quotes that have a market, and Inside those that are priced inside it.
	Quoted, Inside int
}

// Spread is a quote in vols. Far from the smile they are approximate.
type Spread struct {
	Type                   engine.Type
	Strike, BidVol, AskVol float64
}

// HasSmile reports whether Vol may be called.
func (s *Slice) HasSmile() bool { return s.Status != Failed }

// Vol returns the smile's vol at a strike.
func (s *Slice) Vol(strike float64) float64 {
	const mostVol = 10 // the engine's
	return min(math.Sqrt(s.Smile.Variance(math.Log(strike/s.Forward))/s.Years), mostVol)
}

// Surface is the fit of a Chain, with one Slice for each of its Expiries.
type Surface struct {
	// Spot is the chain's, unless the quotes contradict that.
	Spot   float64
	Slices []Slice
}

// Forward is that of a spot which drops by each dividend.
func Forward(spot, rate, yield, years float64, dividends []engine.Dividend) float64 {
	growth := rate - yield
	forward := spot * math.Exp(growth*years)
	for _, d := range dividends {
		if d.Years > 0 && d.Years <= years {
			forward -= d.Amount * math.Exp(growth*(years-d.Years))
		}
	}
	return forward
}
