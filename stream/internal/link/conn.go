package link

import (
	"cmp"
	"context"

	"github.com/nats-io/nats.go"
)

// Conn is what the service needs of a connection. NATS is the real one.
// Its errors are those of package nats.
type Conn interface {
	Publish(subject string, body []byte) error
	Request(ctx context.Context, subject string, body []byte) ([]byte, error)
	// Subscribe calls handle with one message at a time. It must not block on the Host.
	Subscribe(subject string, backlog Backlog, handle nats.MsgHandler) (Subscription, error)
	// OpenFunnel is called once. Both of the backlog's limits must be positive.
	// The handler gets all that is waiting, and must not keep the slice.
	OpenFunnel(backlog Backlog, handle func([]*nats.Msg)) Funnel
	// Flush returns once the server has answered all that was sent before it.
	Flush(ctx context.Context) error
	// Barrier calls done once every subscription has handled what has arrived.
	Barrier(done func()) error

	Connected() bool
	// Reconnects counts the connections after the first.
	Reconnects() uint64
	MaxPayload() int
	// Deaf is why the server does not deliver what was subscribed, or nil.
	Deaf() error
	// Mute is why the server does not take the quotes or the heartbeats, or nil.
	Mute() error
	// Close ends the subscriptions. Publishing and requests go on working.
	Close()
}

// Backlog bounds the messages that wait for a handler. Past it, the newest are dropped.
// The zero value is the library's default, and negative values are no limit.
type Backlog struct{ Messages, Bytes int }

// Subscription outlasts reconnects.
type Subscription interface {
	// Drain takes no new messages, and has those that have come handled.
	Drain()
}

// Funnel passes the messages of many subscriptions to one handler, in the order in which
// the server sent them. It outlasts reconnects.
type Funnel interface {
	Add(Interest) error
	// Remove loses the interest's messages that are still on their way.
	Remove(Interest)
	// Dropped counts the messages that found the backlog full.
	Dropped() int
}

// Interest is what a subscription asks for. Of those that name one queue, only one gets each message.
type Interest struct{ Subject, Queue string }

// Compare orders interests.
func (i Interest) Compare(other Interest) int {
	return cmp.Or(cmp.Compare(i.Subject, other.Subject), cmp.Compare(i.Queue, other.Queue))
}
