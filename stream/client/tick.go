package client

import (
	"time"

	"github.com/repricer/repricer/internal/market"
)

// Tick is one value of the market, ready for [Client.Send]. It refers to the
// slices that it was made from. Rates, yields and vols are annual fractions.
type Tick struct {
	key  market.Key
	body market.Body
}

// At returns the tick with its source's time. The service drops a tick that is
// older than the one it holds; without a time, a tick counts from its arrival.
func (t Tick) At(at time.Time) Tick {
	t.body.Time = at
	return t
}

// WithSpot returns a premium tick with the spot that goes with its prices.
// Without one, the service takes the last spot at or before the tick's time.
func (t Tick) WithSpot(spot float64) Tick {
	t.body.Spot = market.Some(spot)
	return t
}

func valueTick(kind market.Kind, name string, value float64) Tick {
	return Tick{market.Key{Kind: kind, Name: name}, market.Body{Value: market.Some(value)}}
}

func curveTick(kind market.Kind, name string, years, values []float64) Tick {
	return Tick{market.Key{Kind: kind, Name: name}, market.Body{Years: years, Values: values}}
}

// SpotTick is an underlying's price.
func SpotTick(underlying string, spot float64) Tick { return valueTick(market.Spot, underlying, spot) }

// SpotBidAskTick is an underlying's market, whose mid is the spot.
func SpotBidAskTick(underlying string, bid, ask float64) Tick {
	return Tick{market.Key{Kind: market.Spot, Name: underlying}, market.Body{Bid: market.Some(bid), Ask: market.Some(ask)}}
}

// RateTick is a flat, continuously compounded rate for a curve such as "USD".
func RateTick(curve string, rate float64) Tick { return valueTick(market.Rate, curve, rate) }

// RateCurveTick is a curve's zero rates.
func RateCurveTick(curve string, years, rates []float64) Tick {
	return curveTick(market.Rate, curve, years, rates)
}

// YieldTick is an underlying's flat dividend yield, borrow or foreign rate.
func YieldTick(underlying string, yield float64) Tick {
	return valueTick(market.Yield, underlying, yield)
}

// YieldCurveTick is an underlying's yields by maturity.
func YieldCurveTick(underlying string, years, yields []float64) Tick {
	return curveTick(market.Yield, underlying, years, yields)
}

// VolTick is an underlying's flat vol, for expiries that have no smile.
func VolTick(underlying string, vol float64) Tick { return valueTick(market.Vol, underlying, vol) }

// VolCurveTick is an underlying's vols by maturity, for expiries that have no smile.
func VolCurveTick(underlying string, years, vols []float64) Tick {
	return curveTick(market.Vol, underlying, years, vols)
}

// ExpiryVolTick is one vol for all strikes of the date that expiry has in its own zone.
func ExpiryVolTick(underlying string, expiry time.Time, vol float64) Tick {
	t := valueTick(market.Smile, underlying, vol)
	t.key.Expiry = market.DateOf(expiry)
	return t
}

// SmileTick is the vols by strike of the date that expiry has in its own zone.
func SmileTick(underlying string, expiry time.Time, strikes, vols []float64) Tick {
	return Tick{market.Key{Kind: market.Smile, Name: underlying, Expiry: market.DateOf(expiry)}, market.Body{Strikes: strikes, Values: vols}}
}

// NoSmileTick withdraws the smile of the date that expiry has in its own zone. Its options take the underlying's vol again.
func NoSmileTick(underlying string, expiry time.Time) Tick {
	return SmileTick(underlying, expiry, []float64{}, []float64{})
}

// HaltTick says whether trading in an underlying is halted. While it is, its quotes are StatusStale.
func HaltTick(underlying string, halted bool) Tick {
	return Tick{market.Key{Kind: market.Halt, Name: underlying}, market.Body{}.WithFlag(halted)}
}

// Dividend is a cash payment per unit of the underlying.
type Dividend struct {
	// ExDate is a date (2027-02-08), which starts at midnight in the service's zone, or an RFC 3339 time.
	ExDate string
	Amount float64
}

// DividendsTick is an underlying's whole schedule. An empty one clears it.
func DividendsTick(underlying string, schedule []Dividend) Tick {
	body := market.Body{Dates: make([]string, len(schedule)), Amounts: make([]float64, len(schedule))}
	for i, dividend := range schedule {
		body.Dates[i], body.Amounts[i] = dividend.ExDate, dividend.Amount
	}
	return Tick{market.Key{Kind: market.Dividends, Name: underlying}, body}
}

// PremiumTick is an option's market price.
func PremiumTick(underlying, id string, premium float64) Tick {
	t := valueTick(market.Premium, underlying, premium)
	t.key.ID = id
	return t
}

// PremiumBidAskTick is an option's bid and ask. Both 0 mean that it has no market.
func PremiumBidAskTick(underlying, id string, bid, ask float64) Tick {
	t := SpotBidAskTick(underlying, bid, ask)
	t.key.Kind, t.key.ID = market.Premium, id
	return t
}

// PremiumsTick is the bids and asks of many options, and leaves the others as they
// are. A bad entry, such as a crossed one, does not stop the rest: the service
// leaves it out and reports it to [Client.SubscribeRejections]. [Client.Send]
// splits a tick that is too large for one message.
func PremiumsTick(underlying string, ids []string, bids, asks []float64) Tick {
	body := market.Body{IDs: ids, Bids: bids, Asks: asks}
	return Tick{market.Key{Kind: market.Premiums, Name: underlying}, body}
}

// Warnings returns the probable slips that the tick shows by itself. The service reports
// these too, and others that depend on the market that it holds.
func (t Tick) Warnings() []string {
	tick, err := market.NewTick(t.key, &t.body, time.Now(), market.Calendar{})
	if err != nil {
		return nil
	}
	return tick.Warnings
}
