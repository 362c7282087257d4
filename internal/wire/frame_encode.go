package wire

import (
	"slices"
	"strings"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/market/quote"
)

// QuoteEncoder turns sets of quotes into messages. It reuses its memory and
// allocates nothing per option, so each goroutine needs its own.
type QuoteEncoder struct {
	Subjects Subjects
	Encoding Encoding

	body, subjects []byte
	ends           []int
	packed         packedScratch
}

// Send takes one message, as (*nats.Conn).Publish does. It must not keep the body.
type Send func(subject string, body []byte) error

// Chain sends a repricing on its chain subject, in parts of at most limit bytes.
func (e *QuoteEncoder) Chain(f *quote.Set, limit int, send Send) error {
	e.cut(f, e.Encoding, limit)
	subject := e.Subjects.Chain(f.Underlying)
	start := 0
	for i, end := range e.ends {
		part := f.Slice(start, end)
		part.Publish = nil
		start = end
		e.body = appendFrame(e.body[:0], e.Encoding, &part, i+1, len(e.ends), "")
		if err := send(subject, e.body); err != nil {
			return err
		}
	}
	return nil
}

// cut sets ends to the row that ends each part. An empty set has one part.
func (e *QuoteEncoder) cut(f *quote.Set, encoding Encoding, limit int) {
	e.ends = e.ends[:0]
	for end := 0; end < f.Len() || len(e.ends) == 0; {
		end += rowsThatFit(f, end, encoding, limit)
		e.ends = append(e.ends, end)
	}
}

// Options sends each row of a repricing on the option's own subject.
func (e *QuoteEncoder) Options(f *quote.Set, send Send) error {
	// All the subjects are cut from one string.
	prefix := strings.TrimSuffix(e.Subjects.OptionsOf(f.Underlying), "*")
	e.subjects, e.ends = e.subjects[:0], e.ends[:0]
	for _, id := range f.ID {
		e.subjects = appendEscaped(append(e.subjects, prefix...), id)
		e.ends = append(e.ends, len(e.subjects))
	}
	subjects, start := string(e.subjects), 0

	// The scalars are the same for every row, so they are written once.
	head := newWriter(e.body[:0], e.Encoding)
	message := head.openWideMap()
	head.scalars(f)
	for row, end := range e.ends {
		w := head
		if !w.json {
			w.buf[message.at] = 0 // the last row's count of fields
		}
		w.row(f, row)
		w.closeMap(message)
		head.buf, e.body = w.buf[:len(head.buf)], w.buf
		if err := send(subjects[start:end], w.message()); err != nil {
			return err
		}
		start = end
	}
	return nil
}

// AppendSnapshot appends a page of a snapshot, with as many of the rows as fit
// in limit bytes. If some do not, or more follow them, next is the last id sent.
func AppendSnapshot(dst []byte, encoding Encoding, f *quote.Set, more bool, limit int) []byte {
	rows, next := rowsThatFit(f, 0, encoding, limit), ""
	if rows > 0 && (more || rows < f.Len()) {
		next = f.ID[rows-1]
	}
	page := f.Slice(0, rows)
	return appendFrame(dst, encoding, &page, 1, 1, next)
}

// rowsThatFit says how many rows from start on are sure to fit in a frame of
// limit bytes, but at least one if any is left.
func rowsThatFit(f *quote.Set, start int, encoding Encoding, limit int) int {
	const (
		// Every key, and every scalar but the two names, at its longest in JSON.
		keysAndScalars = 630
		// The longest method, status and publish, and the framing of five strings.
		words      = len("deterministic") + len("waiting") + len("option") + 5*5
		jsonNumber = len("-0.00012345678901234567,") + 1
	)
	perNumber, size := doubleBytes, func(text string) int { return len(text) }
	if encoding == JSON {
		perNumber, size = jsonNumber, jsonLength
	}
	perRow := words
	if f.Exercise != nil {
		perRow += len("false,")
	}
	for _, values := range f.Numbers {
		if values != nil {
			perRow += perNumber
		}
	}
	room := limit - keysAndScalars - size(f.Underlying)
	for row := start; row < f.Len(); row++ {
		idBytes := size(f.ID[row])
		room -= perRow + idBytes
		if f.Reason != nil {
			room -= size(f.Reason[row])
		}
		// The last id may be sent again, as next.
		if room < idBytes {
			return max(row-start, 1)
		}
	}
	return f.Len() - start
}

// jsonLength is an upper bound on the bytes of text once it is escaped.
func jsonLength(text string) int {
	length := len(text)
	for _, r := range text {
		if r < ' ' || r == '"' || r == '\\' || r == '\ufffd' {
			length += len(`u0000`)
		}
	}
	return length
}

func appendFrame(dst []byte, encoding Encoding, f *quote.Set, part, parts int, next string) []byte {
	w := newWriter(dst, encoding)
	message := w.openWideMap()
	w.scalars(f)
	w.key("part").count(part)
	w.key("parts").count(parts)
	w.textField("next", next)
	w.columns(f)
	// Whoever merges a snapshot with chain frames must know which rows those will not update.
	if slices.Contains(f.Publish, market.PublishOption) {
		w.key("publish").openList(f.Len())
		for _, publish := range f.Publish {
			w.string(publish.String())
		}
		w.closeList()
	}
	w.closeMap(message)
	return w.message()
}

func (w *writer) scalars(f *quote.Set) {
	w.key("underlying").string(f.Underlying)
	w.key("spot").float(f.Spot)
	w.key("ts").nanoseconds(f.Time)
	w.key("tick_ts").nanoseconds(f.TickTime)
	w.key("epoch").natural(f.Epoch)
	w.key("seq").natural(f.Seq)
	w.key("count").count(f.Count)
	if f.SplitFactor != 0 {
		w.key("split_factor").float(f.SplitFactor)
	}
}

func (w *writer) nanoseconds(unix int64) {
	if unix > 0 {
		w.natural(uint64(unix))
	} else {
		w.null()
	}
}

func (w *writer) columns(f *quote.Set) {
	w.key("id").optionalStrings(f.ID)
	w.numberColumns(f, 0, quote.FirstAppended)
	writeWords(w.key("method"), f.Method, (*writer).method)
	writeWords(w.key("status"), f.Status, func(w *writer, status quote.Status) { w.string(status.String()) })
	if f.Reason != nil {
		w.key("reason").optionalStrings(f.Reason)
	}
	w.numberColumns(f, quote.FirstAppended, quote.Columns)
	if f.Exercise != nil {
		w.key("exercise").openList(f.Len())
		for _, exercise := range f.Exercise {
			w.boolean(exercise)
		}
		w.closeList()
	}
}

// writeWords writes a column of a few words. It spells each only once, and then copies it in one move.
func writeWords[Code ~uint8](w *writer, codes []Code, spell func(*writer, Code)) {
	const kinds, longest = 8, 16
	var words [kinds][longest]byte
	var lengths [kinds]int
	w.openList(len(codes))
	w.buf = slices.Grow(w.buf, longest*len(codes))
	for _, code := range codes {
		start := len(w.buf)
		if code < kinds && lengths[code] > 0 && cap(w.buf)-start >= longest {
			*(*[longest]byte)(w.buf[start : start+longest]) = words[code]
			w.buf = w.buf[:start+lengths[code]]
			continue
		}
		spell(w, code)
		if word := w.buf[start:]; code < kinds && len(word) <= longest {
			lengths[code] = copy(words[code][:], word)
		}
	}
	w.closeList()
}

func (w *writer) numberColumns(f *quote.Set, from, to quote.Column) {
	for column := from; column < to; column++ {
		if values := f.Numbers[column]; values != nil || column < quote.FirstOptional {
			w.key(column.String()).floats(values)
		}
	}
}

func (w *writer) row(f *quote.Set, row int) {
	w.key("id").string(f.ID[row])
	// Of the options in a frame, only those with a market price have its columns.
	sent := quote.FirstOptional
	optional := f.Numbers[sent:quote.FirstSecondOrder]
	hasReason := f.Reason != nil && f.Reason[row] != ""
	if optional[0] != nil && (hasReason || anyFinite(optional, row)) {
		sent = quote.FirstSecondOrder
	}
	for column := range min(sent, quote.FirstAppended) {
		w.key(column.String()).float(f.Numbers[column][row])
	}
	w.key("method").method(f.Method[row])
	w.key("status").string(f.Status[row].String())
	if f.Reason != nil {
		w.textField("reason", f.Reason[row])
	}
	for column := quote.FirstAppended; column < quote.Columns; column++ {
		if column < sent || column >= quote.FirstSecondOrder && f.Numbers[column] != nil {
			w.key(column.String()).float(f.Numbers[column][row])
		}
	}
	if f.Exercise != nil && f.Exercise[row] {
		w.key("exercise").boolean(true)
	}
}

func anyFinite(columns [][]float64, row int) bool {
	return slices.ContainsFunc(columns, func(column []float64) bool { return isFinite(column[row]) })
}

func (w *writer) method(method engine.Method) {
	if method == engine.MethodNone {
		w.null()
	} else {
		w.string(method.String())
	}
}

func (w *writer) optionalStrings(texts []string) {
	w.openList(len(texts))
	for _, text := range texts {
		w.optionalString(text)
	}
	w.closeList()
}
