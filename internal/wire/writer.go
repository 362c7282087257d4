package wire

import (
	"encoding/binary"
	"math"
	"slices"
	"strconv"

	"github.com/tinylib/msgp/msgp"
	"github.com/vmihailenco/msgpack/v5/msgpcode"

	"github.com/repricer/repricer/internal/market/quote"
)

// writer appends one message in either encoding without allocating. In JSON
// every value is followed by a comma, which a closing bracket then replaces.
type writer struct {
	buf  []byte
	json bool
	// keys counts the fields of the innermost open map.
	keys int
}

func newWriter(dst []byte, encoding Encoding) writer { return writer{buf: dst, json: encoding == JSON} }

// message returns the bytes, once the outermost map is closed.
func (w *writer) message() []byte {
	if w.json {
		return w.buf[:len(w.buf)-1]
	}
	return w.buf
}

// openedMap is what closeMap needs to fill in a msgpack map's length.
type openedMap struct{ at, outerKeys, mostKeys int }

// openMap starts a map of at most 15 fields.
func (w *writer) openMap() openedMap {
	opened := openedMap{len(w.buf), w.keys, int(msgpcode.FixedMapMask)}
	w.keys = 0
	if w.json {
		w.buf = append(w.buf, '{')
	} else {
		w.buf = append(w.buf, msgpcode.FixedMapLow)
	}
	return opened
}

// A frame's fields, of which about 20 are not numbers, must fit.
const _ uint8 = uint8(quote.Columns) + 20

// openWideMap starts a map of at most 255 fields.
func (w *writer) openWideMap() openedMap {
	if w.json {
		return w.openMap()
	}
	w.buf = append(w.buf, msgpcode.Map16, 0, 0)
	opened := openedMap{len(w.buf) - 1, w.keys, math.MaxUint8}
	w.keys = 0
	return opened
}

func (w *writer) closeMap(opened openedMap) {
	switch {
	case w.json:
		w.closeJSON('}')
	case w.keys > opened.mostKeys:
		panic("wire: a map has more fields than its header can count")
	default:
		w.buf[opened.at] |= byte(w.keys)
	}
	w.keys = opened.outerKeys
}

func (w *writer) openList(length int) {
	if w.json {
		w.buf = append(w.buf, '[')
	} else {
		w.buf = msgp.AppendArrayHeader(w.buf, uint32(length))
	}
}

func (w *writer) closeList() {
	if w.json {
		w.closeJSON(']')
	}
}

func (w *writer) closeJSON(bracket byte) {
	if last := len(w.buf) - 1; w.buf[last] == ',' {
		w.buf = w.buf[:last]
	}
	w.buf = append(w.buf, bracket, ',')
}

// key starts a field, whose name is under 32 plain letters.
func (w *writer) key(name string) *writer {
	w.keys++
	if w.json {
		w.buf = append(w.buf, '"')
		w.buf = append(w.buf, name...)
		w.buf = append(w.buf, '"', ':')
	} else {
		w.buf = append(w.buf, msgpcode.FixedStrLow|byte(len(name)))
		w.buf = append(w.buf, name...)
	}
	return w
}

func (w *writer) null() {
	if w.json {
		w.buf = append(w.buf, "null,"...)
	} else {
		w.buf = msgp.AppendNil(w.buf)
	}
}

func (w *writer) boolean(value bool) {
	if w.json {
		w.buf = append(strconv.AppendBool(w.buf, value), ',')
	} else {
		w.buf = msgp.AppendBool(w.buf, value)
	}
}

// float writes the shortest form that reads back exactly, or nil for NaN and infinities.
func (w *writer) float(value float64) {
	switch {
	case !isFinite(value):
		w.null()
	case w.json:
		format := byte('f')
		if size := math.Abs(value); size != 0 && (size < 1e-4 || size >= 1e15) {
			format = 'e'
		}
		w.buf = strconv.AppendFloat(w.buf, value, format, -1, 64)
		w.buf = append(w.buf, ',')
	default:
		w.buf = msgp.AppendFloat64(w.buf, value)
	}
}

// statedFloat is float for a field that has a default. Nil would get that default, so a
// value that is not finite goes out in a form that the service rejects.
func (w *writer) statedFloat(value float64) {
	switch {
	case isFinite(value):
		w.float(value)
	case w.json:
		w.string(strconv.FormatFloat(value, 'g', -1, 64))
	default:
		w.buf = msgp.AppendFloat64(w.buf, value)
	}
}

func (w *writer) floats(values []float64) {
	w.openList(len(values))
	if !w.json {
		values = w.doubles(values)
	}
	for _, value := range values {
		w.float(value)
	}
	w.closeList()
}

// doubles is the quick way through a msgpack column, twice as fast as msgp. It stops at the first
// value that does not exist, and returns the values from there on.
func (w *writer) doubles(values []float64) []float64 {
	w.buf = slices.Grow(w.buf, len(values)*doubleBytes)
	free, n := w.buf[len(w.buf):cap(w.buf)], 0
	for ; n < len(values) && len(free) >= doubleBytes && isFinite(values[n]); n++ {
		free[0] = msgpcode.Double
		binary.BigEndian.PutUint64(free[1:], math.Float64bits(values[n]))
		free = free[doubleBytes:]
	}
	w.buf = w.buf[:len(w.buf)+n*doubleBytes]
	return values[n:]
}

// natural keeps to three of msgpack's widths, which are all that the released Python example reads.
func (w *writer) natural(value uint64) {
	switch {
	case w.json:
		w.buf = strconv.AppendUint(w.buf, value, 10)
		w.buf = append(w.buf, ',')
	case value <= uint64(msgpcode.PosFixedNumHigh):
		w.buf = append(w.buf, byte(value))
	case value <= math.MaxUint32:
		w.buf = binary.BigEndian.AppendUint32(append(w.buf, msgpcode.Uint32), uint32(value))
	default:
		w.buf = binary.BigEndian.AppendUint64(append(w.buf, msgpcode.Uint64), value)
	}
}

func (w *writer) count(value int) { w.natural(uint64(max(value, 0))) }

// string never writes a length of 16 bits, for the same reason as natural.
func (w *writer) string(text string) {
	switch {
	case w.json:
		w.jsonString(text)
	case len(text) <= math.MaxUint8:
		w.buf = msgp.AppendString(w.buf, text)
	default:
		w.buf = binary.BigEndian.AppendUint32(append(w.buf, msgpcode.Str32), uint32(len(text)))
		w.buf = append(w.buf, text...)
	}
}

// optionalString writes nil for the empty string.
func (w *writer) optionalString(text string) {
	if text == "" {
		w.null()
	} else {
		w.string(text)
	}
}

func (w *writer) strings(texts []string) {
	w.openList(len(texts))
	for _, text := range texts {
		w.string(text)
	}
	w.closeList()
}

// textField writes a field unless it is empty.
func (w *writer) textField(field, text string) {
	if text != "" {
		w.key(field).string(text)
	}
}
