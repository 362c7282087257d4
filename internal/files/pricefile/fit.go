package pricefile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/repricer/repricer/internal/files/optionrow"
	"github.com/repricer/repricer/internal/files/sheet"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/market/pricing"
	"github.com/repricer/repricer/internal/market/quote"
	"github.com/repricer/repricer/internal/surface"
)

// maxFitRows bounds a file that is fitted, since that is held in memory.
const maxFitRows = 200_000

// Fit is the surface of one underlying at one time.
type Fit struct {
	Underlying string
	Time       time.Time
	Chain      surface.Chain
	// Dates name the chain's expiries, and IDs their quotes.
	Dates []string
	IDs   [][]string
	surface.Surface

	// rows has the file's row of each of the chain's quotes.
	rows [][]*fitRow
}

// fitRow is an option on its way from the file to the output.
type fitRow struct {
	line
	input   entry
	cells   sheet.Row
	forward market.Number
}

// Fit fits each underlying of the file, and writes one line of CSV for each option at its fitted vol and yield.
func (j Job) Fit(ctx context.Context, file optionrow.Source, out io.Writer) ([]*Fit, Summary, error) {
	in, err := j.openInputs(file, (*inputs).leaveYieldAndVol)
	if err != nil {
		return nil, Summary{}, err
	}
	rows, fits, err := readChains(in)
	if err != nil {
		return nil, Summary{}, err
	}
	fitter, err := surface.NewFitter(j.Settings.Engine)
	if err != nil {
		return nil, Summary{}, err
	}
	for _, fit := range fits {
		if err := ctx.Err(); err != nil {
			return nil, Summary{}, err
		}
		fit.run(fitter)
	}
	summary := Summary{Rows: len(rows), Notes: in.Notes()}
	text := appendHeader(nil, nil, "type", "strike", "expiry", "bid", "ask", "forward")
	for _, r := range rows {
		if r.Err != nil {
			summary.Failed++
			summary.FirstFailure = cmp.Or(summary.FirstFailure, locate(r.Err, r.cells))
		}
		text = r.appendTo(text)
	}
	_, err = out.Write(text)
	return fits, summary, err
}

// readChains puts each row that can be priced into the chain of its underlying and time.
func readChains(in *inputs) (rows []*fitRow, fits []*Fit, err error) {
	type chainKey struct {
		underlying string
		at         int64
	}
	chains := map[chainKey]*Fit{}
	reader := rowReader{inputs: in}
	for len(rows) <= maxFitRows {
		cells, err := in.Next()
		if errors.Is(err, io.EOF) {
			return rows, fits, nil
		} else if err != nil {
			return nil, nil, err
		}
		r := &fitRow{input: reader.read(cells), cells: cells}
		r.caveat = r.input.warning
		rows = append(rows, r)
		option, err := r.input.Option(false)
		r.Result = pricing.Result{ID: r.input.ID, Option: option}
		if err := cmp.Or(err, r.checkFittable()); err != nil {
			r.Fail(err)
			continue
		}
		at, _ := reader.time(cells) // it has been read once
		key := chainKey{r.input.Underlying, at.UnixNano()}
		if chains[key] == nil {
			chains[key] = &Fit{Underlying: r.input.Underlying, Time: at, Chain: surface.Chain{Spot: r.input.Spot, Dividends: option.Dividends}}
			fits = append(fits, chains[key])
		}
		chains[key].add(r)
	}
	return nil, nil, fmt.Errorf("the file has more than %d options; fit one underlying and day at a time", maxFitRows)
}

func (r *fitRow) checkFittable() error {
	switch {
	case r.input.Payoff.On == market.OnFuture:
		return r.cells.Fail("underlying_type", errors.New("a future has no yield to imply; use repricer price"))
	case r.input.Years <= 0:
		return r.cells.Fail("years", errors.New("no time is left"))
	}
	return nil
}

func (f *Fit) add(r *fitRow) {
	o := &r.Option
	if !slices.Equal(o.Dividends, f.Chain.Dividends) {
		r.Fail(r.cells.Fail("dividends", errors.New("differ from those of the underlying's first row")))
		return
	}
	i := slices.IndexFunc(f.Chain.Expiries, func(e surface.Expiry) bool { return e.Years == o.Years && e.Rate == o.Rate })
	if i < 0 {
		i = len(f.rows)
		f.Chain.Expiries = append(f.Chain.Expiries, surface.Expiry{Years: o.Years, Rate: o.Rate})
		f.Dates = append(f.Dates, r.date())
		f.rows = append(f.rows, nil)
		f.IDs = append(f.IDs, nil)
	}
	units := r.input.Payoff.Units()
	q := surface.Quote{
		Type:   o.Type,
		Style:  o.Style,
		Strike: o.Strike,
		Bid:    r.input.Bid.Value / units,
		Ask:    r.input.Ask.Value / units,
		Aside:  !r.input.Payoff.Standard(),
	}
	f.Chain.Expiries[i].Quotes = append(f.Chain.Expiries[i].Quotes, q)
	f.rows[i] = append(f.rows[i], r)
	f.IDs[i] = append(f.IDs[i], r.ID)
}

func (r *fitRow) date() string {
	if r.input.expiry.IsZero() {
		return fmt.Sprintf("%.4g years", r.input.Years)
	}
	return r.input.expiry.Format(time.DateOnly)
}

// run fits the chain, and gives its rows their results.
func (f *Fit) run(fitter *surface.Fitter) {
	var err error
	f.Surface, err = fitter.Fit(f.Chain)
	for i, rows := range f.rows {
		for at, r := range rows {
			if err != nil {
				r.Fail(err)
			} else {
				r.takeFit(&f.Slices[i], at)
			}
		}
	}
}

func (r *fitRow) takeFit(slice *surface.Slice, at int) {
	switch slice.Status {
	case surface.Failed:
		r.Fail(errors.New("its expiry could not be fitted: " + slice.Reason))
		return
	case surface.Borrowed:
		r.caveat = errors.New(surface.BorrowedRemark + slice.Reason)
	default:
	}
	r.Numbers = quote.EmptyRow()
	r.Option = slice.Options[at]
	r.Take(new(slice.Results[at]), &r.input.Row)
	r.forward = market.Some(slice.Forward)
}

func (r *fitRow) appendTo(dst []byte) []byte {
	dst = r.line.appendTo(dst, r.cells, nil)
	dst = append(dst, ',')
	if r.input.Type != 0 {
		dst = append(dst, r.input.Type.String()...)
	}
	dst = appendOptional(dst, market.Number{Value: r.input.Strike, Set: r.input.Strike != 0})
	dst = append(dst, ',')
	if !r.input.expiry.IsZero() {
		dst = r.input.expiry.AppendFormat(dst, time.RFC3339)
	}
	return append(appendOptional(dst, r.input.Bid, r.input.Ask, r.forward), '\n')
}

func appendOptional(dst []byte, numbers ...market.Number) []byte {
	for _, n := range numbers {
		dst = append(dst, ',')
		if n.Set {
			dst = sheet.AppendNumber(dst, n.Value)
		}
	}
	return dst
}
