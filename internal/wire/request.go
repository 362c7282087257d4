package wire

import (
	"cmp"
	"strings"

	"github.com/repricer/repricer/internal/market"
)

const maxCursorBytes = 1024

// maxWarnings bounds those of one reply. A slip is usually made in every row.
const maxWarnings = 100

// Subscription is a decoded subscribe request.
type Subscription struct {
	Contracts []market.Contract
	// Rejected options are not among the Contracts. Those with Warnings are.
	Rejected, Warnings []Remark
}

// DecodeSubscribe reads a subscribe request. A bad option is rejected alone;
// the error is for a request that fails as a whole.
func DecodeSubscribe(body []byte, calendar market.Calendar) (Subscription, error) {
	r, err := newRequestReader(body)
	if err != nil {
		return Subscription{}, err
	}
	var s Subscription
	var publish string
	hasOptions := false
	for key := range r.fields("message") {
		switch string(key) {
		case "options":
			s, hasOptions = r.subscription(calendar), true
		case "publish":
			publish = r.string("publish")
		default:
			r.skip()
		}
	}
	r.require("options", hasOptions)
	mode, publishErr := market.ParsePublish(publish)
	if err := cmp.Or(r.finish(), publishErr); err != nil {
		return Subscription{}, err
	}
	for i := range s.Contracts {
		s.Contracts[i].Publish = mode
	}
	return s, nil
}

func (r *reader) subscription(calendar market.Calendar) (s Subscription) {
	length := r.list("options", maxRequestItems)
	outer := r.takeError()
	var previous market.Terms
	for range length {
		terms := r.terms(&previous).Terms
		contract, termsErr := market.NewContract(terms, market.PublishBoth, calendar)
		if err := cmp.Or(r.takeError(), termsErr); err != nil {
			s.Rejected = append(s.Rejected, Remark{clip(terms.ID, maxRemarkIDBytes), err.Error()})
			continue
		}
		s.Contracts = append(s.Contracts, contract)
		previous = terms
		if len(s.Warnings) >= maxWarnings {
			continue
		}
		for _, warning := range contract.Warnings(&terms, calendar) {
			s.Warnings = append(s.Warnings, Remark{contract.ID, warning})
		}
	}
	r.check(outer)
	return s
}

// Listed is one option of the book, as the options request returns it.
type Listed struct {
	market.Terms
	Publish string
}

// terms reads one option. It shares the names that repeat the previous
// option's, since a book keeps them.
func (r *reader) terms(previous *market.Terms) (o Listed) {
	shared := func(field, last string) string {
		if text := r.bytes(field); string(text) != last {
			return string(text)
		}
		return last
	}
	for key := range r.fields("option") {
		switch string(key) {
		case "id":
			o.ID = r.string("id")
		case "underlying":
			o.Underlying = shared("underlying", previous.Underlying)
		case "type":
			o.Type = shared("type", previous.Type)
		case "strike":
			o.Strike = market.Some(r.float("strike"))
		case "expiry":
			o.Expiry = r.date("expiry")
		case "curve":
			o.Curve = shared("curve", previous.Curve)
		case "style":
			o.Style = shared("style", previous.Style)
		case "vol_source":
			o.VolSource = shared("vol_source", previous.VolSource)
		case "symbol":
			o.Symbol = r.string("symbol")
		case "deliverable":
			o.Deliverable = market.Some(r.float("deliverable"))
		case "cash":
			o.Cash = market.Some(r.float("cash"))
		case "underlying_type":
			o.UnderlyingType = shared("underlying_type", previous.UnderlyingType)
		case "calendar":
			o.Calendar = shared("calendar", previous.Calendar)
		case "smile_date":
			o.SmileDate = r.string("smile_date")
		case "publish":
			o.Publish = r.textOrNothing()
		default:
			r.skip()
		}
	}
	return o
}

// textOrNothing reads a field that the sender need not know about.
func (r *reader) textOrNothing() string {
	if r.peek() == kindText {
		return string(r.text())
	}
	r.skip()
	return ""
}

func (w *writer) terms(terms *market.Terms, publish string) {
	option := w.openMap()
	w.key("id").string(terms.ID)
	w.textField("underlying", terms.Underlying)
	w.textField("type", terms.Type)
	w.statedNumber("strike", terms.Strike)
	w.textField("expiry", terms.Expiry)
	w.textField("curve", terms.Curve)
	w.textField("style", terms.Style)
	w.textField("vol_source", terms.VolSource)
	w.textField("publish", publish)
	w.statedNumber("deliverable", terms.Deliverable)
	w.statedNumber("cash", terms.Cash)
	w.textField("underlying_type", terms.UnderlyingType)
	w.textField("calendar", terms.Calendar)
	w.textField("smile_date", terms.SmileDate)
	w.textField("symbol", terms.Symbol)
	w.closeMap(option)
}

func (w *writer) statedNumber(field string, number market.Number) {
	if number.Set {
		w.key(field).statedFloat(number.Value)
	}
}

// AppendSubscribe appends a subscribe request. An empty publish is left out.
func AppendSubscribe(dst []byte, encoding Encoding, options []market.Terms, publish string) []byte {
	w := newWriter(dst, encoding)
	message := w.openMap()
	w.key("options").openList(len(options))
	for i := range options {
		w.terms(&options[i], "")
	}
	w.closeList()
	w.textField("publish", publish)
	w.closeMap(message)
	return w.message()
}

// DecodeUnsubscribe reads the ids of an unsubscribe request.
func DecodeUnsubscribe(body []byte) ([]string, error) {
	r, err := newRequestReader(body)
	if err != nil {
		return nil, err
	}
	var ids []string
	for key := range r.fields("message") {
		if string(key) != "ids" {
			r.skip()
			continue
		}
		ids = make([]string, r.list("ids", maxRequestItems))
		for i := range ids {
			ids[i] = r.string("an entry of ids")
			r.check(market.CheckName("an entry of ids", ids[i]))
		}
	}
	r.require("ids", ids != nil)
	if err := r.finish(); err != nil {
		return nil, err
	}
	return ids, nil
}

// AppendUnsubscribe appends an unsubscribe request.
func AppendUnsubscribe(dst []byte, encoding Encoding, ids []string) []byte {
	w := newWriter(dst, encoding)
	message := w.openMap()
	w.key("ids").strings(ids)
	w.closeMap(message)
	return w.message()
}

// Page is an options or a snapshot request. Either field may be empty, and a
// snapshot takes its underlying from the subject instead.
type Page struct{ Underlying, Cursor string }

// DecodePage reads an options or a snapshot request, which may have no body.
func DecodePage(body []byte) (Page, error) {
	r, err := newRequestReader(body)
	if err != nil {
		return Page{}, err
	}
	var page Page
	for key := range r.fields("message") {
		switch string(key) {
		case "underlying":
			page.Underlying = r.string("underlying")
			if page.Underlying != "" {
				r.check(market.CheckName("underlying", page.Underlying))
			}
		case "cursor":
			page.Cursor = r.string("cursor")
		default:
			r.skip()
		}
	}
	if len(page.Cursor) > maxCursorBytes || strings.ToValidUTF8(page.Cursor, "") != page.Cursor {
		r.fail("cursor is not the next of an earlier reply")
	}
	return page, r.finish()
}

// Append appends the request.
func (p Page) Append(dst []byte, encoding Encoding) []byte {
	w := newWriter(dst, encoding)
	message := w.openMap()
	w.textField("underlying", p.Underlying)
	w.textField("cursor", p.Cursor)
	w.closeMap(message)
	return w.message()
}
