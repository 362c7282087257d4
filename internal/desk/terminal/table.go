// Package terminal lays out text tables and redraws them on a terminal.
package terminal

import (
	"math"
	"strconv"
	"strings"

	"github.com/rivo/uniseg"

	"github.com/repricer/repricer/internal/text/clean"
)

// Missing is shown for a value that does not exist.
const Missing = "-"

const gap = "  "

// Style is the look of a line on a terminal.
type Style uint8

// The styles.
const (
	Plain Style = iota
	Heading
	Dim
	Warning
)

// Line is one line of text. Screen makes it safe to print.
type Line struct {
	Text  string
	Style Style
}

// Column describes one column of a Table.
type Column struct {
	Title string
	// Left aligns the column as text rather than as numbers.
	Left bool
	// Spare marks a column that a narrow terminal can do without; the highest goes first.
	Spare int
}

// Table is rows of cells under column titles.
type Table struct {
	Columns []Column
	rows    [][]string
	styles  []Style
}

// Add appends a row with one cell for each column.
func (t *Table) Add(style Style, cells ...string) {
	safe := make([]string, len(cells))
	for i, cell := range cells {
		safe[i] = clean.Printable(cell)
	}
	t.rows = append(t.rows, safe)
	t.styles = append(t.styles, style)
}

// Lines returns the titles and then the rows, without the spare columns that
// do not fit the width. A width of 0 is unlimited.
func (t *Table) Lines(width int) []Line {
	titles := make([]string, len(t.Columns))
	for i, column := range t.Columns {
		titles[i] = column.Title
	}
	widths := t.fit(width)
	lines := []Line{{t.join(titles, widths), Heading}}
	for i, row := range t.rows {
		lines = append(lines, Line{t.join(row, widths), t.styles[i]})
	}
	return lines
}

// fit returns each column's width, or 0 for one that is left out.
func (t *Table) fit(limit int) []int {
	widths := make([]int, len(t.Columns))
	total := -len(gap)
	for i, column := range t.Columns {
		widths[i] = max(1, uniseg.StringWidth(column.Title))
		for _, row := range t.rows {
			widths[i] = max(widths[i], uniseg.StringWidth(row[i]))
		}
		total += widths[i] + len(gap)
	}
	for limit > 0 && total > limit {
		drop, spare := 0, 0
		for i, column := range t.Columns {
			if widths[i] > 0 && column.Spare > spare {
				drop, spare = i, column.Spare
			}
		}
		if spare == 0 {
			break
		}
		total -= widths[drop] + len(gap)
		widths[drop] = 0
	}
	return widths
}

func (t *Table) join(cells []string, widths []int) string {
	var line strings.Builder
	for i, cell := range cells {
		if widths[i] == 0 {
			continue
		}
		padding := strings.Repeat(" ", widths[i]-uniseg.StringWidth(cell))
		if t.Columns[i].Left {
			line.WriteString(cell + padding + gap)
		} else {
			line.WriteString(padding + cell + gap)
		}
	}
	return strings.TrimRight(line.String(), " ")
}

// Fixed formats a number with the given decimals, and never as "-0.00".
func Fixed(value float64, decimals int) string {
	text := strconv.FormatFloat(value, 'f', decimals, 64)
	if strings.Trim(text, "-0.") == "" {
		return strings.TrimPrefix(text, "-")
	}
	return text
}

// Grouped is Fixed with commas between thousands.
func Grouped(value float64, decimals int) string {
	text := Fixed(value, decimals)
	first := strings.IndexAny(text, "0123456789")
	end, _, _ := strings.Cut(text, ".")
	for at := len(end) - 3; first >= 0 && at > first; at -= 3 {
		text = text[:at] + "," + text[at:]
	}
	return text
}

// Decimals returns the decimals that show a number of this size to the given significant digits.
func Decimals(size float64, digits int) int {
	const most = 12
	if size == 0 {
		return digits - 1
	}
	return min(max(digits-1-int(math.Floor(math.Log10(math.Abs(size)))), 0), most)
}
