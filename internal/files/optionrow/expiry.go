package optionrow

import (
	"cmp"
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/repricer/repricer/internal/files/sheet"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/market/listed"
	"github.com/repricer/repricer/internal/text/parse"
)

// expiryColumn is exdate only for OptionMetrics. Others mean a dividend's by it.
func (r *Reader) expiryColumn(row sheet.Row) string {
	if !row.Has("expiry") && row.Has("exdate") && r.isOptionMetrics() {
		return "exdate"
	}
	return "expiry"
}

func (r *Reader) readExpiry(row sheet.Row, t *Terms) (err error) {
	column := r.expiryColumn(row)
	switch {
	case row.Has("years"):
		return nil
	case row.Has(column):
		t.Expiry, err = t.statedExpiry(row, column)
	case t.Listed:
		t.Expiry = parse.Moment{Time: t.Symbol.Day, DateOnly: true}
	case r.expiry != nil:
		t.Expiry = *r.expiry
	case row.Heading("years") != "":
		_, err = row.Number("years")
	case row.Heading(column) == "":
		err = row.Fail(column, errors.New("the file has none; give --expiry"))
	default:
		_, err = row.Time(column)
	}
	if row.Has("smile_date") {
		date, dateErr := row.Time("smile_date")
		t.SmileDate, err = date.Time.Format(time.DateOnly), cmp.Or(err, dateErr)
	}
	if err != nil {
		return err
	}
	if t.Listed && !t.endsWithSymbol() {
		return t.disagrees(row, column)
	}
	atOpen, _ := row.Flag("am_settlement")
	if t.Expiry.DateOnly && (atOpen || row.Word("am_settlement") == "am") {
		t.SmileDate = cmp.Or(t.SmileDate, t.Expiry.String())
		t.Expiry = parse.Moment{Time: r.Exchange.Expiry(listed.Product{Ends: listed.AtOpen}, t.Expiry.Time)}
	}
	return nil
}

// statedExpiry completes an expiry such as "Feb 19" from the symbol, or from the title of its group.
func (t *Terms) statedExpiry(row sheet.Row, column string) (parse.Moment, error) {
	expiry, err := row.Time(column)
	text := row.Word(column)
	if err == nil || len(strings.Fields(text)) != 2 {
		return expiry, err
	}
	if t.Listed {
		return parse.Moment{Time: t.Symbol.Day, DateOnly: true}, nil
	}
	title, titleErr := row.Format().Time(row.Title)
	completed, _ := row.Format().Time(text + " " + strconv.Itoa(title.Time.Year()))
	if titleErr != nil || !completed.Time.Equal(title.Time) {
		return expiry, err
	}
	return title, nil
}

// endsWithSymbol allows for a symbol that is dated on a Saturday or a holiday.
func (t *Terms) endsWithSymbol() bool {
	written := market.DateOf(t.Symbol.Day)
	stated := market.DateOf(t.Expiry.Time)
	return stated == written || t.SmileDate == written.ISO() || stated.LastTradingDay() == written.LastTradingDay()
}

// HasExpiry reports whether some of the first rows say when they expire.
func (r *Reader) HasExpiry() bool {
	for row := range r.Sample() {
		if names, _ := r.Names(row); names.Listed || row.Has("expiry") || row.Has("exdate") {
			return true
		}
	}
	return r.expiry != nil
}

// orderShown finds the order of day and month in which an expiry agrees with its symbol.
func (r *Reader) orderShown(row sheet.Row) (shown parse.DateOrder) {
	names, _ := r.Names(row)
	text, _ := row.Text(r.expiryColumn(row))
	if !names.Listed || text == "" {
		return 0
	}
	for _, order := range []parse.DateOrder{parse.DayFirst, parse.MonthFirst} {
		if expiry, err := (parse.Format{DateOrder: order}).Time(text); err == nil && expiry.Time.Equal(names.Symbol.Day) {
			shown ^= order
		}
	}
	if shown == parse.OrderMixed { // either order gives that day
		return 0
	}
	return shown
}
