package client

import (
	"fmt"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/repricer/repricer/internal/wire"
)

// Frame is one message of quotes for one underlying.
type Frame struct {
	Underlying     string
	Spot           Number
	Time, TickTime time.Time
	// Epoch and then Seq order an underlying's repricings. One repricing is
	// split into the parts 1 to Parts.
	Epoch, Seq  uint64
	Part, Parts int

	columns wire.Frame
}

// Decode replaces f with the body of a px.chain or px.option message, or of a
// snapshot reply, in either encoding. It reuses f's memory. It refuses a packed frame.
func (f *Frame) Decode(body []byte) error {
	if err := f.columns.Decode(body); err != nil {
		*f = Frame{}
		return err
	}
	f.takeScalars()
	return nil
}

// unpack is Decode for a subscription, whose frames may be packed. After wire.ErrUnknownLayout, f has its scalars.
func (f *Frame) unpack(unpacker *wire.Unpacker, body []byte) error {
	err := unpacker.Decode(&f.columns, body, time.Now())
	f.takeScalars()
	return err
}

func (f *Frame) takeScalars() {
	c := &f.columns
	f.Underlying, f.Spot = c.Underlying, numberOf(c.Spot)
	f.Time, f.TickTime = timeOf(c.Time), timeOf(c.TickTime)
	f.Epoch = c.Epoch
	f.Seq = c.Seq
	f.Part = c.Part
	f.Parts = c.Parts
}

// Len returns the number of quotes.
func (f *Frame) Len() int { return len(f.columns.ID) }

// Quote returns the quote at an index from 0 to Len()-1.
func (f *Frame) Quote(index int) Quote {
	var q Quote
	f.fill(&q, index)
	return q
}

func (f *Frame) appendQuotes(dst []Quote) []Quote {
	for i := range f.Len() {
		dst = append(dst, f.Quote(i))
	}
	return dst
}

func (f *Frame) fill(q *Quote, index int) {
	c := &f.columns
	q.Underlying, q.ID = f.Underlying, c.ID[index]
	q.Time, q.TickTime = f.Time, f.TickTime
	q.Epoch, q.Seq = f.Epoch, f.Seq
	q.Spot, q.SplitFactor = f.Spot, c.SplitFactor
	for column, field := range q.numbers() {
		*field = Number{}
		if values := c.Numbers[column]; index < len(values) {
			*field = numberOf(values[index])
		}
	}
	q.Exercise = index < len(c.Exercise) && c.Exercise[index]
	q.Method = textAt(c.Method, index)
	q.Status, q.Reason = Status(c.Status[index]), textAt(c.Reason, index)
}

func textAt(column []string, index int) string {
	if index < len(column) {
		return column[index]
	}
	return ""
}

// SubscribeFrames calls handle with each chain frame of an underlying, or of
// all if it is empty, as it comes: nothing is ordered, merged or recovered. The
// frame is valid only during the call, and is nil with the error for a message
// that cannot be read, as is a packed one whose ids have yet to come. To stop, unsubscribe.
func (c *Client) SubscribeFrames(underlying string, handle func(*Frame, error)) (*nats.Subscription, error) {
	subject, err := oneOrAll(underlying, c.subjects.Chain, c.subjects.Chains())
	if err != nil {
		return nil, err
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
