package wire

import (
	"errors"
	"math"
	"slices"

	"github.com/repricer/repricer/internal/market/quote"
)

// Frame is a received chain frame, snapshot page, price reply or per-option
// quote; the last has one row. A number that was nil is NaN, a time 0.
type Frame struct {
	Underlying     string
	Spot           float64
	Time, TickTime int64 // Unix ns
	Epoch, Seq     uint64
	Part, Parts    int
	// Count is the size of the underlying's book, or -1 if it was not sent.
	Count int
	Next  string
	// SplitFactor is 0 if it was not sent.
	SplitFactor float64

	// Each column has one entry for each ID, or none if it was not sent.
	ID                              []string
	Numbers                         [quote.Columns][]float64
	Method, Status, Reason, Publish []string
	Exercise                        []bool
}

// Decode replaces f with a message, reusing its columns. Strings are not
// reused, so they may be kept. An {error} reply gives a *RefusalError.
func (f *Frame) Decode(body []byte) error {
	r, err := newReader(body, maxOutputBytes)
	if err != nil {
		return err
	}
	if isPacked(body) {
		return errors.New("the frame is packed, and its ids may be in an earlier one; read it with a View or SubscribeFrames")
	}
	f.reset()
	hasID := false
	for key := range r.fields("message") {
		switch string(key) {
		case "id":
			f.ID, hasID = r.textColumn("id", f.ID), true
		case "method":
			f.Method = r.textColumn("method", f.Method)
		case "status":
			f.Status = r.textColumn("status", f.Status)
		case "reason":
			f.Reason = r.textColumn("reason", f.Reason)
		case "publish":
			f.Publish = r.textColumn("publish", f.Publish)
		case "exercise":
			f.Exercise = f.Exercise[:0]
			for range r.columnLength("exercise") {
				f.Exercise = append(f.Exercise, r.flag("exercise"))
			}
		default:
			f.decodeOther(r, key)
		}
	}
	r.require("id", hasID)
	if err := r.finish(); err != nil {
		return err
	}
	return f.checkLengths()
}

func (f *Frame) reset() {
	numbers := f.Numbers
	for i := range numbers {
		numbers[i] = numbers[i][:0]
	}
	*f = Frame{
		Spot: math.NaN(), Part: 1, Parts: 1, Count: -1, Numbers: numbers,
		ID: f.ID[:0], Method: f.Method[:0], Status: f.Status[:0], Reason: f.Reason[:0], Publish: f.Publish[:0],
		Exercise: f.Exercise[:0],
	}
}

func (f *Frame) decodeOther(r *reader, key []byte) {
	switch string(key) {
	case "underlying":
		f.Underlying = r.string("underlying")
	case "spot":
		f.Spot = r.float("spot")
	case "ts":
		f.Time = r.nanoseconds("ts")
	case "tick_ts":
		f.TickTime = r.nanoseconds("tick_ts")
	case "epoch":
		f.Epoch = r.natural("epoch", math.MaxUint64)
	case "seq":
		f.Seq = r.natural("seq", math.MaxUint64)
	case "part":
		f.Part = r.count("part")
	case "parts":
		f.Parts = r.count("parts")
	case "count":
		f.Count = r.count("count")
	case "split_factor":
		f.SplitFactor = r.float("split_factor")
	case "next":
		f.Next = r.string("next")
	default:
		if column, known := columnNamed(key); known {
			f.Numbers[column] = r.numberColumn(column.String(), f.Numbers[column])
		} else {
			r.otherReplyField(key)
		}
	}
}

func columnNamed(key []byte) (_ quote.Column, known bool) {
	for column := range quote.Columns {
		if column.String() == string(key) {
			return column, true
		}
	}
	return 0, false
}

func (f *Frame) checkLengths() error {
	fits := func(length int) bool { return length == 0 || length == len(f.ID) }
	ok := len(f.Status) == len(f.ID) && fits(len(f.Method)) && fits(len(f.Reason)) && fits(len(f.Publish)) && fits(len(f.Exercise))
	for _, column := range f.Numbers {
		ok = ok && fits(len(column))
	}
	if !ok {
		return errors.New("frame's columns differ in length")
	}
	return nil
}

// columnLength enters a column; a scalar is a column of one.
func (r *reader) columnLength(field string) int {
	const maxRows = 1 << 20
	if r.peek() != kindList {
		return 1
	}
	return r.list(field, maxRows)
}

func (r *reader) numberColumn(field string, dst []float64) []float64 {
	length := r.columnLength(field)
	dst = slices.Grow(dst[:0], length)[:length]
	for i := r.floats(dst); i < length; i += 1 + r.floats(dst[i+1:]) {
		if r.peek() == kindNil {
			r.skip()
			dst[i] = math.NaN()
		} else {
			dst[i] = r.float(field)
		}
	}
	return dst
}

// textColumn makes one allocation for all of a column's text, or none if it is
// what dst holds already, as in successive frames of one chain.
func (r *reader) textColumn(field string, dst []string) []string {
	length := r.columnLength(field)
	dst = slices.Grow(dst[:0], length)[:length]
	joined, changes := r.joined[:0], r.changes[:0]
	for i := range dst {
		var text []byte
		switch r.peek() {
		case kindText:
			text = r.text()
		case kindNil:
			r.skip()
		default:
			r.expect(field, kindText)
		}
		if dst[i] != string(text) {
			joined = append(joined, text...)
			changes = append(changes, textChange{i, len(joined)})
		}
	}
	all, start := string(joined), 0
	for _, change := range changes {
		dst[change.row], start = all[start:change.end], change.end
	}
	r.joined, r.changes = joined, changes
	return dst
}

// textChange is a row whose new text ends at an offset in the column's joined text.
type textChange struct{ row, end int }
