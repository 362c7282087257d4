package client

import (
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/wire"
)

// Send publishes ticks in order, without waiting for the service. It checks each
// as the service will, and stops at the first that would be rejected. As with
// any NATS publish, flush the connection before the program ends.
func (c *Client) Send(ticks ...Tick) error {
	const spotTickBytes = 64 // so that the commonest tick never grows the buffer
	body := make([]byte, 0, spotTickBytes)
	for i := range ticks {
		t := &ticks[i]
		if err := t.check(); err != nil {
			return fmt.Errorf("%v tick for %.40q: %w", t.key.Kind, t.key.Name, err)
		}
		var err error
		if t.key.Kind == market.Premiums {
			err = c.sendBatch(t)
		} else {
			body = wire.AppendTick(body[:0], c.encoding, &t.body)
			err = c.conn.Publish(c.subjects.Tick(t.key), body)
		}
		if err != nil {
			return fmt.Errorf("sending a %v tick: %w", t.key.Kind, err)
		}
	}
	return nil
}

func (t *Tick) check() error {
	body := t.body
	switch {
	case t.key.Kind == market.Premiums:
		if err := body.CheckLengths(); err != nil {
			return err
		}
		body = body.Entries(0, 0) // no entry can fail the tick
	case t.key.Kind != market.Premium && body.Spot.Set:
		return errors.New("only a premium goes with a spot")
	}
	_, err := market.NewTick(t.key, &body, time.Now(), market.Calendar{})
	return err
}

// sendBatch publishes Premiums in as many messages as the limits call for.
func (c *Client) sendBatch(t *Tick) error {
	limit := min(c.payloadLimit(), wire.MaxBatchBytes)
	var body []byte
	for first := 0; first < len(t.body.IDs); {
		encode := func(dst []byte, count int) []byte {
			part := t.body.Entries(first, first+count)
			return wire.AppendTick(dst, c.encoding, &part)
		}
		var sent int
		body, sent = wire.Fit(body[:0], min(len(t.body.IDs)-first, wire.MaxBatchEntries), limit, encode)
		if err := c.conn.Publish(c.subjects.Tick(t.key), body); err != nil {
			return err
		}
		first += sent
	}
	return nil
}

// SubscribeRejections calls handle for each tick, from any feed, that the
// service reports as rejected. Reports are rate-limited. To stop, unsubscribe.
func (c *Client) SubscribeRejections(handle func(subject, reason string)) (*nats.Subscription, error) {
	return c.subscribeEvents(c.subjects.Rejected(), handle)
}

// SubscribeWarnings is SubscribeRejections for ticks that were accepted, but are probably slips.
func (c *Client) SubscribeWarnings(handle func(subject, reason string)) (*nats.Subscription, error) {
	return c.subscribeEvents(c.subjects.Warnings(), handle)
}

func (c *Client) subscribeEvents(subject string, handle func(subject, reason string)) (*nats.Subscription, error) {
	return c.conn.Subscribe(subject, func(message *nats.Msg) {
		subject, reason, err := wire.DecodeEvent(message.Data)
		if err != nil {
			reason = "the report cannot be read: " + err.Error()
		}
		handle(subject, reason)
	})
}

// Subject is where a tick is published, and what reports about it name.
func (c *Client) Subject(t Tick) string { return c.subjects.Tick(t.key) }
