package pricefile

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/files/optionrow"
	"github.com/repricer/repricer/internal/files/sheet"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/market/pricing"
	"github.com/repricer/repricer/internal/text/parse"
)

// rowReader reads rows for one goroutine.
type rowReader struct {
	*inputs
	// timeText is the last cell of the column as_of, and lastTime what it means.
	timeText string
	lastTime time.Time
	// schedule is the flag's dividends as they stand at scheduleTime.
	schedule     []engine.Dividend
	scheduleTime time.Time
}

// entry is a row as it was read. Its Err is the first fault found.
type entry struct {
	pricing.Row
	// warning names what is probably a slip, or is nil.
	warning error
	// expiry is zero for a row that has years in its place.
	expiry time.Time
	// owner is the underlying and the day that its spot must be of.
	owner string
}

func (r *rowReader) read(cells sheet.Row) (row entry) {
	row.Err = r.fill(&row, cells)
	return row
}

func (r *rowReader) fill(row *entry, cells sheet.Row) error {
	names, err := r.Names(cells)
	row.ID = cmp.Or(names.ID, names.Spelled)
	if err != nil {
		return err
	}
	terms, err := r.Terms(cells, names)
	if err != nil {
		return err
	}
	if !cells.Has("years") {
		row.ID = terms.Name()
	}
	row.Type, row.Strike = terms.Type, terms.Strike
	row.Style, row.Payoff = terms.Style, terms.Payoff
	return cmp.Or(
		r.CheckStandard(cells, &terms),
		r.place(row, cells, &terms),
		r.readSpot(row, cells),
		r.readRates(row, cells),
		r.readDividends(row, cells),
		r.readPrices(row, cells),
	)
}

// place gives the row its underlying, its years, and the style of its product.
func (r *rowReader) place(row *entry, cells sheet.Row, terms *optionrow.Terms) (err error) {
	row.Underlying = cmp.Or(terms.Underlying, cells.Plain("secid"))
	if terms.Listed {
		product := r.flags.Calendar.Listed().Product(terms.Symbol.Root)
		if product.European && !terms.StyleStated {
			row.Style = engine.European
		}
		if terms.Underlying == "" && product.Parent != "" && !strings.EqualFold(cells.Heading("spot"), "spot") {
			terms.Underlying = product.Parent // a chain's spot is that of the stock
		}
		row.Underlying = cmp.Or(terms.Underlying, product.Underlying)
	}
	row.owner = row.Underlying
	if cells.Has("years") {
		row.Years, err = cells.Number("years")
		return err
	}
	contract, warnings, err := terms.Contract(r.flags.Calendar)
	at, timeErr := r.time(cells)
	if err := cmp.Or(err, timeErr); err != nil {
		return err
	}
	if !contract.Expiry.After(at) {
		return fmt.Errorf("the option expired at %s, and the time is %s", contract.Expiry.Format(time.RFC3339), at.Format(time.RFC3339))
	}
	row.expiry = contract.Expiry
	row.Years = market.Years(at, contract.Expiry)
	if r.spot != 0 && r.Has("as_of") { // only a lone spot has an owner
		row.owner += " on " + market.DateOf(at.In(newYork)).ISO()
	}
	if len(warnings) > 0 {
		row.warning = errors.New(warnings[0])
	}
	return nil
}

func (r *rowReader) readRates(row *entry, cells sheet.Row) error {
	var rateErr, yieldErr error
	row.Rate, rateErr = r.rate.read(cells)
	if row.Payoff.On != market.OnFuture {
		row.Yield, yieldErr = r.yield.read(cells)
	}
	return cmp.Or(rateErr, yieldErr)
}

// readDividends takes a cell of years:cash pairs or of date:cash pairs, or else the flag.
func (r *rowReader) readDividends(row *entry, cells sheet.Row) error {
	if !cells.Has("dividends") {
		return r.takeSchedule(row, cells)
	}
	years, amounts, err := cells.Pairs("dividends", false)
	if err == nil && (len(years) == 0 || years[0] < parse.FirstSerialDate) {
		row.Dividends = pricing.Dividends(years, amounts)
		return nil
	}
	schedule, dateErr := parseSchedule(cells.Plain("dividends"), cells.Format(), r.flags.Calendar)
	if dateErr != nil || cells.Has("years") && r.flags.AsOf.IsZero() {
		return cmp.Or(err, cells.Fail("dividends", dateErr), cells.Fail("dividends", errors.New("has dates, which need --as-of")))
	}
	at, err := r.time(cells)
	row.Dividends = schedule.DividendsFrom(at)
	return err
}

func (r *rowReader) takeSchedule(row *entry, cells sheet.Row) error {
	if r.flags.Dividends == nil {
		return nil
	}
	at, err := r.time(cells)
	if !at.Equal(r.scheduleTime) {
		r.schedule, r.scheduleTime = r.flags.Dividends.DividendsFrom(at), at
	}
	row.Dividends = r.schedule
	return err
}

// readPrices reads the vol and the market's prices. A bad quote is only a warning if the row has something else to be priced at.
func (r *rowReader) readPrices(row *entry, cells sheet.Row) error {
	var volErr, premiumErr error
	row.HasVol = r.vol.has(cells)
	if row.HasVol {
		row.Vol, volErr = r.vol.read(cells)
	}
	row.HasPremium = cells.Has("premium")
	if row.HasPremium {
		row.Premium, premiumErr = cells.Number("premium")
	}
	if err := cmp.Or(volErr, premiumErr); err != nil || !r.hasQuotes {
		return err
	}
	bid, ask, err := readQuote(cells)
	switch {
	case err != nil && (row.HasVol || row.HasPremium):
		row.warning = cmp.Or(row.warning, err)
		return nil
	case err != nil:
		return err
	case !row.HasPremium:
		row.Premium, row.HasPremium = (bid+ask)/2, true
	}
	row.Bid, row.Ask = market.Some(bid), market.Some(ask)
	return nil
}

// readQuote takes an empty bid to be 0.
func readQuote(cells sheet.Row) (bid, ask float64, err error) {
	bidCell, bidErr := cells.OptionalNumber("bid")
	askCell, askErr := cells.OptionalNumber("ask")
	bid, ask = bidCell.Value, askCell.Value
	switch {
	case bidErr != nil || askErr != nil:
		err = cmp.Or(bidErr, askErr)
	case bid < 0:
		err = cells.Fail("bid", fmt.Errorf("%v is negative", bid))
	case ask == 0:
		err = cells.Fail("ask", errors.New("there is none, so the option has no market"))
	case bid > ask:
		err = cells.Fail("bid", fmt.Errorf("%v is above the ask %v", bid, ask))
	}
	return bid, ask, err
}
