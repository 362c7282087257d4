package client

import (
	"encoding/json"
	"math"
	"time"

	"github.com/repricer/repricer/internal/market/quote"
)

// Number is a value that may not exist, such as the price of an option that
// is still waiting for a vol.
type Number struct {
	Value float64
	Valid bool
}

// MarshalJSON writes the value, or null.
func (n Number) MarshalJSON() ([]byte, error) {
	if !n.Valid {
		return []byte("null"), nil
	}
	return json.Marshal(n.Value)
}

func numberOf(value float64) Number {
	if math.IsNaN(value) {
		return Number{}
	}
	return Number{value, true}
}

// Status says how far a quote can be trusted.
type Status string

// The statuses.
const (
	StatusOK      Status = "ok"
	StatusStale   Status = "stale"   // priced, but an input is too old or in doubt, or trading is halted
	StatusWaiting Status = "waiting" // an input is missing
	StatusExpired Status = "expired" // the last quote of an option, at intrinsic value
	StatusError   Status = "error"
)

// Quote is one option's price and greeks, with the inputs that they came from.
type Quote struct {
	Underlying, ID string
	// Time is the valuation time. TickTime is that of the newest tick, or zero if there was none.
	Time, TickTime time.Time
	// Epoch and then Seq order the quotes of one underlying.
	Epoch, Seq uint64

	// Price is per one unit of the underlying. Delta and Gamma are per 1 of
	// spot, Vega per vol point, Theta per calendar day, and Rho and YieldRho
	// per percentage point.
	Price, Delta, Gamma, Vega, Theta, Rho, YieldRho Number
	// Vol, Rate and Yield are annual fractions. Years is ACT/365.
	Spot, Vol, Rate, Yield, Years Number
	// IVBid, IVAsk and IV are the vols implied by the option's market price.
	IVBid, IVAsk, IV Number

	// Method is "european", "fp-b", "fp-b-prime", "tr-bdf2" or "deterministic"; empty if there is no price.
	Method string
	Status Status
	// Reason explains a status other than StatusOK, or a missing implied vol.
	Reason string

	// Bid and Ask are the option's last market, if its premium had them.
	Bid, Ask Number
	// SplitFactor is how many shares one has become through the underlying's splits, or 0 if it has had none.
	SplitFactor float64

	// Exercise is true if exercising by the end of this trading day, at this spot, beats holding.
	Exercise bool
	// These need the service's setting greeks = "all". Vanna and Volga are the changes of Delta and of Vega per vol
	// point, and Charm that of Delta per calendar day. SmileDelta is Delta when the smile moves with the forward.
	Vanna, Volga, Charm, SmileDelta Number
}

// numbers gives each column its field. It does not compile if the last column has none.
func (q *Quote) numbers() [quote.Columns]*Number {
	return [...]*Number{
		quote.Price: &q.Price, quote.Delta: &q.Delta, quote.Gamma: &q.Gamma, quote.Vega: &q.Vega,
		quote.Theta: &q.Theta, quote.Rho: &q.Rho, quote.YieldRho: &q.YieldRho,
		quote.Vol: &q.Vol, quote.Rate: &q.Rate, quote.Yield: &q.Yield, quote.Years: &q.Years,
		quote.IVBid: &q.IVBid, quote.IVAsk: &q.IVAsk, quote.IV: &q.IV, quote.Bid: &q.Bid, quote.Ask: &q.Ask,
		quote.Vanna: &q.Vanna, quote.Volga: &q.Volga, quote.Charm: &q.Charm, quote.SmileDelta: &q.SmileDelta,
	}
}

func timeOf(unixNano int64) time.Time {
	if unixNano == 0 {
		return time.Time{}
	}
	return time.Unix(0, unixNano).UTC()
}
