// Package pricing prices rows with the columns of a price file, and gives the
// results in desk units. Files and the service's price request share it.
package pricing

import (
	"cmp"
	"strings"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/text/parse"
)

// Row is one option with its market.
type Row struct {
	ID                  string
	Type                engine.Type
	Style               engine.Style
	Spot, Strike, Years float64
	Rate, Yield, Vol    Term
	Dividends           []engine.Dividend
	Payoff              market.Payoff
	// Premium is the option's market price. Without a vol, the row is priced at
	// the vol that Premium implies.
	Premium            float64
	HasVol, HasPremium bool
	// Bid and Ask are the two sides of Premium, if it has them. The rows of one Underlying lend each other vols.
	Bid, Ask   market.Number
	Underlying string
	// Err, if set, is why the row could not be read. It is passed on to the Result.
	Err error
}

// Term is a flat Value or, if it has pillars, a curve.
type Term struct {
	Value         float64
	Years, Values []float64
}

// ParseTerm reads a rate, yield or vol: one value, or years:value pairs.
func ParseTerm(text string) (term Term, err error) {
	if strings.Contains(text, ":") {
		term.Years, term.Values, err = parse.Format{}.Pairs(text, true)
	} else {
		term.Value, err = parse.Format{}.Fraction(text)
	}
	return term, err
}

// ParseDividends reads years:cash pairs.
func ParseDividends(text string) ([]engine.Dividend, error) {
	years, amounts, err := parse.Format{}.Pairs(text, false)
	return Dividends(years, amounts), err
}

// Dividends pairs times, in years, with cash amounts.
func Dividends(years, amounts []float64) []engine.Dividend {
	var schedule []engine.Dividend
	for i, t := range years {
		schedule = append(schedule, engine.Dividend{Years: t, Amount: amounts[i]})
	}
	return schedule
}

var errNoVol error = &engine.InputError{Input: engine.InputVol, Reason: "is missing, and there is no premium in its place"}

// Option returns the standard option that the engine prices for the row, or the reason why it is not
// valid. Curves give their values to expiry, and are kept too if exactCurves.
func (r *Row) Option(exactCurves bool) (engine.Option, error) {
	if r.Err != nil {
		return engine.Option{}, r.Err
	}
	if !r.HasVol && !r.HasPremium {
		return engine.Option{}, errNoVol
	}
	if err := engine.InputYears.Check(r.Years); err != nil {
		return engine.Option{}, err
	}
	o := engine.Option{Type: r.Type, Style: r.Style, Spot: r.Spot, Strike: r.Strike, Years: r.Years, Dividends: r.Dividends}
	var curves engine.Curves
	var rateErr, yieldErr, volErr error
	o.Rate, curves.Rate, rateErr = r.Rate.resolve(engine.InputRate, r.Years)
	o.Yield, curves.Yield, yieldErr = r.Yield.resolve(engine.InputYield, r.Years)
	if r.HasVol {
		o.Vol, curves.Vol, volErr = r.Vol.resolve(engine.InputVol, r.Years)
	}
	if err := cmp.Or(rateErr, yieldErr, volErr); err != nil {
		return engine.Option{}, err
	}
	if exactCurves && curves != (engine.Curves{}) {
		o.Curves = new(curves)
	}
	if err := cmp.Or(o.Validate(), r.Payoff.Check(r.Strike)); err != nil {
		return o, err
	}
	r.Payoff.Apply(&o)
	return o, nil
}

// resolve returns the value to a time, and the curve if there is one.
func (t Term) resolve(input engine.Input, years float64) (float64, *engine.Curve, error) {
	if len(t.Years) == 0 && len(t.Values) == 0 {
		return t.Value, nil, nil
	}
	curve, err := engine.NewCurve(input, t.Years, t.Values)
	if err != nil {
		return 0, nil, err
	}
	return curve.At(years), curve, nil
}
