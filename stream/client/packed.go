package client

import (
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/repricer/repricer/internal/wire"
)

// This file lets a reader follow a service whatever its setting frames. The reader takes
// plain frames and the packed ones that have no plain twin, so each repricing comes once.

// decoder replaces a frame with a message. Each subscription has its own.
type decoder func(f *Frame, body []byte) error

// newPackedDecoder leaves a frame its scalars after wire.ErrUnknownLayout.
func newPackedDecoder() decoder {
	var unpacker wire.Unpacker
	return func(f *Frame, body []byte) error {
		err := unpacker.Decode(&f.columns, body, time.Now())
		f.takeScalars()
		return err
	}
}

// chainSubjects are those of an underlying's frames, or of all if it is empty.
func (c *Client) chainSubjects(underlying string) (plain, packed string) {
	if underlying == "" {
		return c.subjects.Chains(), c.subjects.AllPacked(wire.PackedOnly)
	}
	return c.subjects.Chain(underlying), c.subjects.Packed(underlying, wire.PackedOnly)
}

// subscribeChain returns the subscription to plain frames. The one to packed frames ends with it.
func (c *Client) subscribeChain(underlying string, handle func(*Frame, error)) (*nats.Subscription, error) {
	var turn sync.Mutex
	receiver := func(decode decoder) nats.MsgHandler {
		var frame Frame
		return func(message *nats.Msg) {
			turn.Lock()
			defer turn.Unlock()
			if err := decode(&frame, message.Data); err != nil {
				handle(nil, fmt.Errorf("message on %s: %w", message.Subject, err))
			} else {
				handle(&frame, nil)
			}
		}
	}
	plainSubject, packedSubject := c.chainSubjects(underlying)
	plain, err := c.conn.Subscribe(plainSubject, receiver((*Frame).Decode))
	if err != nil {
		return nil, err
	}
	receivePacked := receiver(newPackedDecoder())
	packed, err := c.conn.Subscribe(packedSubject, func(message *nats.Msg) {
		// The closed handler runs a little later, and the caller may have replaced it.
		if plain.IsValid() {
			receivePacked(message)
		} else {
			_ = message.Sub.Unsubscribe() // fails only if it has ended already
		}
	})
	if err != nil {
		return nil, errors.Join(err, plain.Unsubscribe())
	}
	plain.SetClosedHandler(func(string) { _ = packed.Unsubscribe() })
	return plain, nil
}

// chainTap is the taps on both kinds of frame.
type chainTap struct{ plain, packed *tap }

func (v *View) newChainTap(underlying string) (*chainTap, error) {
	plainSubject, packedSubject := v.client.chainSubjects(underlying)
	plain, err := v.newTap(plainSubject, (*Frame).Decode, (*replica).applyChain)
	if err != nil {
		return nil, err
	}
	packed, err := v.newTap(packedSubject, newPackedDecoder(), (*replica).applyChain)
	if err != nil {
		plain.close()
		return nil, err
	}
	return &chainTap{plain, packed}, nil
}

func (t *chainTap) missed() bool {
	if t == nil {
		return false
	}
	plain := t.plain.missed()
	packed := t.packed.missed()
	return plain || packed
}

func (t *chainTap) close() {
	if t != nil {
		t.plain.close()
		t.packed.close()
	}
}
