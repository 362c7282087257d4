package client

import (
	"cmp"
	"context"
	"time"

	"github.com/repricer/repricer/internal/wire"
)

// Market is what the service holds of an underlying itself, whether or not it has options.
// Amounts are for today's shares.
type Market struct {
	Underlying string
	Spot       Number
	// Reason says why quotes at that spot would be stale. It is empty if the spot is good, or there is none.
	Reason string
	// Time is the valuation time. TickTime is the spot's, or zero.
	Time, TickTime time.Time
	// SplitFactor is how many shares one has become through the underlying's splits. It is 1 if it has had none.
	SplitFactor float64
	// HasSplit tells splits that have undone each other from none.
	HasSplit bool
	// Payments are the whole schedule of dividends, in order, with any that have gone ex.
	Payments []Payment
	// Multipliers has the contract multiplier of each root of its options that the service's products_file changes.
	Multipliers map[string]float64

	us, plain wire.TradingDay
}

// Payment is a cash dividend.
type Payment struct {
	ExDate time.Time
	Amount float64
}

// TradingDay returns when the day of Time closes on a calendar, and the midnight that starts its next day of trading.
func (m *Market) TradingDay(calendar Calendar) (closes, next time.Time) {
	if calendar == CalendarUS {
		return m.us.Close, m.us.Next
	}
	return m.plain.Close, m.plain.Next
}

// Market returns an underlying's spot and dividends.
func (c *Client) Market(ctx context.Context, underlying string) (*Market, error) {
	var read *wire.Market
	err := c.query(ctx, wire.MarketQuery, underlying, func(body []byte) (err error) {
		read, err = wire.DecodeMarket(body)
		return err
	})
	if err != nil {
		return nil, err
	}
	m := &Market{
		Underlying: underlying, Spot: numberOf(read.Spot), Reason: read.Reason,
		Time: timeOf(read.Time), TickTime: timeOf(read.TickTime),
		SplitFactor: cmp.Or(read.SplitFactor, 1), HasSplit: read.SplitFactor != 0,
		Multipliers: read.Multipliers,
		us:          read.USDay, plain: read.PlainDay,
	}
	for _, d := range read.Dividends {
		m.Payments = append(m.Payments, Payment(d))
	}
	return m, nil
}
