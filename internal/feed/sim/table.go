package sim

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/repricer/repricer/internal/files/sheet"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/text/parse"
	"github.com/repricer/repricer/internal/wire"
)

// A table of ticks is long, with a kind or a subject on each row, or wide, with
// a column for each kind. Without either, a price is a spot, or a premium if
// the row has an id.
var tickLayout = sheet.Layout{
	Names:    []string{"underlying", "curve", "id", "kind", "subject"},
	Values:   []string{"time", "date", "value", "bid", "ask", "expiry", "spot", "rate", "yield", "vol", "dividends", "premium", "halt"},
	Required: []string{"time|date", "underlying|curve|subject", "value|bid|spot|rate|yield|vol|dividends|premium|halt"},
	Aliases: map[string]string{
		"time":       "ts timestamp date_time",
		"underlying": "symbol ticker name",
		"kind":       "type field",
		"value":      "price mid last",
		"ask":        "offer",
		"id":         "option option_id",
		"expiry":     "expiration",
		"vol":        "volatility",
	},
}

// tableKinds are in the order in which a wide row sends them: a premium is
// implied from the spot before it.
var tableKinds = [...]market.Kind{market.Rate, market.Yield, market.Vol, market.Dividends, market.Spot, market.Premium, market.Halt}

type tableReader struct {
	rows *sheet.Reader
	// day is the date of rows that have only a time of day.
	day string
}

func newTableReader(r io.Reader, format sheet.FileFormat) (*tableReader, error) {
	rows, err := sheet.NewReader(r, tickLayout, format)
	return &tableReader{rows, time.Now().Format(time.DateOnly)}, err
}

func (t *tableReader) notes() []string { return t.rows.Notes() }

func (t *tableReader) next() ([]entry, error) {
	row, err := t.rows.Next()
	if err != nil || row.Err != nil {
		return nil, cmp.Or(err, row.Err)
	}
	at, err := t.timeOf(row)
	if err != nil {
		return nil, err
	}
	cells, err := cellsOf(row)
	if err != nil {
		return nil, err
	}
	entries := make([]entry, len(cells))
	for i, c := range cells {
		body, err := bodyOf(row, c)
		if err != nil {
			return nil, err
		}
		if err := checkValue(c.key, body); err != nil {
			return nil, row.Fail(c.column, err)
		}
		body.Time = at
		entries[i] = entry{at: at, key: c.key, body: body}
	}
	return entries, nil
}

func (t *tableReader) timeOf(row sheet.Row) (time.Time, error) {
	column := "time"
	if !t.rows.Has(column) {
		column = "date"
	}
	text, err := row.Text(column)
	if err != nil || !parse.IsTimeOfDay(text) {
		moment, err := row.Time(column)
		return moment.Time, err
	}
	day := t.day
	if t.rows.Has("date") && column == "time" {
		date, err := row.Time("date")
		if err != nil {
			return time.Time{}, err
		}
		day = date.Time.Format(time.DateOnly)
	}
	moment, err := row.Format().Time(day + " " + text)
	return moment.Time, row.Fail(column, err)
}

// cell is one tick of a row, and the column that holds its value.
type cell struct {
	key    market.Key
	column string
	// sides is set if the row's bid and ask are this tick's.
	sides bool
}

func cellsOf(row sheet.Row) ([]cell, error) {
	if row.Has("subject") {
		subject, err := row.Text("subject")
		if err != nil {
			return nil, err
		}
		key, err := wire.Subjects{}.ParseTick(subject)
		return []cell{{key, "value", true}}, row.Fail("subject", err)
	}
	priced, err := pricedKind(row)
	if err != nil {
		return nil, err
	}
	var cells []cell
	for _, kind := range tableKinds {
		c := cell{column: kind.String(), sides: kind == priced}
		if !row.Has(c.column) {
			if kind != priced || !row.Has("value") && !row.Has("bid") && !row.Has("ask") {
				continue
			}
			c.column = "value"
		}
		c.key, err = keyOf(row, kind)
		if err != nil {
			return nil, err
		}
		cells = append(cells, c)
	}
	if len(cells) == 0 {
		return nil, row.Fail("", errors.New("has no value"))
	}
	return cells, nil
}

// pricedKind is the kind that the columns value, bid and ask belong to.
func pricedKind(row sheet.Row) (market.Kind, error) {
	text, err := row.Text("kind")
	switch {
	case err != nil:
		return 0, err
	case text == "" && row.Has("id"):
		return market.Premium, nil
	case text == "":
		return market.Spot, nil
	case strings.EqualFold(text, market.Smile.String()):
		return market.Vol, nil
	}
	for _, kind := range tableKinds {
		if strings.EqualFold(text, kind.String()) {
			return kind, nil
		}
	}
	return 0, row.Fail("kind", fmt.Errorf("%.40q is not one of spot, rate, yield, vol, dividends, premium, halt", text))
}

func keyOf(row sheet.Row, kind market.Kind) (key market.Key, err error) {
	key.Kind = kind
	column := "underlying"
	if kind == market.Rate && (row.Has("curve") || row.Has("rate")) {
		column = "curve"
	}
	key.Name, err = row.Text(column)
	if err != nil {
		return key, err
	}
	if column == "curve" {
		key.Name = cmp.Or(key.Name, market.DefaultCurve)
	}
	if err := market.CheckName(column, key.Name); err != nil {
		return key, row.Fail(column, err)
	}
	switch {
	case kind == market.Premium:
		key.ID, err = row.Text("id")
	case kind == market.Vol && row.Has("expiry"):
		var expiry parse.Moment
		expiry, err = row.Time("expiry")
		key.Kind, key.Expiry = market.Smile, market.DateOf(expiry.Time)
	}
	return key, err
}

func bodyOf(row sheet.Row, c cell) (body market.Body, err error) {
	text, _ := row.Text(c.column) // a fault shows when the value is read
	switch kind := c.key.Kind; {
	case kind == market.Halt:
		halted, err := strconv.ParseBool(text)
		if err != nil {
			return body, row.Fail(c.column, errors.New("a halt is true or false"))
		}
		body = body.WithFlag(halted)
	case kind == market.Smile && strings.EqualFold(text, "none"):
		body.Strikes, body.Values = []float64{}, []float64{}
	case kind == market.Dividends:
		return scheduleOf(row, c.column)
	case kind == market.Spot || kind == market.Premium:
		number := func(column string, wanted bool) (n market.Number) {
			n.Set = wanted && err == nil && row.Has(column)
			if n.Set {
				n.Value, err = row.Number(column)
			}
			return n
		}
		body = market.Body{Value: number(c.column, true), Bid: number("bid", c.sides), Ask: number("ask", c.sides)}
	case !row.HasPairs(c.column):
		body.Value.Set = true
		body.Value.Value, err = row.Fraction(c.column)
	case kind == market.Smile:
		body.Strikes, body.Values, err = row.Pairs(c.column, true)
	default:
		body.Years, body.Values, err = row.Pairs(c.column, true)
	}
	return body, err
}

// scheduleOf reads "date:amount" pairs separated by spaces, or "none".
func scheduleOf(row sheet.Row, column string) (body market.Body, err error) {
	text, err := row.Text(column)
	if err != nil {
		return body, err
	}
	if text == "" {
		return body, row.Fail(column, errors.New("is empty; write none to clear the schedule"))
	}
	body.Dates, body.Amounts, err = row.Format().Schedule(text)
	return body, row.Fail(column, err)
}
