package pricefile

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/repricer/repricer/internal/files/optionrow"
	"github.com/repricer/repricer/internal/files/sheet"
)

var layout = sheet.Layout{
	Values: []string{
		"spot", "stock_price", "spot_bid", "spot_ask", "rate", "yield", "vol", "years", "dividends", "premium", "bid", "ask", "as_of",
	},
	Hints:    []string{"vendor_vol", "vendor_price", "vendor_rate", "vendor_yield", "volume", "open_interest", "time_of_day"},
	Required: []string{"strike|" + optionrow.Naming + "|strike_thousandths"},
	Sparse:   []string{"spot_bid", "spot_ask"},
	Aliases: map[string]string{
		"spot": "spot_price spot_px unadjusted_stock_price underlying_price underlying_last underlying_last_price underlying_asset_price " +
			"stock_price_close price~ underlying_close active_underlying_price",
		"stock_price": "stk_px",
		"spot_bid":    "underlying_bid",
		"spot_ask":    "underlying_ask",
		"rate":        "interest_rate risk_free_rate",
		"yield":       "dividend_yield",
		"vol":         "volatility",
		"dividends":   "dividend",
		"as_of": "quote_unixtime quote_datetime quote_readtime valuation_time valuation_date quote_date data_date " +
			"as_of_date trade_date date date_pulled snapshot_date snapshot_time quote_time quote_time_in_long " +
			"last_quote_last_updated sip_timestamp timestamp updated",
		"time_of_day":   "time",
		"vendor_vol":    "iv implied_volatility impl_volatility implied_vol impl_vol iv_mean",
		"vendor_price":  "mid mark midpoint last last_price latest last_sale close price",
		"vendor_rate":   "i_rate",
		"vendor_yield":  "div_rate",
		"volume":        "total_volume trade_volume",
		"open_interest": "open_int oi",
	},
	Bare: "symbol",
}

// inputs says where each part of the market comes from: a row's own cell, or else a flag, or else the title.
type inputs struct {
	*optionrow.Reader
	flags Flags
	// spot and asOf are for rows that have none. They are zero if nothing gives them.
	spot float64
	asOf time.Time
	// spotOwner is the first row's underlying and day. A lone spot is for no other.
	spotOwner string
	// hasQuotes is set if the rows have bids and asks, and midSpot if the underlying's give the spot.
	hasQuotes, midSpot bool
	rate, yield, vol   source
}

// openInputs reads a file's header and first rows. findYieldAndVol is the one step in which pricing and fitting differ.
func (j Job) openInputs(file optionrow.Source, findYieldAndVol func(*inputs) error) (*inputs, error) {
	file.Exchange = j.Flags.Calendar.Exchange
	rows, err := optionrow.Open(file, layout)
	if err != nil {
		return nil, err
	}
	in := &inputs{Reader: rows, flags: j.Flags}
	in.hasQuotes = in.Has("bid") && in.Has("ask")
	in.IndexStyles = in.dated()
	in.midSpot = in.spotIsMid()
	t := readTitle(rows.Margins(), j.Flags)
	err = errors.Join(in.findTerms(), in.findSpot(t), in.findRate(), findYieldAndVol(in), in.findTime(t, j.Now))
	if err != nil {
		return nil, err
	}
	in.noteFallback("dividends", in.flags.Dividends != nil, "--dividends")
	return in, in.checkFirstRows()
}

// dated reports whether the rows are placed in time by an expiry.
func (in *inputs) dated() bool { return !in.Has("years") }

func lacks(input, flag string) error {
	return fmt.Errorf("the header has no column %s; give %s, or name its heading with --column %[1]s=HEADING", input, flag)
}

func (in *inputs) findTerms() error {
	listed := false
	hasType := in.Has("type") || in.Has("call_put") || in.Has("side") || in.Paired()
	for row := range in.Sample() {
		names, _ := in.Names(row)
		listed = listed || names.Spelled != ""
		hasType = hasType || optionrow.TitleType(row) != 0
	}
	switch {
	case listed:
		return nil
	case !hasType || !in.Has("strike") && !in.Has("strike_thousandths"):
		return errors.New("the header has no column type or no column strike, and no row has an option's symbol; --column NAME=HEADING maps another heading")
	case in.dated() && !in.Has("expiry") && !in.HasExpiry():
		return errors.New("the header has no column years or expiry; give --expiry, or name its heading with --column expiry=HEADING")
	}
	return nil
}

// noteFallback tells the user that a flag serves only the rows whose cell is empty.
func (in *inputs) noteFallback(column string, given bool, flag string) {
	if given && in.Has(column) {
		in.Note("%s is used only where the column %s is empty; --column %s= ignores that column", flag, in.Heading(column), column)
	}
}

// checkFirstRows finds whose spot a lone one is, and refuses strikes that are all in another unit.
func (in *inputs) checkFirstRows() error {
	const farAbove = 50 // times the spot: no chain starts there, but one in thousandths does
	least, spot := math.Inf(1), 0.0
	reader := rowReader{inputs: in}
	for cells := range in.Sample() {
		row := reader.read(cells)
		if row.Err == nil && in.dated() {
			in.spotOwner = cmp.Or(in.spotOwner, row.owner)
			least = min(least, row.Payoff.Strike(row.Strike)/row.Spot)
		}
		spot = max(spot, row.Spot)
	}
	for _, warning := range slices.Concat(in.flags.Warnings, []string{in.flags.Dividends.SlipAt(spot)}) {
		if warning != "" && spot > 0 {
			in.Note("warning: %s", warning)
		}
	}
	if least > farAbove && !math.IsInf(least, 1) && in.hasQuotes && !in.Chosen("strike") && in.Has("strike") {
		return fmt.Errorf("every strike is more than %d times the spot; give --column strike_thousandths=%[2]q if they are in thousandths, "+
			"or --column strike=%[2]q if they are right", farAbove, in.Heading("strike"))
	}
	return nil
}
