package client

import (
	"context"
	"fmt"

	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/wire"
)

// optionsPerRequest keeps each request short, so that a large book holds up no other client.
const optionsPerRequest = 5000

// Warning says what is probably a slip in an option that was subscribed.
type Warning struct{ ID, Reason string }

// Outcome is what became of the options that were sent.
type Outcome struct {
	Accepted int
	Rejected []Rejection
	Warnings []Warning
}

// Rejection says why an option was not subscribed.
type Rejection struct{ ID, Reason string }

// Subscribe is Add without its warnings.
func (c *Client) Subscribe(ctx context.Context, options []Option) (accepted int, rejected []Rejection, err error) {
	outcome, err := c.Add(ctx, options)
	return outcome.Accepted, outcome.Rejected, err
}

// Add subscribes options, replacing any with the same id. A bad option is rejected
// alone. Any number may be given: they go in several requests, so after an error
// some may be in the book. It is safe to send them all again.
func (c *Client) Add(ctx context.Context, options []Option) (Outcome, error) {
	var outcome Outcome
	send := func(body []byte) error {
		return c.request(ctx, c.subjects.Subscribe(), body, c.timeout, outcome.addReply)
	}
	for len(options) > 0 {
		// A request has one way to publish.
		publish := options[0].Publish
		var terms []market.Terms
		for len(options) > 0 && options[0].Publish == publish && len(terms) < optionsPerRequest {
			terms = append(terms, options[0].terms())
			options = options[1:]
		}
		encode := func(dst []byte, terms []market.Terms) []byte {
			return wire.AppendSubscribe(dst, c.encoding, terms, string(publish))
		}
		if err := inChunks(c, terms, encode, send); err != nil {
			return outcome, err
		}
	}
	return outcome, nil
}

// inChunks sends options or their ids in requests that fit optionsPerRequest and the payload limit.
func inChunks[T any](c *Client, items []T, encode func(dst []byte, items []T) []byte, send func(body []byte) error) error {
	limit := c.payloadLimit()
	encodeFirst := func(dst []byte, count int) []byte { return encode(dst, items[:count]) }
	var body []byte
	for len(items) > 0 {
		var sent int
		body, sent = wire.Fit(body[:0], min(len(items), optionsPerRequest), limit, encodeFirst)
		if err := send(body); err != nil {
			return err
		}
		items = items[sent:]
	}
	return nil
}

func (o *Outcome) addReply(body []byte) error {
	reply, err := wire.DecodeSubscribeReply(body)
	o.Accepted += reply.Accepted
	for _, rejection := range reply.Rejected {
		o.Rejected = append(o.Rejected, Rejection(rejection))
	}
	if reply.Omitted > 0 {
		o.Rejected = append(o.Rejected, Rejection{Reason: fmt.Sprintf("%d more options were rejected than the reply had room for", reply.Omitted)})
	}
	for _, warning := range reply.Warnings {
		o.Warnings = append(o.Warnings, Warning(warning))
	}
	return err
}

// Split applies a split of an underlying: a ratio of 4 is four new shares for one. No
// option's value changes. A date (2027-06-10) is applied once, so the call is safe to
// repeat, and reports whether it was the one that applied it.
func (c *Client) Split(ctx context.Context, underlying string, ratio float64, date string) (applied bool, err error) {
	split, err := market.NewSplit(underlying, market.Some(ratio), date)
	if err != nil {
		return false, err
	}
	err = c.request(ctx, c.subjects.Split(), wire.AppendSplit(nil, c.encoding, &split), c.timeout, func(body []byte) (err error) {
		applied, err = wire.DecodeSplitReply(body)
		return err
	})
	return applied, err
}

// Unsubscribe takes options out of the book, and returns how many were in it.
func (c *Client) Unsubscribe(ctx context.Context, ids ...string) (removed int, err error) {
	err = inChunks(c, ids,
		func(dst []byte, ids []string) []byte { return wire.AppendUnsubscribe(dst, c.encoding, ids) },
		func(body []byte) error {
			return c.request(ctx, c.subjects.Unsubscribe(), body, c.timeout, func(body []byte) error {
				n, err := wire.DecodeUnsubscribeReply(body)
				removed += n
				return err
			})
		})
	return removed, err
}

// Options lists the options of an underlying, or the whole book if it is empty.
func (c *Client) Options(ctx context.Context, underlying string) ([]Option, error) {
	var options []Option
	for page := (wire.Page{Underlying: underlying}); ; {
		var next string
		err := c.request(ctx, c.subjects.Options(), page.Append(nil, c.encoding), c.timeout, func(body []byte) (err error) {
			var listed []wire.Listed
			listed, next, err = wire.DecodeOptionsReply(body)
			if err == nil {
				options, err = appendListed(options, listed)
			}
			return err
		})
		switch {
		case err != nil:
			return nil, err
		case next == "":
			return options, nil
		case next == page.Cursor:
			return nil, errCursorStuck
		}
		page.Cursor = next
	}
}

func appendListed(dst []Option, listed []wire.Listed) ([]Option, error) {
	for i := range listed {
		o, err := optionOf(&listed[i])
		if err != nil {
			return nil, fmt.Errorf("option %.40q: %w", listed[i].ID, err)
		}
		dst = append(dst, o)
	}
	return dst, nil
}
