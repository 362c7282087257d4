package sheet

import (
	"cmp"
	"errors"
	"strings"

	"github.com/repricer/repricer/internal/market/listed"
	"github.com/repricer/repricer/internal/text/clean"
)

const separators = ",;\t|"

// The limits of the search for a header.
const (
	// maxTitleLines counts lines of text. A statement may have its positions below thousands of trades.
	maxTitleLines, maxLeadingLines = 100, 100_000
	maxLeadingBytes                = 16 << 20
	maxColumns                     = 1024
	maxHeadingBytes                = 100
	// A header of weakColumns or fewer may be chance. It must be within maxTitleLines,
	// and gives way to a better one within rivalLines.
	weakColumns, rivalLines = 2, 10
)

// search is the state of the hunt for a file's first header.
type search struct {
	*vocabulary
	source *lines
	// leading has the first few lines of text above the header, and above is the last one.
	leading []string
	above   string
	seen    int
	// isStatement is set once another table has been seen.
	isStatement bool
	// closest is the line that came nearest to being the header.
	closest *header
}

// find takes the lines up to and including the first one that has every required column.
func (s *search) find() (*header, error) {
	for size := 0; size < maxLeadingBytes && (s.seen < maxTitleLines || s.isStatement); {
		next, ok := s.source.peek(0)
		if !ok || next.number > maxLeadingLines {
			break
		}
		if h := s.bareList(next); h != nil {
			return h, nil
		}
		s.source.drop(1)
		size += len(next.text)
		if next.tooLong {
			size += maxLineBytes
		}
		if clean.Trim(next.text) == "" && !next.tooLong {
			continue
		}
		h := s.bestReading(next)
		s.seen++
		if !s.accepts(h) {
			s.passOver(next.text, h)
			continue
		}
		if s.hasNearMiss() {
			break
		}
		return h, errorAt(h.line, h.err)
	}
	return nil, s.failure()
}

// accepts reports whether a line's reading, which may be nil, is a header and not chance.
func (s *search) accepts(h *header) bool {
	return h != nil && h.fits() && (h.known() > weakColumns || s.seen <= maxTitleLines && !s.hasRival(h))
}

// passOver notes a line above the header, with its reading or nil.
func (s *search) passOver(text string, h *header) {
	if h != nil && !h.foreign && len(h.missing) > 0 && (s.closest == nil || isCloser(h, s.closest)) {
		s.closest = h
	}
	startsTable := h != nil && h.known() >= fewestColumns && looksLikeHeader(h.cells)
	s.isStatement = s.isStatement || startsTable || isTagged(strings.SplitN(text, ",", 3), "Header")
	s.above = text
	if len(s.leading) < maxMargins {
		s.leading = append(s.leading, text)
	}
}

// hasNearMiss reports whether a table has been passed over that is too like the wanted one to ignore.
func (s *search) hasNearMiss() bool { return s.closest != nil && s.nearlyFits(s.closest) }

// bareList returns a header for a file whose first text is an option.
func (s *search) bareList(first line) *header {
	if s.Bare == "" || len(s.leading) > 0 || !listed.IsSymbol(strings.Trim(clean.Trim(first.text), `"`)) {
		return nil
	}
	h := s.match([]string{s.Bare}, "")
	h.separator = '\t' // some spellings have a comma or a bar
	h.line = first.number
	return h
}

// bestReading reads a line under whichever separator finds the most. It is nil if none finds a column.
func (s *search) bestReading(l line) (best *header) {
	for i, separator := range []byte(separators) {
		if i > 0 && strings.IndexByte(l.text, separator) < 0 {
			continue
		}
		cells, _ := splitCells(l.text, separator)
		if isTagged(cells, "Data") || isMostlyNumbers(cells) {
			continue
		}
		h := s.match(cells, s.above)
		h.separator, h.line = separator, l.number
		if h.known() > 0 && (best == nil || isCloser(h, best)) {
			best = h
		}
	}
	return best
}

func isCloser(a, b *header) bool {
	return cmp.Or(cmp.Compare(len(a.missing), len(b.missing)), cmp.Compare(b.known(), a.known())) < 0
}

// hasRival catches a title such as "Symbol,ACME", which has all that some layouts require.
func (s *search) hasRival(h *header) bool {
	for i := range rivalLines {
		next, ok := s.source.peek(i)
		if !ok || listed.IsSymbol(strings.Trim(next.text, `"`)) {
			break
		}
		if rival := s.bestReading(next); rival != nil && rival.fits() && rival.known() > h.known() && looksLikeHeader(rival.cells) {
			return true
		}
	}
	return false
}

func (s *search) failure() error {
	switch {
	case s.source.err() != nil:
		return s.source.err()
	case len(s.leading) == 0:
		return errors.New("the file is empty; it needs a header with the columns " + listChoices(s.Required))
	case s.closest == nil:
		return errors.New("no header found; it needs the columns " + listChoices(s.Required) + ", separated by commas, semicolons or tabs")
	}
	return errorAt(s.closest.line, s.closest.lack())
}
