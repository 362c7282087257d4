package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/repricer/repricer/internal/market"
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

var errCursorStuck = errors.New("the repricer sent the same page twice")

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

// query asks the owner of an underlying, with no fields.
func (c *Client) query(ctx context.Context, query wire.Query, underlying string, decode func([]byte) error) error {
	if err := checkUnderlying(underlying); err != nil {
		return err
	}
	return c.request(ctx, c.subjects.Query(query, underlying), wire.Page{}.Append(nil, c.encoding), c.timeout, decode)
}

func (c *Client) payloadLimit() int {
	allowed := cmp.Or(int(c.conn.MaxPayload()), wire.PortableBytes) // it is 0 until a server has said
	return min(allowed, wire.PortableBytes)
}

func checkUnderlying(name string) error { return market.CheckName("underlying", name) }

// oneOrAll returns the subject of an underlying, or the wildcard if it is empty.
func oneOrAll(underlying string, subjectOf func(string) string, wildcard string) (string, error) {
	if underlying == "" {
		return wildcard, nil
	}
	return subjectOf(underlying), checkUnderlying(underlying)
}
