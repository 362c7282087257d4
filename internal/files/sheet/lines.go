package sheet

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/repricer/repricer/internal/text/clean"
)

// The limits that keep memory bounded whatever the input.
const (
	// A line past maxLineBytes spoils its row. One past endlessBytes ends the file.
	maxLineBytes   = 1 << 20
	endlessBytes   = 16 << 20
	maxRecordLines = 100
)

var (
	errOpenQuote = errors.New(`a cell opens with a quote mark (") that is not closed at its end`)
	errLongLine  = fmt.Errorf("the line is longer than %d MiB", maxLineBytes>>20)
)

type line struct {
	text    string
	number  int
	tooLong bool // text is then empty
}

// lines splits text at LF, CRLF or CR, and can look ahead. It stands in for
// encoding/csv, which lets one stray quote swallow all the rows after it.
type lines struct {
	scanner *bufio.Scanner
	ahead   []line
	count   int
	ended   bool
	// overflow is how many bytes of the present line have been thrown away.
	overflow int
}

func newLines(r io.Reader) *lines {
	l := &lines{scanner: bufio.NewScanner(r)}
	l.scanner.Buffer(make([]byte, 64<<10), 2*maxLineBytes)
	l.scanner.Split(l.split)
	return l
}

func (l *lines) split(data []byte, atEOF bool) (advance int, token []byte, err error) {
	end := lineEnd(data)
	switch {
	case end < 0 && l.scanner.Err() != nil: // A line cut short by a failed read could pass for a whole one.
		return 0, nil, l.scanner.Err()
	case end < 0 && atEOF && (len(data) > 0 || l.overflow > 0):
		return len(data), data, nil
	case end < 0 && l.overflow+len(data) > endlessBytes:
		return 0, nil, errorAt(l.count+1, fmt.Errorf("%w, and seems to have no end", errLongLine))
	case end < 0 && len(data) > maxLineBytes:
		l.overflow += len(data)
		return len(data), nil, nil
	case end < 0, data[end] == '\r' && end == len(data)-1 && !atEOF:
		return 0, nil, nil
	case bytes.HasPrefix(data[end:], []byte("\r\n")):
		return end + 2, data[:end], nil
	}
	return end + 1, data[:end], nil
}

// lineEnd is bytes.IndexAny for CR and LF, but fast on a long line.
func lineEnd(data []byte) int {
	const step = 4 << 10
	for from := 0; from < len(data); from += step {
		part := data[from:min(from+step, len(data))]
		end := bytes.IndexByte(part, '\n')
		if end >= 0 {
			part = part[:end]
		}
		if cr := bytes.IndexByte(part, '\r'); cr >= 0 {
			end = cr
		}
		if end >= 0 {
			return from + end
		}
	}
	return -1
}

// peek returns the line i places ahead. It is false at the end of the input.
func (l *lines) peek(i int) (line, bool) {
	for len(l.ahead) <= i {
		if l.ended || !l.scanner.Scan() {
			l.ended = true
			return line{}, false
		}
		l.count++
		next := line{number: l.count, tooLong: l.overflow > 0 || len(l.scanner.Bytes()) > maxLineBytes}
		if !next.tooLong {
			next.text = l.scanner.Text()
		}
		l.ahead = append(l.ahead, next)
		l.overflow = 0
	}
	return l.ahead[i], true
}

// err is why the lines ended early, or nil.
func (l *lines) err() error { return l.scanner.Err() }

func (l *lines) drop(n int) { l.ahead = l.ahead[:copy(l.ahead, l.ahead[n:])] }

// record is the cells of one row, or the reason why it has none.
type record struct {
	cells       []string
	line, bytes int
	err         error
	// header and title are those of the table that it is in.
	header *header
	title  string
}

// record takes the next row, which spans lines where a quoted cell does. A row
// with broken quoting costs only its first line.
func (l *lines) record(separator byte) (record, bool) {
	first, ok := l.peek(0)
	if !ok {
		return record{}, false
	}
	if first.tooLong {
		l.drop(1)
		return record{line: first.number, err: errLongLine}, true
	}
	text, used := first.text, 1
	cells, state := splitCells(text, separator)
	whole := cells
	for state == quoteOpen && used < maxRecordLines && len(text) < maxLineBytes {
		next, ok := l.peek(used)
		if !ok || next.tooLong {
			break
		}
		text, used = text+"\n"+next.text, used+1
		whole, state = splitCells(text, separator)
	}
	if state != quotesClosed {
		l.drop(1)
		return record{cells: cells, line: first.number, bytes: len(first.text), err: errOpenQuote}, true
	}
	l.drop(used)
	return record{cells: whole, line: first.number, bytes: len(text)}, true
}

type quoting uint8

const (
	quotesClosed quoting = iota
	quoteOpen
	quoteBroken
)

// splitCells returns the trimmed cells of text, as far as its quoting is sound.
func splitCells(text string, separator byte) ([]string, quoting) {
	cells := make([]string, 0, strings.Count(text, string(rune(separator)))+1)
	for {
		var quoted string
		// ="00123" is how exports keep a spreadsheet from changing a cell.
		rest, isQuoted := strings.CutPrefix(strings.TrimPrefix(strings.TrimLeft(text, " "), "="), `"`)
		if isQuoted {
			end := closingQuote(rest)
			if end < 0 {
				return cells, quoteOpen
			}
			quoted, text = strings.ReplaceAll(rest[:end], `""`, `"`), rest[end+1:]
		}
		end := strings.IndexByte(text, separator)
		cell := text
		if end >= 0 {
			cell = text[:end]
		}
		if isQuoted {
			if clean.Trim(cell) != "" {
				return cells, quoteBroken
			}
			cell = quoted
		}
		cells = append(cells, clean.Trim(cell))
		if end < 0 {
			return cells, quotesClosed
		}
		text = text[end+1:]
	}
}

// closingQuote returns the index of the first quote that is not doubled, or -1.
func closingQuote(text string) int {
	for i := 0; i < len(text); i++ {
		if text[i] != '"' {
			continue
		}
		if i+1 == len(text) || text[i+1] != '"' {
			return i
		}
		i++
	}
	return -1
}
