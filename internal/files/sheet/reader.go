package sheet

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"sync/atomic"

	"github.com/repricer/repricer/internal/text/clean"
	"github.com/repricer/repricer/internal/text/parse"
)

// How far a Reader looks ahead to learn a file's conventions.
const (
	sampleRows  = 1000
	sampleBytes = 1 << 20
)

// Reader streams the rows of a table in bounded memory.
type Reader struct {
	sections sections
	// header is the file's first.
	header  *header
	margins []string
	format  parse.Format
	// ahead has the rows that were read but not yet returned.
	ahead []Row
	// unitBytes is the size in the file of an ASCII character.
	unitBytes int
	// width is how many cells a row may have before it is suspect, even if the rest are empty.
	width int
	// westernLine is a line whose text was taken as Windows-1252, or 0.
	westernLine atomic.Int64
	orderLine   int // the line that showed the order of day and month, or 0
}

// NewReader finds the header in r, below any title, and learns the file's separator, decimal
// mark and date order from it and from the first rows. It reads text, or an .xlsx workbook.
func NewReader(r io.Reader, layout Layout, format FileFormat) (*Reader, error) {
	words, err := newVocabulary(layout, format.Columns)
	if err != nil {
		return nil, err
	}
	text, unitBytes, err := words.decode(r, format)
	if err != nil {
		return nil, err
	}
	hunt := search{vocabulary: words, source: newLines(text)}
	first, err := hunt.find()
	if err != nil {
		return nil, err
	}
	aboveCells, _ := splitCells(hunt.above, first.separator)
	title, _ := firstText(aboveCells)
	reader := &Reader{
		sections:  sections{vocabulary: words, source: hunt.source, header: first, title: title},
		header:    first,
		format:    format.Format.Format,
		unitBytes: unitBytes,
	}
	if err := reader.takeSample(); err != nil {
		return nil, err
	}
	reader.margins = slices.Concat(hunt.leading, reader.sections.remarks)
	reader.learnFormat()
	return reader, reader.checkUnits()
}

func (v *vocabulary) decode(r io.Reader, format FileFormat) (text io.Reader, unitBytes int, err error) {
	buffered := bufio.NewReader(r)
	start, err := buffered.Peek(len(zipMark))
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return nil, 0, err
	case string(start) == zipMark:
		table, err := v.workbookText(buffered, format.Sheet)
		return bytes.NewReader(table), 1, err
	case format.Sheet != "":
		return nil, 0, errors.New("--sheet is for a workbook, and this file is text")
	}
	return format.Encoding.Decode(buffered)
}

func (r *Reader) takeSample() error {
	var sample []record
	chosenErr := r.sections.checkChosen(r.header)
	for size := 0; len(sample) < sampleRows && size < sampleBytes; {
		next, ok := r.sections.next()
		if !ok {
			break
		}
		sample = append(sample, next)
		size += next.bytes
		if chosenErr != nil && r.sections.checkChosen(next.header) == nil {
			chosenErr = nil // another table has the headings
		}
	}
	r.learnWidth(sample)
	for _, sampled := range sample {
		r.ahead = r.appendRows(r.ahead, sampled)
	}
	return errorAt(r.header.line, chosenErr)
}

// checkUnits refuses a row of units that says percent. Were it only a bad row,
// 0.5 below it would still be read as 50%.
func (r *Reader) checkUnits() error {
	if len(r.ahead) == 0 {
		return nil
	}
	first := r.ahead[0]
	for _, name := range r.sections.Values {
		if cell := first.cell(name); cell != "" && percentHeading.ReplaceAllString(cell, "") == "" {
			return first.Fail(name, fmt.Errorf("this is a row of units; remove it, and head a column of percentages %q", name+" (%)"))
		}
	}
	return nil
}

func (r *Reader) learnFormat() {
	var decimal parse.Decimal
	for _, row := range r.ahead {
		for _, name := range r.sections.Values {
			cell, _ := row.value(name) // An unusable cell is empty, and shows nothing.
			decimal |= parse.DecimalShown(cell)
		}
	}
	if r.format.Decimal == 0 {
		if r.header.separator != ',' {
			r.format = r.format.DoubtingPoint()
		}
		r.format = r.format.WithDecimal(decimal)
	}
	r.LearnDateOrder(func(row Row) (order parse.DateOrder) {
		for _, name := range r.sections.Values {
			cell, _ := row.value(name)
			order |= parse.OrderShown(cell)
		}
		return order
	})
}

// LearnDateOrder takes the order of day and month that the first rows show, unless it is known. Call it before Next.
func (r *Reader) LearnDateOrder(shown func(Row) parse.DateOrder) {
	if r.format.DateOrder != 0 {
		return
	}
	var order parse.DateOrder
	for _, row := range r.ahead {
		order |= shown(row)
		if order != 0 && r.orderLine == 0 {
			r.orderLine = row.Line
		}
	}
	r.format.DateOrder = order
}

// learnWidth allows trailing separators where they cannot hide a number that an
// unquoted comma has split: when every row has them, or the last column is never empty.
func (r *Reader) learnWidth(sample []record) {
	r.width = maxLineBytes
	last := len(r.header.cells) - 1
	isLast := func(name string) bool { return r.header.has(name) && r.header.views[0].columns[name].index == last }
	if r.header.separator != ',' || slices.ContainsFunc(r.sections.Required, isLast) {
		return
	}
	for _, sampled := range sample {
		if sampled.header == r.header {
			r.width = min(r.width, max(len(sampled.cells), last+1))
		}
	}
}

// Has reports whether the file's first table has a column.
func (r *Reader) Has(column string) bool { return r.header.has(column) }

// Paired reports whether a row of the first table has both a call and a put.
func (r *Reader) Paired() bool { return len(r.header.views) > 1 }

// Heading returns a column's heading in the first table, or "" if it has none.
func (r *Reader) Heading(column string) string { return r.header.heading(&r.header.views[0], column) }

// Chosen reports whether the user has said which heading a column has.
func (r *Reader) Chosen(column string) bool {
	_, chosen := r.sections.chosen[column]
	return chosen
}

// Sample yields the first rows. Call it before Next, which returns them again.
func (r *Reader) Sample() iter.Seq[Row] { return slices.Values(r.ahead) }

// Margins yields the cells of the first lines above the header, and then the remarks among the first rows.
func (r *Reader) Margins() iter.Seq[[]string] {
	return func(yield func([]string) bool) {
		for _, text := range r.margins {
			text, _ = clean.Western(text)
			if cells, _ := splitCells(text, r.header.separator); len(cells) > 0 && !yield(cells) {
				return
			}
		}
	}
}

// Next returns the next row that is not empty, or io.EOF after the last. A call and a put on one
// line are two rows. Any other error is a failure to read; a malformed row is returned, with its Err.
func (r *Reader) Next() (Row, error) {
	if len(r.ahead) == 0 {
		next, ok := r.sections.next()
		if err := r.sections.source.err(); !ok && err != nil {
			return Row{}, err
		} else if !ok {
			return Row{}, io.EOF
		}
		if len(next.header.views) == 1 {
			return r.row(next, 0), nil
		}
		r.ahead = r.appendRows(nil, next)
	}
	row := r.ahead[0]
	r.ahead = r.ahead[1:]
	return row, nil
}

// Notes says what was inferred, in the rows read so far, that the user may want to check.
func (r *Reader) Notes() []string {
	var notes []string
	if line := r.westernLine.Load(); line != 0 {
		notes = append(notes, fmt.Sprintf("line %d is not UTF-8 and was read as Windows-1252; --encoding names another code page", line))
	}
	if order := r.format.DateOrder; r.orderLine != 0 && order != parse.OrderMixed {
		notes = append(notes, fmt.Sprintf("dates were read in the order %s, as line %d shows", order, r.orderLine))
	}
	if note := r.sections.note(); note != "" {
		notes = append(notes, note)
	}
	return notes
}

// appendRows leaves out a side whose own cells are all empty, since a strike may have only a call or only a put.
func (r *Reader) appendRows(rows []Row, from record) []Row {
	first := len(rows)
	for side := range from.header.views {
		if row := r.row(from, side); row.Err == nil && row.hasOwnCells() {
			rows = append(rows, row)
		}
	}
	if len(rows) == first {
		return append(rows, r.row(from, 0))
	}
	for i := range rows[first:] {
		rows[first+i].Bytes /= len(rows) - first
	}
	return rows
}

func (r *Reader) row(from record, side int) Row {
	h := from.header
	row := Row{Line: from.line, Bytes: (from.bytes + 1) * r.unitBytes, Title: from.title, cells: from.cells, header: h, view: &h.views[side], reader: r}
	cells, headings := len(from.cells), len(h.cells)
	switch {
	case from.err != nil:
		row.Err = errorAt(from.line, from.err)
	case h.err != nil:
		row.Err = errorAt(h.line, h.err)
	case cells > headings && (cells > r.width && h == r.header || slices.ContainsFunc(from.cells[headings:], hasText)):
		row.Err = errorAt(from.line, fmt.Errorf(
			"the row has %d cells but the header has %d; put quotes around any value that contains %q", cells, headings, h.separator))
	}
	return row
}
