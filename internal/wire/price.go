package wire

import (
	"fmt"
	"strings"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/market/pricing"
)

// maxPriceRows bounds the options of one price request.
const maxPriceRows = 20_000

// DecodePrice reads a price request. A row that cannot be read has its Err set;
// the error is for a request that fails as a whole.
func DecodePrice(body []byte) ([]pricing.Row, error) {
	r, err := newRequestReader(body)
	if err != nil {
		return nil, err
	}
	var rows []pricing.Row
	for key := range r.fields("message") {
		if string(key) != "options" {
			r.skip()
			continue
		}
		rows = make([]pricing.Row, r.list("options", maxPriceRows))
		outer := r.takeError()
		for i := range rows {
			r.priceRow(&rows[i])
			rows[i].Err = r.takeError()
		}
		r.check(outer)
	}
	r.require("options", rows != nil)
	if err := r.finish(); err != nil {
		return nil, err
	}
	return rows, nil
}

func (r *reader) priceRow(row *pricing.Row) {
	var hasType, hasSpot, hasStrike, hasRate, hasYield, hasYears bool
	var deliverable, cash market.Number
	var underlyingType string
	for key := range r.fields("option") {
		switch string(key) {
		case "id":
			row.ID = r.rowID()
		case "type":
			row.Type, hasType = parsed(r, "type", market.ParseType), true
		case "style":
			row.Style = parsed(r, "style", market.ParseStyle)
		case "spot":
			row.Spot, hasSpot = r.float("spot"), true
		case "strike":
			row.Strike, hasStrike = r.float("strike"), true
		case "years":
			row.Years, hasYears = r.float("years"), true
		case "premium":
			row.Premium, row.HasPremium = r.float("premium"), true
		case "rate":
			row.Rate, hasRate = r.term("rate")
		case "yield":
			row.Yield, hasYield = r.term("yield")
		case "vol":
			row.Vol, row.HasVol = r.term("vol")
		case "dividends":
			row.Dividends = r.dividends()
		case "deliverable":
			deliverable = market.Some(r.float("deliverable"))
		case "cash":
			cash = market.Some(r.float("cash"))
		case "underlying_type":
			underlyingType = r.string("underlying_type")
		default:
			r.skip()
		}
	}
	r.require("type", hasType)
	r.require("spot", hasSpot)
	r.require("strike", hasStrike)
	r.require("rate", hasRate)
	payoff, err := market.NewPayoff(deliverable, cash, underlyingType, row.Strike)
	r.check(err)
	row.Payoff = payoff
	r.require("yield", hasYield || payoff.On == market.OnFuture)
	r.require("vol or premium", row.HasVol || row.HasPremium)
	r.require("years", hasYears)
}

func (r *reader) rowID() string {
	id := r.string("id")
	if id != "" {
		r.check(market.CheckName("id", id))
	}
	return clip(id, market.MaxNameBytes)
}

// parsed reads a string that is written as in a price file.
func parsed[T any](r *reader, field string, parse func(string) (T, error)) T {
	value, err := parse(r.string(field))
	if err != nil {
		r.fail("%s: %w", field, err)
	}
	return value
}

// term reads a number, a cell of a price file, or pillars. An empty cell is not present.
func (r *reader) term(field string) (term pricing.Term, present bool) {
	switch r.peek() {
	case kindText:
		term = parsed(r, field, func(text string) (pricing.Term, error) {
			present = strings.TrimSpace(text) != ""
			if !present {
				return pricing.Term{}, nil
			}
			return pricing.ParseTerm(text)
		})
		return term, present
	case kindMap, kindList:
		term.Years, term.Values = r.pillars(field, "values")
		if len(term.Years) == 0 {
			r.fail("%s curve has no pillars", field)
		}
	default:
		term.Value = r.float(field)
	}
	return term, true
}

func (r *reader) dividends() []engine.Dividend {
	if r.peek() == kindText {
		return parsed(r, "dividends", pricing.ParseDividends)
	}
	years, amounts := r.pillars("dividends", "amounts")
	var dividends []engine.Dividend
	for i := range years {
		dividends = append(dividends, engine.Dividend{Years: years[i], Amount: amounts[i]})
	}
	return dividends
}

// pillars reads {years: [], <valuesKey>: []} or [[years, value], ...] as two
// slices of equal length.
func (r *reader) pillars(field, valuesKey string) (years, values []float64) {
	if r.peek() == kindMap {
		for key := range r.fields(field) {
			switch string(key) {
			case "years":
				years = r.floatList(field + " years")
			case valuesKey:
				values = r.floatList(field + " " + valuesKey)
			default:
				r.skip()
			}
		}
		r.require(field+" years", years != nil)
		if len(years) != len(values) {
			r.fail("%s has unequal lengths: %d years and %d %s", field, len(years), len(values), valuesKey)
			return nil, nil
		}
		return years, values
	}
	for range r.list(field, maxPoints) {
		if pair := r.floatList("an entry of " + field); len(pair) == 2 {
			years, values = append(years, pair[0]), append(values, pair[1])
		} else {
			r.fail("an entry of %s is not a pair of years and value", field)
		}
	}
	return years, values
}

// AppendPrice appends a price request.
func AppendPrice(dst []byte, encoding Encoding, rows []pricing.Row) []byte {
	w := newWriter(dst, encoding)
	message := w.openMap()
	w.key("options").openList(len(rows))
	for i := range rows {
		w.priceRow(&rows[i])
	}
	w.closeList()
	w.closeMap(message)
	return w.message()
}

func (w *writer) priceRow(row *pricing.Row) {
	option := w.openMap()
	w.textField("id", row.ID)
	w.key("type").string(row.Type.String())
	w.key("style").string(row.Style.String())
	w.key("spot").float(row.Spot)
	w.key("strike").float(row.Strike)
	w.key("years").float(row.Years)
	w.key("rate").term(row.Rate)
	w.key("yield").term(row.Yield)
	if row.HasVol {
		w.key("vol").term(row.Vol)
	}
	if row.HasPremium {
		w.key("premium").statedFloat(row.Premium)
	}
	if payoff := row.Payoff; !payoff.Standard() {
		w.key("deliverable").statedFloat(payoff.Units())
		w.key("cash").statedFloat(payoff.Cash)
		w.key("underlying_type").string(payoff.On.String())
	}
	if len(row.Dividends) > 0 {
		w.key("dividends").openList(len(row.Dividends))
		for _, dividend := range row.Dividends {
			w.floats([]float64{dividend.Years, dividend.Amount})
		}
		w.closeList()
	}
	w.closeMap(option)
}

func (w *writer) term(term pricing.Term) {
	if len(term.Years)+len(term.Values) == 0 {
		w.float(term.Value)
		return
	}
	curve := w.openMap()
	w.key("years").floats(term.Years)
	w.key("values").floats(term.Values)
	w.closeMap(curve)
}

// replyTooLarge starts a refusal that clients act on, so it must stay as released.
const replyTooLarge = "the reply would have"

// WantsFewerRows reports whether a price request was refused for the size of its reply.
func (e *RefusalError) WantsFewerRows() bool { return strings.HasPrefix(e.Reason, replyTooLarge) }

// AppendPriceReply appends the results as a frame's columns or, if they need
// more than limit bytes, an error that says how many would fit.
func AppendPriceReply(dst []byte, encoding Encoding, results []pricing.Result, limit int) []byte {
	w := newWriter(dst, encoding)
	message := w.openWideMap()
	quotes := pricing.SetOf(results)
	w.columns(&quotes)
	w.closeMap(message)
	reply := w.message()
	if size := len(reply) - len(dst); size > limit {
		fitting := max(1, len(results)*limit/size*9/10) // a tenth less, since rows differ in size
		return AppendError(dst, encoding, fmt.Errorf(
			"%s %d bytes, more than the server's limit of %d: send about %d options a request",
			replyTooLarge, size, limit, fitting))
	}
	return reply
}
