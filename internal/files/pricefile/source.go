package pricefile

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/repricer/repricer/internal/files/sheet"
	"github.com/repricer/repricer/internal/market/pricing"
)

// source is where rows get a rate, a yield or a vol: from a column, or else from a flag. Either may be absent.
type source struct {
	column string
	flag   *pricing.Term
}

func (s source) has(cells sheet.Row) bool { return s.flag != nil || cells.Has(s.column) }

func (s source) read(cells sheet.Row) (term pricing.Term, err error) {
	switch {
	case s.flag != nil && !cells.Has(s.column):
		return *s.flag, nil
	case cells.HasPairs(s.column):
		term.Years, term.Values, err = cells.Pairs(s.column, true)
	default:
		term.Value, err = cells.Fraction(s.column)
	}
	return term, err
}

func (in *inputs) findRate() (err error) {
	in.rate, err = in.findSource("rate", in.flags.Rate, "--rate")
	return err
}

// takeYieldAndVol has them come from the file or the flags.
func (in *inputs) takeYieldAndVol() (err error) {
	in.yield, err = in.findSource("yield", in.flags.Yield, "--yield, which is 0 if there is none")
	if in.Has("underlying_type") { // a future needs none
		err = nil
	}
	return errors.Join(err, in.findVol())
}

// leaveYieldAndVol has them read as 0, until the fit finds them from the bids and asks.
func (in *inputs) leaveYieldAndVol() error {
	if !in.hasQuotes {
		return errors.New("the header has no columns bid and ask; --column NAME=HEADING maps other headings")
	}
	if in.flags.Vol != nil || in.flags.Yield != nil {
		in.Note("--vol and --yield are not used, since the fit finds them")
	}
	zero := source{flag: &pricing.Term{}}
	in.yield, in.vol = zero, zero
	return nil
}

// findSource takes a vendor's own estimate only if the user gives none.
func (in *inputs) findSource(name string, flag *pricing.Term, advice string) (source, error) {
	in.noteFallback(name, flag != nil, "--"+name)
	switch vendors := "vendor_" + name; {
	case in.Has(name) || flag != nil:
		return source{name, flag}, nil
	case in.Has(vendors):
		in.Note("the %s is from the column %s", name, in.Heading(vendors))
		return source{column: vendors}, nil
	}
	return source{column: name}, lacks(name, advice)
}

// findVol passes over a column whose heading only looks like that of the vol to price at.
func (in *inputs) findVol() error {
	heading := in.Heading("vol")
	in.vol.flag = in.flags.Vol
	switch {
	case heading == "" || in.Chosen("vol"):
		in.vol.column = "vol"
	case in.volIsVolume():
		in.Note("the column %s is taken to be volume, not volatility; --column vol=%[1]s reads it as the vol", heading)
	case in.hasQuotes && in.dated() && strings.EqualFold(heading, "volatility"):
		in.Note("the column %s is taken to be the vendor's, and is not used; --column vol=%[1]s prices at it", heading)
	default:
		in.vol.column = "vol"
	}
	hasColumn := in.vol.column != "" && heading != ""
	in.noteFallback("vol", hasColumn && in.flags.Vol != nil, "--vol")
	if hasColumn && in.hasQuotes {
		in.Note("prices are at the vol in the column %s; --column vol= prices at the mid of the bid and the ask", heading)
	}
	if hasColumn || in.flags.Vol != nil || in.Has("premium") || in.hasQuotes {
		return nil
	}
	advice := "give --vol"
	if in.Has("vendor_vol") {
		advice += fmt.Sprintf(", or --column vol=%q", in.Heading("vendor_vol"))
	}
	if in.Has("vendor_price") {
		advice += fmt.Sprintf(", or --column premium=%q", in.Heading("vendor_price"))
	}
	return errors.New("the header has no column vol or premium, nor bid and ask; " + advice)
}

// volIsVolume reports whether the heading Vol stands over whole numbers, in a file that looks like a vendor's.
func (in *inputs) volIsVolume() bool {
	const aboveAnyVol = 10
	vendors := in.hasQuotes && in.dated() || in.Has("vendor_vol") || in.Has("open_interest")
	if !strings.EqualFold(in.Heading("vol"), "vol") || in.Has("volume") {
		return false
	}
	for row := range in.Sample() {
		value, err := row.Number("vol")
		if strings.ContainsAny(row.Word("vol"), "%:") || err == nil && value != math.Trunc(value) {
			return false
		}
		vendors = vendors || in.hasQuotes && value > aboveAnyVol
	}
	return vendors
}
