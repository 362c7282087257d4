package wire

import (
	"bytes"
	"slices"
	"time"

	"github.com/tinylib/msgp/msgp"

	"github.com/repricer/repricer/internal/market/quote"
)

// Packing is how a service sends packed frames.
type Packing struct {
	// Subject gives that of an underlying.
	Subject func(string) string
	Sent    *SentLayouts
	Now     func() time.Time
}

// packedScratch is the memory that a QuoteEncoder reuses for packed frames.
type packedScratch struct {
	hashed []byte
	// reasons are the distinct ones of a frame, places their indexes, and reason the index of each row's.
	reasons []string
	places  map[string]uint32
	reason  []uint32
}

// Packed sends a repricing as packed frames of at most limit bytes. They have the parts
// of plain msgpack frames, which are larger, so there is always room for the ids.
func (e *QuoteEncoder) Packed(f *quote.Set, packing Packing, limit int, send Send) error {
	now := packing.Now()
	recent := packing.Sent.of(f.Underlying, f.Epoch, now)
	subject := packing.Subject(f.Underlying)
	e.cut(f, Msgpack, limit)
	start := 0
	for i, end := range e.ends {
		part := f.Slice(start, end)
		start = end
		current := e.packed.layoutOf(part.ID, recent)

		w := newWriter(e.body[:0], Msgpack)
		message := w.openWideMap()
		w.key("version").count(packedVersion)
		w.scalars(&part)
		w.key("part").count(i + 1)
		w.key("parts").count(len(e.ends))
		w.key("layout").natural(current.digest)
		if now.Sub(current.sent) >= resendAfter {
			current.sent = now
			w.key("id").strings(part.ID)
		}
		e.packed.writeColumns(&w, &part)
		w.closeMap(message)
		e.body = w.message()
		if err := send(subject, e.body); err != nil {
			packing.Sent.Forget(f.Underlying)
			return err
		}
	}
	return nil
}

// layoutOf hashes only a new list. Comparing an old one is quick, since its strings are the book's own.
func (s *packedScratch) layoutOf(ids []string, recent *recentLayouts) *layout {
	if known := recent.use(func(l layout) bool { return slices.Equal(l.ids, ids) }); known != nil {
		return known
	}
	var digest uint64
	digest, s.hashed = digestOf(ids, s.hashed)
	return recent.add(digest, ids)
}

func (s *packedScratch) writeColumns(w *writer, f *quote.Set) {
	for column := range quote.Columns {
		if values := f.Numbers[column]; values != nil || column < quote.FirstOptional {
			w.key(column.String()).packed(memoryOf(values), numberBytes)
		}
	}
	w.key("method").packed(memoryOf(f.Method), codeBytes)
	w.key("status").packed(memoryOf(f.Status), codeBytes)
	if f.Exercise != nil {
		w.key("exercise").packed(memoryOf(f.Exercise), codeBytes)
	}
	if f.Reason != nil {
		s.indexReasons(f.Reason)
		w.key("reasons").strings(s.reasons)
		w.key("reason").packed(memoryOf(s.reason), indexBytes)
	}
}

// indexReasons gives index 0 to the empty reason.
func (s *packedScratch) indexReasons(reasons []string) {
	if s.places == nil {
		s.places = map[string]uint32{}
	}
	clear(s.places)
	s.reasons = append(s.reasons[:0], "")
	s.reason = s.reason[:0]
	for _, reason := range reasons {
		var place uint32
		if reason != "" {
			place = s.placeOf(reason)
		}
		s.reason = append(s.reason, place)
	}
}

func (s *packedScratch) placeOf(reason string) uint32 {
	place, known := s.places[reason]
	if !known {
		place = uint32(len(s.reasons))
		s.places[reason] = place
		s.reasons = append(s.reasons, reason)
	}
	return place
}

// packed writes a column of entries of a width, or just one if all are the same.
func (w *writer) packed(entries []byte, width int) {
	// Each entry equals the next if the column equals itself shifted by one.
	if len(entries) > width && bytes.Equal(entries[width:], entries[:len(entries)-width]) {
		entries = entries[:width]
	}
	w.buf = msgp.AppendBytesHeader(w.buf, uint32(len(entries)))
	w.buf = append(w.buf, entries...)
	swapIfBigEndian(w.buf[len(w.buf)-len(entries):], width)
}
