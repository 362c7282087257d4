package pricefile

import (
	"cmp"
	"errors"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/files/sheet"
	"github.com/repricer/repricer/internal/market/pricing"
	"github.com/repricer/repricer/internal/market/quote"
)

// locate gives an error its line and, if an input is to blame, its column.
func locate(err error, cells sheet.Row) error {
	if _, placed := errors.AsType[*sheet.Error](err); placed {
		return err
	}
	switch bad, isInput := errors.AsType[*engine.InputError](err); {
	case isInput && bad.Input == engine.InputPremium && !cells.Has("premium"):
		return cells.Fail("", errors.New("the mid "+bad.Reason))
	case isInput:
		return cells.Fail(string(bad.Input), errors.New(bad.Reason))
	}
	return cells.Fail("", err)
}

// appendHeader appends the columns of a quote. A stream cannot know whether some
// later row will fail, so reason is always there.
func appendHeader(dst []byte, optional []quote.Column, further ...string) []byte {
	names := []string{"id"}
	for column := range quote.FirstOptional {
		names = append(names, column.String())
	}
	names = append(names, "method", "status", "reason")
	for _, column := range optional {
		names = append(names, column.String())
	}
	return sheet.AppendRow(dst, append(names, further...)...)
}

// line is one row of output.
type line struct {
	pricing.Result
	// method is that of a Review that replaced the price, or empty.
	method string
	caveat error
}

// appendTo appends the columns that are always there, and then the optional ones, with no line end.
// What does not exist is an empty cell.
func (l *line) appendTo(dst []byte, cells sheet.Row, optional []quote.Column) []byte {
	dst = sheet.AppendText(dst, l.ID)
	dst = appendNumbers(dst, l.Numbers[:quote.FirstOptional])
	dst = append(dst, ',')
	if l.Err != nil {
		dst = append(dst, ",error,"...)
	} else {
		dst = append(dst, cmp.Or(l.method, l.Method.String())...)
		dst = append(dst, ",ok,"...)
	}
	if reason := cmp.Or(l.Err, l.NoIV, l.caveat); reason != nil {
		dst = sheet.AppendText(dst, locate(reason, cells).Error())
	}
	for _, column := range optional {
		dst = appendNumbers(dst, l.Numbers[column:column+1])
	}
	return dst
}

func appendNumbers(dst []byte, numbers []float64) []byte {
	for _, number := range numbers {
		dst = sheet.AppendNumber(append(dst, ','), number)
	}
	return dst
}
