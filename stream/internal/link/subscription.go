package link

import (
	"sync"
	"sync/atomic"

	"github.com/nats-io/nats.go"
)

// subscription is one of NATS, on whichever connection is current.
type subscription struct {
	owner   *NATS
	subject string
	backlog Backlog
	handle  nats.MsgHandler
	current atomic.Pointer[nats.Subscription]
	// handling keeps the handler on a new connection from overlapping its last call on the old one.
	handling sync.Mutex
}

// Subscribe implements Conn.
func (n *NATS) Subscribe(subject string, backlog Backlog, handle nats.MsgHandler) (Subscription, error) {
	s := &subscription{owner: n, subject: subject, backlog: backlog, handle: handle}
	n.mu.Lock()
	defer n.mu.Unlock()
	if err := s.open(n.Current()); err != nil {
		return nil, err
	}
	n.subscriptions[s] = struct{}{}
	return s, nil
}

func (s *subscription) open(conn *nats.Conn) error {
	opened, err := conn.Subscribe(s.subject, func(msg *nats.Msg) {
		s.handling.Lock()
		defer s.handling.Unlock()
		s.handle(msg)
	})
	if err != nil {
		return err
	}
	s.current.Store(opened)
	if s.backlog == (Backlog{}) {
		return nil
	}
	return opened.SetPendingLimits(s.backlog.Messages, s.backlog.Bytes)
}

func (s *subscription) Drain() {
	s.owner.mu.Lock()
	defer s.owner.mu.Unlock()
	delete(s.owner.subscriptions, s)
	_ = s.current.Load().Drain() // fails only on a closed connection, which delivers nothing more
}
