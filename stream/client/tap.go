package client

import (
	"errors"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/repricer/repricer/internal/wake"
	"github.com/repricer/repricer/internal/wire"
)

// tap is a subscription that knows whether it has missed anything.
type tap struct {
	subscription *nats.Subscription
	dropped      int
	// garbled is set by a message that could not be read.
	garbled bool
}

// A View that falls this far behind drops messages and takes a snapshot, which
// bounds both its memory and the age of what it calls live.
const (
	maxPendingBytes    = 32 << 20
	maxPendingMessages = 200_000
)

func (v *View) newTap(subject string, apply func(*replica, *Frame, time.Time) []Quote) (*tap, error) {
	t, frame := new(tap), new(Frame)
	var unpacker wire.Unpacker
	subscription, err := v.client.conn.Subscribe(subject, func(message *nats.Msg) {
		err := frame.unpack(&unpacker, message.Data)
		// A packed frame without its ids still tells which repricing was missed.
		lacksIDs := errors.Is(err, wire.ErrUnknownLayout)
		v.mu.Lock()
		var expired []Quote
		if err != nil && !lacksIDs {
			t.garbled = true
		} else if f := v.recipient(frame.Underlying); f != nil {
			now := time.Now()
			expired = apply(f.replica, frame, now)
			if lacksIDs {
				f.require(frame.version())
			}
			if !f.fetching && f.state(now).needsSnapshot() {
				wake.Up(v.wake)
			}
		}
		v.mu.Unlock()
		wake.Up(v.changed)
		if v.options.OnExpired != nil {
			for _, last := range expired {
				v.options.OnExpired(last)
			}
		}
	})
	if err != nil {
		return nil, err
	}
	t.subscription = subscription
	return t, subscription.SetPendingLimits(maxPendingMessages, max(maxPendingBytes, 2*int(v.client.conn.MaxPayload())))
}

// recipient returns the replica that a frame is for, or nil.
func (v *View) recipient(underlying string) *followed {
	f := v.followed[underlying]
	if f == nil && v.everything != nil && checkUnderlying(underlying) == nil {
		f = &followed{replica: newReplica(time.Now())}
		v.followed[underlying] = f
	}
	return f
}

// missed reports whether a message was lost since the last call.
func (t *tap) missed() bool {
	if t == nil {
		return false
	}
	dropped, err := t.subscription.Dropped()
	missed := t.garbled || err == nil && dropped != t.dropped
	t.dropped, t.garbled = dropped, false
	return missed
}

func (t *tap) close() {
	if t != nil {
		_ = t.subscription.Unsubscribe() // fails only if it has ended already
	}
}
