package wire

import (
	"cmp"

	"github.com/repricer/repricer/internal/market"
)

// RefusalError is the reply to a request that failed as a whole. Every decoder
// of a reply returns one for {error}.
type RefusalError struct{ Reason string }

func (e *RefusalError) Error() string { return e.Reason }

// AppendError appends the reply to a request that failed as a whole.
func AppendError(dst []byte, encoding Encoding, err error) []byte {
	w := newWriter(dst, encoding)
	message := w.openMap()
	w.key("error").string(clip(err.Error(), maxReasonBytes))
	w.closeMap(message)
	return w.message()
}

// otherReplyField consumes a field that a reply's decoder has no case for.
func (r *reader) otherReplyField(key []byte) {
	if string(key) == "error" {
		r.err = &RefusalError{r.string("error")}
	} else {
		r.skip()
	}
}

// maxRemarkIDBytes shows enough of an id that is too long for its sender to recognise it.
const maxRemarkIDBytes = 2 * market.MaxNameBytes

// Remark says why one option was not subscribed, or what is odd about it. ID is empty, and nil on the
// wire, if the option had none.
type Remark struct{ ID, Reason string }

// SubscribeReply answers a subscribe request.
type SubscribeReply struct {
	Accepted           int
	Rejected, Warnings []Remark
	// Omitted counts further rejections, for which the reply had no room.
	Omitted int
}

// Append appends the reply, with as many rejections and then warnings as fit in limit bytes.
func (s SubscribeReply) Append(dst []byte, encoding Encoding, limit int) []byte {
	dst, _ = Fit(dst, len(s.Rejected)+len(s.Warnings), limit, func(dst []byte, items int) []byte {
		w := newWriter(dst, encoding)
		message := w.openMap()
		w.key("accepted").count(s.Accepted)
		w.key("rejected").remarks(s.Rejected[:min(items, len(s.Rejected))])
		if warnings := items - len(s.Rejected); warnings > 0 {
			w.key("warnings").remarks(s.Warnings[:warnings])
		}
		if omitted := s.Omitted + max(len(s.Rejected)-items, 0); omitted > 0 {
			w.key("omitted").count(omitted)
		}
		w.closeMap(message)
		return w.message()
	})
	return dst
}

func (w *writer) remarks(remarks []Remark) {
	w.openList(len(remarks))
	for _, remark := range remarks {
		entry := w.openMap()
		w.key("id").optionalString(clip(remark.ID, maxRemarkIDBytes))
		w.key("reason").string(clip(remark.Reason, maxReasonBytes))
		w.closeMap(entry)
	}
	w.closeList()
}

// DecodeSubscribeReply reads what SubscribeReply.Append writes.
func DecodeSubscribeReply(body []byte) (SubscribeReply, error) {
	r, err := newReader(body, maxOutputBytes)
	if err != nil {
		return SubscribeReply{}, err
	}
	var reply SubscribeReply
	answered := false
	for key := range r.fields("message") {
		switch string(key) {
		case "accepted":
			reply.Accepted, answered = r.count("accepted"), true
		case "omitted":
			reply.Omitted = r.count("omitted")
		case "warnings":
			for range r.list("warnings", maxRequestItems) {
				reply.Warnings = append(reply.Warnings, r.remark("warnings"))
			}
		case "rejected":
			for range r.list("rejected", maxRequestItems) {
				reply.Rejected = append(reply.Rejected, r.remark("rejected"))
			}
		default:
			r.otherReplyField(key)
		}
	}
	r.require("accepted", answered)
	return reply, r.finish()
}

func (r *reader) remark(list string) (remark Remark) {
	for key := range r.fields("an entry of " + list) {
		switch string(key) {
		case "id":
			remark.ID = r.string("id")
		case "reason":
			remark.Reason = r.string("reason")
		default:
			r.skip()
		}
	}
	return remark
}

// AppendUnsubscribeReply appends the answer to an unsubscribe request.
func AppendUnsubscribeReply(dst []byte, encoding Encoding, removed int) []byte {
	w := newWriter(dst, encoding)
	message := w.openMap()
	w.key("removed").count(removed)
	w.closeMap(message)
	return w.message()
}

// DecodeUnsubscribeReply reads what AppendUnsubscribeReply writes.
func DecodeUnsubscribeReply(body []byte) (removed int, err error) {
	r, err := newReader(body, maxOutputBytes)
	if err != nil {
		return 0, err
	}
	answered := false
	for key := range r.fields("message") {
		if string(key) == "removed" {
			removed, answered = r.count("removed"), true
		} else {
			r.otherReplyField(key)
		}
	}
	r.require("removed", answered)
	return removed, r.finish()
}

// AppendOptionsReply appends a page of the book with as many of the contracts
// as fit in limit bytes. If some do not, or more follow them, next is the
// cursorAfter the last one sent.
func AppendOptionsReply(dst []byte, encoding Encoding, contracts []market.Contract, more bool, cursorAfter func(*market.Contract) string, limit int) []byte {
	dst, _ = Fit(dst, len(contracts), limit, func(dst []byte, items int) []byte {
		w := newWriter(dst, encoding)
		message := w.openMap()
		w.key("options").openList(items)
		for i := range items {
			terms := contracts[i].Terms(cmp.Or(contracts[i].SplitFactor, 1))
			w.terms(&terms, contracts[i].Publish.String())
		}
		w.closeList()
		next := ""
		if items > 0 && (more || items < len(contracts)) {
			next = cursorAfter(&contracts[items-1])
		}
		w.key("next").optionalString(next)
		w.closeMap(message)
		return w.message()
	})
	return dst
}

// DecodeOptionsReply reads what AppendOptionsReply writes.
func DecodeOptionsReply(body []byte) (options []Listed, next string, err error) {
	r, err := newReader(body, maxOutputBytes)
	if err != nil {
		return nil, "", err
	}
	answered := false
	for key := range r.fields("message") {
		switch string(key) {
		case "options":
			var last Listed
			for range r.list("options", maxRequestItems) {
				last = r.terms(&last.Terms)
				options = append(options, last)
			}
			answered = true
		case "next":
			next = r.string("next")
		default:
			r.otherReplyField(key)
		}
	}
	r.require("options", answered)
	return options, next, r.finish()
}
