package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/repricer/repricer/internal/wire"
	"github.com/repricer/repricer/internal/wire/denial"
)

// defaultRequestTimeout outlasts the service's own deadline.
const defaultRequestTimeout = wire.RequestTimeout + 5*time.Second

// Errors that callers can tell apart with errors.Is.
var (
	// ErrNoService means that no repricer listens in the client's namespace.
	ErrNoService = errors.New("no repricer answers")
	// ErrRefused wraps the service's reason for failing a request as a whole.
	ErrRefused = errors.New("the repricer refused the request")
)

// Options configure a Client. The zero value suits a service with default settings.
type Options struct {
	// Namespace must match the service's.
	Namespace string
	// JSON sends ticks and requests as JSON instead of msgpack. Either is always read.
	JSON bool
	// Timeout bounds the wait for each reply; 25 s if zero, a little over the service's own deadline.
	Timeout time.Duration
}

// Client talks to a repricer over a NATS connection that the caller owns. Its
// methods may be called from any goroutine.
//
// Connect with nats.MaxReconnects(-1), so that the connection outlasts any
// outage, and with nats.ReconnectBufSize(-1), so that ticks sent during one fail
// instead of arriving late as if they were new.
//
// A request that the user has no right to make fails at once, with
// nats.ErrPermissionViolation. Refused ticks and subscriptions are reported
// only to the connection's nats.ErrorHandler.
type Client struct {
	conn     *nats.Conn
	subjects wire.Subjects
	encoding wire.Encoding
	timeout  time.Duration
}

// New returns a Client, or an error that names the bad option.
func New(conn *nats.Conn, options Options) (*Client, error) {
	if conn == nil {
		return nil, errors.New("the NATS connection is nil")
	}
	if options.Timeout < 0 {
		return nil, errors.New("the timeout is negative")
	}
	subjects, err := wire.NewSubjects(options.Namespace)
	if err != nil {
		return nil, err
	}
	c := &Client{conn: conn, subjects: subjects, timeout: cmp.Or(options.Timeout, defaultRequestTimeout)}
	if options.JSON {
		c.encoding = wire.JSON
	}
	return c, nil
}

// request sends one request and gives the reply to decode.
func (c *Client) request(ctx context.Context, subject string, body []byte, timeout time.Duration, decode func([]byte) error) error {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	reply, err := denial.Request(ctx, c.conn, subject, body)
	switch {
	case errors.Is(err, nats.ErrNoResponders):
		return fmt.Errorf("%w on %s: is the service running, and in this namespace?", ErrNoService, subject)
	case err != nil:
		return fmt.Errorf("no reply on %s: %w", subject, err)
	}
	err = decode(reply.Data)
	if _, refused := errors.AsType[*wire.RefusalError](err); refused {
		return fmt.Errorf("%w: %w", ErrRefused, err)
	}
	if err != nil {
		return fmt.Errorf("reply on %s: %w", subject, err)
	}
	return nil
}

// inChunks sends items in requests of at most maxItems that fit the payload limit.
func inChunks[T any](c *Client, items []T, maxItems int, encode func(dst []byte, items []T) []byte, send func(body []byte) error) error {
	limit := c.payloadLimit()
	var body []byte
	for len(items) > 0 {
		var sent int
		body, sent = wire.Fit(body[:0], min(len(items), maxItems), limit, func(dst []byte, n int) []byte { return encode(dst, items[:n]) })
		if err := send(body); err != nil {
			return err
		}
		items = items[sent:]
	}
	return nil
}

func (c *Client) payloadLimit() int {
	allowed := cmp.Or(int(c.conn.MaxPayload()), wire.PortableBytes) // it is 0 until a server has said
	return min(allowed, wire.PortableBytes)
}

// Snapshot returns the latest quote of every option of an underlying. A large
// chain comes in pages, which may be from successive repricings.
func (c *Client) Snapshot(ctx context.Context, underlying string) ([]Quote, error) {
	pages, err := c.snapshotPages(ctx, underlying, c.timeout, nil)
	var quotes []Quote
	for _, page := range pages {
		quotes = page.appendQuotes(quotes)
	}
	return quotes, err
}

// snapshotPages returns all the pages of one owner's snapshot, or none if
// wanted, which may be nil, turns down the first.
func (c *Client) snapshotPages(ctx context.Context, underlying string, timeout time.Duration, wanted func(first *Frame) bool) ([]*Frame, error) {
	if err := checkUnderlying(underlying); err != nil {
		return nil, err
	}
	var pages []*Frame
	for cursor := ""; ; {
		page, body := new(Frame), wire.Page{Cursor: cursor}.Append(nil, c.encoding)
		if err := c.request(ctx, c.subjects.Query(wire.SnapshotQuery, underlying), body, timeout, page.Decode); err != nil {
			return nil, err
		}
		pages = append(pages, page)
		switch {
		case page.Epoch != pages[0].Epoch:
			return nil, fmt.Errorf("%s changed owner during the snapshot; ask again", underlying)
		case len(pages) == 1 && wanted != nil && !wanted(page):
			return nil, nil
		case page.columns.Next == "":
			return pages, nil
		case page.columns.Next == cursor:
			return nil, errCursorStuck
		}
		cursor = page.columns.Next
	}
}

var errCursorStuck = errors.New("the repricer sent the same page twice")

// SubscribeFrames calls handle with each chain frame of an underlying, or of
// all if it is empty, as it comes: nothing is ordered, merged or recovered. The
// frame is valid only during the call, and is nil with the error for a message
// that cannot be read, as is a packed one whose ids have yet to come. To stop, unsubscribe.
func (c *Client) SubscribeFrames(underlying string, handle func(*Frame, error)) (*nats.Subscription, error) {
	subject := c.subjects.Chains()
	if underlying != "" {
		if err := checkUnderlying(underlying); err != nil {
			return nil, err
		}
		subject = c.subjects.Chain(underlying)
	}
	var frame Frame
	var unpacker wire.Unpacker
	return c.conn.Subscribe(subject, func(message *nats.Msg) {
		if err := frame.unpack(&unpacker, message.Data); err != nil {
			handle(nil, fmt.Errorf("message on %s: %w", message.Subject, err))
		} else {
			handle(&frame, nil)
		}
	})
}
