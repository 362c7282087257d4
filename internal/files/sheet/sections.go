package sheet

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/repricer/repricer/internal/market/listed"
	"github.com/repricer/repricer/internal/text/parse"
)

// maxMargins is how many lines of title, and how many remarks, are kept.
const maxMargins = 12

// fewestColumns is how many known headings make a line the start of another table.
const fewestColumns = 2

// sections follows a file from table to table, and tells its rows from everything else.
type sections struct {
	*vocabulary
	source *lines
	header *header
	// title is the last line that stood alone.
	title string
	// afterBreak is set by a blank line, and titled by a title, until the next table or row.
	afterBreak, titled bool
	// inForeign is set within a table of something else.
	inForeign bool
	// remarks are the first few titles and remarks between the rows.
	remarks []string
	// skippedLines are the first few that the user is told were passed over, and skipped counts them all.
	skippedLines []int
	skipped      int
}

// next returns the next row of a table. It passes over empty rows, comments, code fences and repeats of the header.
func (s *sections) next() (record, bool) {
	for {
		next, ok := s.source.record(s.header.separator)
		if !ok {
			return next, false
		}
		if s.isRow(next) {
			s.afterBreak, s.titled = false, false
			next.header, next.title = s.header, s.title
			return next, true
		}
	}
}

func (s *sections) isRow(r record) bool {
	if r.err != nil {
		return !s.inForeign
	}
	first := r.cells[0]
	switch {
	case !slices.ContainsFunc(r.cells, hasText):
		s.afterBreak = true
		s.inForeign = s.inForeign && s.header.tag != ""
		return false
	case len(r.cells) == 1 && (strings.HasPrefix(first, "# ") || strings.HasPrefix(first, "```")):
		return false
	case slices.Equal(r.cells, s.header.cells):
		s.inForeign = false
		return false
	case !s.Sections:
		return true
	case s.header.tag != "":
		return s.isTaggedRow(r)
	case s.startsTable(r):
		return false
	case s.inForeign:
		s.skip(r)
		return false
	}
	return !s.takeAside(r)
}

// isTaggedRow reads a line of a statement, which starts with its section and then Header, Data or Total.
func (s *sections) isTaggedRow(r record) bool {
	if isTagged(r.cells, "Header") {
		s.enter(s.match(r.cells, ""), r)
	}
	isOther := slices.ContainsFunc([]string{"Header", "Total", "SubTotal", "Notes"}, func(kind string) bool { return isTagged(r.cells, kind) })
	return !s.inForeign && (isTagged(r.cells, "Data") || r.cells[0] == s.header.tag && !isOther)
}

func (s *sections) startsTable(r record) bool {
	if !looksLikeHeader(r.cells) {
		return false
	}
	h := s.match(r.cells, s.title)
	announced := s.titled && s.afterBreak
	if h.known() < fewestColumns && !announced {
		return false
	}
	s.enter(h, r)
	if s.inForeign {
		s.skip(r)
	}
	return true
}

func (s *sections) enter(h *header, r record) {
	s.afterBreak, s.titled = false, false
	s.inForeign = !h.fits() && !s.nearlyFits(h)
	if !s.inForeign {
		h.err = cmp.Or(h.err, h.lack())
		h.separator, h.line = s.header.separator, r.line
		s.header = h
	}
}

// takeAside reports whether a line is a title, a remark, or a label with its value.
func (s *sections) takeAside(r record) bool {
	const (
		proseWords = 5
		// In a narrower table, a line with one or two cells may well be a row.
		wideTable = 4
	)
	text, filled := firstText(r.cells)
	if filled > 2 || len(s.header.cells) == 1 || listed.IsSymbol(text) {
		return false
	}
	words := len(strings.Fields(text))
	setApart := s.afterBreak && len(s.header.cells) >= wideTable
	switch {
	case filled == 1 && (s.headerFollows() || isDateInWords(text)):
	case filled == 1 && (setApart || words >= proseWords), setApart && words > 1:
		s.skip(r)
	default:
		return false
	}
	if filled == 1 {
		s.title, s.titled = text, true
	}
	if len(s.remarks) < maxMargins {
		s.remarks = append(s.remarks, text)
	}
	return true
}

func (s *sections) headerFollows() bool {
	next, _ := s.source.peek(0)
	cells, _ := splitCells(next.text, s.header.separator)
	return looksLikeHeader(cells) && s.match(cells, "").known() >= fewestColumns
}

func (s *sections) skip(r record) {
	const mostNamed = 5
	s.skipped++
	if len(s.skippedLines) < mostNamed {
		s.skippedLines = append(s.skippedLines, r.line)
	}
}

// note says what was skipped, or is empty.
func (s *sections) note() string {
	if s.skipped == 0 {
		return ""
	}
	numbers := strings.ReplaceAll(strings.Trim(fmt.Sprint(s.skippedLines), "[]"), " ", ", ")
	if more := s.skipped - len(s.skippedLines); more > 0 {
		numbers += fmt.Sprintf(" and %d more", more)
	}
	return "skipped as remarks, or as tables of something else: line " + numbers
}

func hasText(cell string) bool { return cell != "" }

// firstText also counts the cells that say something. Nasdaq fills its empty rows with False.
func firstText(cells []string) (text string, filled int) {
	for _, cell := range slices.Backward(cells) {
		if cell != "" && !strings.EqualFold(cell, "false") {
			text = cell
			filled++
		}
	}
	return text, filled
}

func isDateInWords(text string) bool {
	_, err := parse.Format{}.Time(text)
	return err == nil && strings.Contains(text, " ")
}

var numberShape = regexp.MustCompile(`^[-+($€£' ]*[\d.,]*\d[\d.,/:%) -]*$`)

func isNumber(cell string) bool {
	return cell != "" && cell[len(cell)-1] <= '9' && numberShape.MatchString(cell)
}

// isMostlyNumbers is a quick way past the rows above a header, which may itself have a few numbers.
func isMostlyNumbers(cells []string) bool {
	numbers := 0
	for _, cell := range cells {
		if isNumber(cell) {
			numbers++
		}
	}
	return 4*numbers > 3*len(cells)
}

func looksLikeHeader(cells []string) bool {
	isDigits := func(cell string) bool { return cell != "" && strings.Trim(cell, "0123456789.") == "" }
	if slices.ContainsFunc(cells, isDigits) || slices.ContainsFunc(cells, isNumber) {
		return false
	}
	_, filled := firstText(cells)
	return filled >= 2 && !slices.ContainsFunc(cells, listed.IsSymbol)
}
