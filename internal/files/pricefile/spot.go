package pricefile

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/repricer/repricer/internal/files/sheet"
	"github.com/repricer/repricer/internal/market"
)

func (in *inputs) findSpot(t title) error {
	in.spot = cmp.Or(in.flags.Spot, t.spot)
	column := "spot"
	for row := range in.Sample() {
		column = in.spotColumn(row)
		break
	}
	in.noteFallback(column, in.flags.Spot != 0, "--spot")
	switch {
	case in.midSpot:
		in.noteFallback("spot_bid", in.flags.Spot != 0, "--spot")
		in.Note("the spot is the mid of the columns %s and %s", in.Heading("spot_bid"), in.Heading("spot_ask"))
	case in.Has(column) && !strings.EqualFold(in.Heading(column), "spot"):
		in.Note("the spot is from the column %s", in.Heading(column))
	case in.Has(column):
	case in.flags.Spot != 0:
		in.Note("the spot is %v, from --spot", in.spot)
	case t.spot != 0:
		in.Note("the spot is %v, from the title", in.spot)
	default:
		return lacks("spot", "--spot")
	}
	return nil
}

// spotColumn allows for ORATS, which fills its spot only for an index.
func (in *inputs) spotColumn(row sheet.Row) string {
	if !row.Has("spot") && row.Has("stock_price") && !in.Chosen("spot") {
		return "stock_price"
	}
	return "spot"
}

// spotIsMid also passes over a price from 15:45 that stands beside quotes from the end of the day.
func (in *inputs) spotIsMid() bool {
	earlier := strings.HasSuffix(in.Heading("spot"), "1545") && !strings.HasSuffix(in.Heading("bid"), "1545") && !in.Chosen("spot")
	return in.Has("spot_bid") && in.Has("spot_ask") && (!in.Has("spot") && !in.Chosen("spot") || earlier)
}

func (r *rowReader) readSpot(row *entry, cells sheet.Row) (err error) {
	switch column := r.spotColumn(cells); {
	case r.midSpot && cells.Has("spot_bid") && cells.Has("spot_ask"):
		bid, bidErr := cells.Number("spot_bid")
		ask, askErr := cells.Number("spot_ask")
		err = cmp.Or(bidErr, askErr)
		if err == nil && bid > 0 {
			row.Spot, err = midOfSpot(bid, ask)
			err = cells.Fail("spot", err)
		}
	case cells.Has(column) || r.spot == 0:
		row.Spot, err = cells.Number(column)
	}
	if row.Spot != 0 || err != nil || r.spot == 0 { // vendors write 0 for an index that they may not quote
		return err
	}
	row.Spot = r.spot
	if r.spotOwner != "" && row.owner != r.spotOwner {
		return cells.Fail("spot", fmt.Errorf("the spot %v is taken to be that of %s, and this row is of %s; add a column spot", r.spot, r.spotOwner, row.owner))
	}
	return nil
}

func midOfSpot(bid, ask float64) (float64, error) {
	tick, err := tickOf(market.Spot, market.Body{Bid: market.Some(bid), Ask: market.Some(ask)}, market.Calendar{})
	if err != nil {
		return 0, err
	}
	return tick.Value, nil
}
