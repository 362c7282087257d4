package wire

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/repricer/repricer/internal/market/quote"
)

// ErrUnknownLayout is the error of a packed frame whose ids the reader has not been sent.
var ErrUnknownLayout = errors.New("packed frame's ids have not come yet; they follow a snapshot, or within seconds")

// Unpacker reads the frames of one subscription, plain or packed, and remembers the ids of the packed. It
// must be given every frame, in order. The zero value is ready, for one goroutine.
type Unpacker struct {
	table layoutTable

	ids, reasons []string
	hashed       []byte
}

// packedFields are those of a packed frame that are not scalars of any frame. The columns are parts of the message.
type packedFields struct {
	digest uint64
	hasIDs bool

	numbers                          [quote.Columns][]byte
	method, status, exercise, reason []byte
}

// Decode replaces f with what Frame.Decode makes of the plain frame of the same
// quotes. After ErrUnknownLayout, f has the frame's scalars and no rows.
func (u *Unpacker) Decode(f *Frame, body []byte, now time.Time) error {
	if !isPacked(body) {
		return f.Decode(body)
	}
	f.reset()
	fields, err := u.read(f, body)
	if err != nil {
		return err
	}
	current, err := u.layoutOf(&fields, u.table.of(f.Underlying, now))
	if err != nil {
		return err
	}
	f.ID = append(f.ID, current.ids...)
	if err := fields.checkLengths(len(f.ID)); err != nil {
		return err
	}
	return fields.expand(f, u.reasons)
}

// read puts the scalars in f, and the ids and the reasons in u.
func (u *Unpacker) read(f *Frame, body []byte) (packedFields, error) {
	var fields packedFields
	r, err := newReader(body, maxOutputBytes)
	if err != nil {
		return fields, err
	}
	u.reasons = u.reasons[:0]
	hasLayout := false
	for key := range r.fields("message") {
		switch string(key) {
		case "version":
			if version := r.count("version"); version != packedVersion {
				r.fail("packed frame has version %d, and this program reads only %d; upgrade it", version, packedVersion)
			}
		case "layout":
			hasLayout = true
			fields.digest = r.natural("layout", math.MaxUint64)
		case "id":
			fields.hasIDs = true
			u.ids = r.textColumn("id", u.ids)
		case "reasons":
			u.reasons = r.textColumn("reasons", u.reasons)
		default:
			fields.readOther(r, f, key)
		}
	}
	r.require("layout", hasLayout)
	return fields, r.finish()
}

func (p *packedFields) readOther(r *reader, f *Frame, key []byte) {
	switch string(key) {
	case "method":
		p.method = r.bytes("method")
	case "status":
		p.status = r.bytes("status")
	case "exercise":
		p.exercise = r.bytes("exercise")
	case "reason":
		p.reason = r.bytes("reason")
	default:
		if column, known := columnNamed(key); known {
			p.numbers[column] = r.bytes(column.String())
		} else {
			f.decodeOther(r, key)
		}
	}
}

func (u *Unpacker) layoutOf(fields *packedFields, recent *recentLayouts) (*layout, error) {
	known := recent.use(func(l layout) bool { return l.digest == fields.digest })
	if known != nil && (!fields.hasIDs || slices.Equal(known.ids, u.ids)) {
		return known, nil
	}
	if !fields.hasIDs {
		return nil, ErrUnknownLayout
	}
	var digest uint64
	digest, u.hashed = digestOf(u.ids, u.hashed)
	if digest != fields.digest {
		return nil, errors.New("packed frame's layout is not the digest of its ids")
	}
	return recent.add(digest, u.ids), nil
}

// checkLengths wants one entry in each column, or one for each row. Only status must be there.
func (p *packedFields) checkLengths(rows int) error {
	fits := func(column []byte, width int) bool {
		return len(column) == 0 || len(column) == rows*width || rows > 0 && len(column) == width
	}
	ok := rows == 0 || len(p.status) > 0
	ok = ok && fits(p.status, codeBytes) && fits(p.method, codeBytes) && fits(p.exercise, codeBytes)
	ok = ok && fits(p.reason, indexBytes)
	for _, column := range p.numbers {
		ok = ok && fits(column, numberBytes)
	}
	if !ok {
		return fmt.Errorf("packed frame's columns do not fit its %d ids", rows)
	}
	return nil
}

// expand gives f's columns an entry for each of its ids.
func (p *packedFields) expand(f *Frame, reasons []string) error {
	rows := len(f.ID)
	for column, entries := range p.numbers {
		f.Numbers[column] = broadcast(unpackNumbers(f.Numbers[column], entries), rows)
	}
	return errors.Join(
		lookUp(&f.Method, "method", p.method, codeBytes, methodNames, rows),
		lookUp(&f.Status, "status", p.status, codeBytes, statusNames, rows),
		lookUp(&f.Exercise, "exercise", p.exercise, codeBytes, []bool{false, true}, rows),
		lookUp(&f.Reason, "reason", p.reason, indexBytes, reasons, rows))
}

func unpackNumbers(dst []float64, entries []byte) []float64 {
	length := len(entries) / numberBytes
	dst = slices.Grow(dst[:0], length)[:length]
	copy(memoryOf(dst), entries)
	swapIfBigEndian(memoryOf(dst), numberBytes)
	for i, value := range dst {
		if !isFinite(value) {
			dst[i] = math.NaN()
		}
	}
	return dst
}

// lookUp fills a column with the values that its entries are the indexes of.
func lookUp[T any](column *[]T, field string, entries []byte, width int, values []T, rows int) error {
	length := len(entries) / width
	found := slices.Grow((*column)[:0], length)[:length]
	for i := range found {
		index := uint32(entries[i*width])
		if width == indexBytes {
			index = binary.LittleEndian.Uint32(entries[i*width:])
		}
		if index >= uint32(len(values)) {
			return fmt.Errorf("packed frame's %s has the unknown code %d", field, index)
		}
		found[i] = values[index]
	}
	*column = broadcast(found, rows)
	return nil
}

// broadcast repeats a column's entry for every row, if it has just one.
func broadcast[T any](column []T, rows int) []T {
	if len(column) != 1 {
		return column
	}
	column = slices.Grow(column, rows-1)[:rows]
	for filled := 1; filled < rows; filled *= 2 {
		copy(column[filled:], column[:filled])
	}
	return column
}
