package sheet

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/text/charset"
	"github.com/repricer/repricer/internal/text/clean"
	"github.com/repricer/repricer/internal/text/parse"
)

var errEmpty = errors.New("the value is missing")

// Error says where in a file something is wrong.
type Error struct {
	Line int
	// Column is empty when the whole line is at fault.
	Column string
	Err    error
}

func (e *Error) Error() string {
	if e.Column == "" {
		return fmt.Sprintf("line %d: %v", e.Line, e.Err)
	}
	return fmt.Sprintf("line %d, column %s: %v", e.Line, e.Column, e.Err)
}

func (e *Error) Unwrap() error { return e.Err }

// errorAt blames a whole line. It returns nil for nil.
func errorAt(line int, err error) error {
	if err == nil {
		return nil
	}
	return &Error{Line: line, Err: err}
}

// Row is one row of a table. It stays valid after the Reader moves on, and any
// goroutine may read it. Its methods fail with an *Error, also on an empty cell
// unless they say otherwise: ask Has first about optional values.
type Row struct {
	// Line is where the row starts in the file, counted from 1. Bytes is about its size there.
	Line, Bytes int
	// Err is set if the row could not be split into cells. Reading a value then returns it too.
	Err error
	// Title is the last line that stood alone above the row, such as the name of its section.
	Title  string
	cells  []string
	header *header
	view   *view
	reader *Reader
}

// Has reports whether the file has the column and this row has something in it.
func (r Row) Has(column string) bool { return r.cell(column) != "" }

// Heading returns the column's heading above this row, or "" if its table has none.
func (r Row) Heading(column string) string { return r.header.heading(r.view, column) }

// Side is the call or the put of a line that has both. Otherwise it is 0.
func (r Row) Side() engine.Type { return r.view.side }

// Shared reports whether a column serves both the call and the put of a line.
func (r Row) Shared(column string) bool { return r.view.side != 0 && r.view.columns[column].side == 0 }

// Word returns a cell in lower case, for comparison with known words.
func (r Row) Word(column string) string { return strings.ToLower(r.Plain(column)) }

// Plain is Word in the letter case of the file, for text that a message may quote.
func (r Row) Plain(column string) string { return clean.Plain(r.cell(column)) }

// Choice is Word if the cell has one of the words, and otherwise Plain.
func (r Row) Choice(column string, words ...string) string {
	if word := r.Word(column); slices.Contains(words, word) {
		return word
	}
	return r.Plain(column)
}

// Flag reads a cell that says yes or no. pandas writes 1.0 and 0.0 in a column that has gaps.
func (r Row) Flag(column string) (yes, isFlag bool) {
	switch r.Word(column) {
	case "1", "1.0", "true", "t", "yes", "y":
		return true, true
	case "0", "0.0", "false", "f", "no", "n":
		return false, true
	}
	return false, false
}

// FirstText returns the row's first cell that is not empty, under whatever heading.
func (r Row) FirstText() string {
	text, _ := firstText(r.cells)
	return text
}

// Unread yields the heading and the text of each cell that is in no column, and is not empty.
func (r Row) Unread() iter.Seq2[string, string] {
	return func(yield func(heading, text string) bool) {
		for _, i := range r.header.unread {
			if i < len(r.cells) && r.cells[i] != "" && !yield(clean.Plain(r.header.cells[i]), clean.Plain(r.cells[i])) {
				return
			}
		}
	}
}

// HasPairs reports whether the cell holds years:value pairs and not a lone value.
func (r Row) HasPairs(column string) bool { return strings.Contains(r.cell(column), ":") }

// Fail places err in a column of this row. It returns nil for nil.
func (r Row) Fail(column string, err error) error {
	if err == nil {
		return nil
	}
	return &Error{r.Line, column, err}
}

// Text returns a cell as trimmed, composed UTF-8, or "" if it is empty or
// absent. It undoes the guard that AppendText puts on formulas. On a malformed
// row it returns what it can, so that the row can be named in a report.
func (r Row) Text(column string) (string, error) {
	text := r.cell(column)
	if !utf8.ValidString(text) {
		decoded, plausible := clean.Western(text)
		if !plausible {
			return "", r.Fail(column, fmt.Errorf("%s is in an unknown code page; %s, or name its code page with --encoding", clean.Quote(text), charset.Fix))
		}
		r.reader.westernLine.CompareAndSwap(0, int64(r.Line))
		text = clean.Trim(decoded)
	}
	return readText(text), r.Err
}

// Number reads a cell as Format.Number does.
func (r Row) Number(column string) (float64, error) {
	if r.inPercent(column) && r.Err == nil {
		return 0, r.Fail(column, errors.New("the heading says percent, but an amount is needed"))
	}
	return read(r, column, r.reader.format.Number)
}

// Fraction reads a cell as Format.Fraction does. Under a heading such as
// "vol (%)", a bare number is a percentage.
func (r Row) Fraction(column string) (float64, error) {
	return read(r, column, r.formatOf(column).Fraction)
}

// Pairs reads a cell as Format.Pairs does. An empty cell has no pairs.
func (r Row) Pairs(column string, fractions bool) (years, values []float64, err error) {
	if r.Err != nil {
		return nil, nil, r.Err
	}
	if r.inPercent(column) && !fractions {
		return nil, nil, r.Fail(column, errors.New("the heading says percent, but amounts are needed"))
	}
	years, values, err = r.formatOf(column).Pairs(r.cell(column), fractions)
	return years, values, r.Fail(column, err)
}

// Time reads a cell as Format.Time does.
func (r Row) Time(column string) (parse.Moment, error) { return read(r, column, r.reader.format.Time) }

// Type reads a cell as market.ParseType does.
func (r Row) Type(column string) (engine.Type, error) { return read(r, column, market.ParseType) }

// Style reads a cell as market.ParseStyle does.
func (r Row) Style(column string) (engine.Style, error) { return read(r, column, market.ParseStyle) }

// OptionalNumber is Number for a cell that may be empty.
func (r Row) OptionalNumber(column string) (market.Number, error) {
	if !r.Has(column) {
		return market.Number{}, r.Err
	}
	value, err := r.Number(column)
	return market.Some(value), err
}

// Format returns the conventions of the row's file, for values within a cell.
func (r Row) Format() parse.Format { return r.reader.format }

func read[T any](r Row, column string, convert func(string) (T, error)) (value T, err error) {
	text, err := r.value(column)
	if err != nil {
		return value, err
	}
	value, err = convert(text)
	return value, r.Fail(column, err)
}

func (r Row) value(column string) (string, error) {
	if r.Err != nil {
		return "", r.Err
	}
	if text := r.cell(column); text != "" {
		return text, nil
	}
	return "", r.Fail(column, errEmpty)
}

func (r Row) cell(column string) string {
	at, ok := r.view.columns[column]
	if !ok || at.index >= len(r.cells) || at.sparse && isPlaceholder(r.cells[at.index]) {
		return ""
	}
	return r.cells[at.index]
}

func isPlaceholder(cell string) bool {
	if cell == "" || cell[0] >= '0' && cell[0] <= '9' {
		return false
	}
	switch strings.ToLower(clean.Plain(cell)) {
	case "-", "--", "---", ".", "n/a", "na", "#n/a", "nan", "nat", "<na>", "null", "none", "<empty>":
		return true
	}
	return false
}

// hasOwnCells reports whether a call or a put has anything of its own in the line.
func (r Row) hasOwnCells() bool {
	for _, at := range r.view.columns {
		if at.side == r.view.side && at.index < len(r.cells) && r.cells[at.index] != "" {
			return true
		}
	}
	return false
}

func (r Row) inPercent(column string) bool { return r.view.columns[column].percent }

func (r Row) formatOf(column string) parse.Format {
	if r.inPercent(column) {
		return r.reader.format.InPercent()
	}
	return r.reader.format
}
