package wire

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"math"
	"sync"
)

// reader gives typed values from either encoding. Every method consumes one
// value even if it is wrong, and only the first error is kept, so a decoder
// reads straight through and one bad option does not hide the next.
type reader struct {
	source
	err error

	msgpack msgpackSource
	json    jsonSource

	// Scratch for textColumn.
	joined  []byte
	changes []textChange
}

var readers = sync.Pool{New: func() any { return new(reader) }}

// newReader checks a body's size and form, and that it is a map. The caller
// must end with finish.
func newReader(body []byte, limit int) (*reader, error) {
	if len(body) > limit {
		return nil, fmt.Errorf("message has %d bytes, more than the limit of %d", len(body), limit)
	}
	if len(body) == 0 {
		return nil, errors.New("message is empty")
	}
	r := readers.Get().(*reader)
	if EncodingOf(body) == JSON {
		r.source, r.err = &r.json, r.json.reset(body)
	} else {
		r.source, r.err = &r.msgpack, r.msgpack.reset(body)
	}
	if r.err == nil && r.peek() != kindMap {
		r.fail("message is %s, not a msgpack map or a JSON object", r.peek())
	}
	if r.err != nil {
		return nil, r.finish()
	}
	return r, nil
}

// newRequestReader is newReader for a request, where no body means no fields.
func newRequestReader(body []byte) (*reader, error) {
	switch string(bytes.TrimSpace(body)) {
	case "", "null", "\xc0":
		body = []byte("{}")
	}
	return newReader(body, MaxRequestBytes)
}

// finish releases the reader and returns its error.
func (r *reader) finish() error {
	err := r.takeError()
	r.msgpack.data, r.json.data = nil, nil
	readers.Put(r)
	return err
}

func (r *reader) takeError() error {
	err := r.err
	r.err = nil
	return err
}

func (r *reader) fail(format string, args ...any) {
	if r.err == nil {
		r.err = fmt.Errorf(format, args...)
	}
}

func (r *reader) check(err error) {
	if r.err == nil {
		r.err = err
	}
}

// expect reports whether the next value is of a kind, and consumes it if not.
func (r *reader) expect(field string, want kind) bool {
	got := r.peek()
	if got != want {
		r.fail("%s is %s, not %s", field, got, want)
		r.skip()
	}
	return got == want
}

// fields yields the keys of a map; the loop body must consume each value. A
// field that is nil counts as absent.
func (r *reader) fields(field string) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		if !r.expect(field, kindMap) {
			return
		}
		for range r.open() {
			if key, ok := r.key(); ok && !yield(key) {
				return
			}
		}
	}
}

// key reads a map's next key, or consumes an entry that no decoder could want.
func (r *reader) key() (key []byte, wanted bool) {
	if r.peek() != kindText {
		r.skip()
		r.skip()
		return nil, false
	}
	key = r.text()
	if r.peek() != kindNil {
		return key, true
	}
	r.skip()
	return nil, false
}

// list enters an array and returns its length, or consumes it and returns 0 if it is too long.
func (r *reader) list(field string, limit int) int {
	if !r.expect(field, kindList) {
		return 0
	}
	length := r.open()
	if length <= limit {
		return length
	}
	r.fail("%s has %d entries, more than the limit of %d", field, length, limit)
	for range length {
		r.skip()
	}
	return 0
}

func (r *reader) float(field string) float64 {
	if !r.expect(field, kindNumber) {
		return 0
	}
	value := r.number().float
	if !isFinite(value) {
		r.fail("%s %v is not a finite number", field, value)
		return 0
	}
	return value
}

func (r *reader) flag(field string) bool { return r.expect(field, kindBool) && r.boolean() }

// floatList reads an array of finite numbers. The result is never nil.
func (r *reader) floatList(field string) []float64 {
	values := make([]float64, r.list(field, maxPoints))
	for i := r.floats(values); i < len(values); i++ {
		failed := r.err != nil
		values[i] = r.float("")
		if !failed && r.err != nil {
			r.err = fmt.Errorf("%s[%d]%w", field, i, r.err)
		}
	}
	return values
}

// natural reads a whole number from 0 to limit.
func (r *reader) natural(field string, limit uint64) uint64 {
	if !r.expect(field, kindNumber) {
		return 0
	}
	n := r.number()
	if !n.isNatural && n.float >= 0 && n.float < 1<<63 && n.float == math.Trunc(n.float) {
		n.natural, n.isNatural = uint64(n.float), true
	}
	if !n.isNatural || n.natural > limit {
		r.fail("%s %v is not a whole number from 0 to %d", field, n.float, limit)
		return 0
	}
	return n.natural
}

func (r *reader) count(field string) int { return int(r.natural(field, math.MaxInt32)) }

func (r *reader) nanoseconds(field string) int64 { return int64(r.natural(field, math.MaxInt64)) }

func (r *reader) bytes(field string) []byte {
	if !r.expect(field, kindText) {
		return nil
	}
	return r.text()
}

func (r *reader) string(field string) string { return string(r.bytes(field)) }

// require fails unless a field was present.
func (r *reader) require(field string, present bool) {
	if !present {
		r.fail("%s is missing or nil", field)
	}
}

func isFinite(value float64) bool { return value-value == 0 }
