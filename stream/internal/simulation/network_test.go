package simulation

import (
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
)

// network is a NATS cluster as its clients see it: each connection keeps its order, and
// a message is delivered at most once.
type network struct {
	*clock
	conns []*conn
	// split parts the far connections from the others, and from storage.
	split bool
	// loss is the chance that a message, or a call to storage, is lost on the way.
	loss float64
	// observe sees each message as it reaches the server.
	observe func(from *conn, msg *nats.Msg)
}

func (n *network) reaches(from, to *conn) bool { return !n.split || from.far == to.far }

// route passes a message to the subscribers, and reports whether there were any.
func (n *network) route(from *conn, msg *nats.Msg) (wanted bool) {
	n.observe(from, msg)
	var receivers, queued []*subscription
	for _, to := range n.conns {
		if !to.known || !n.reaches(from, to) {
			continue
		}
		for _, s := range to.subscriptions {
			switch {
			case !s.known || !matches(s.Subject, msg.Subject):
			case s.Queue == "":
				receivers = append(receivers, s)
			default:
				queued = append(queued, s)
			}
		}
	}
	if len(queued) > 0 { // there is only one queue
		receivers = append(receivers, pick(n.clock, queued...))
	}
	for _, s := range receivers {
		if !n.chance(n.loss) {
			s.conn.down.send(func() { s.deliver(msg) })
		}
	}
	return len(receivers) > 0
}

func matches(pattern, subject string) bool {
	if !strings.Contains(pattern, "*") {
		stem, wild := strings.CutSuffix(pattern, ">")
		return wild && strings.HasPrefix(subject, stem) || pattern == subject
	}
	first, patternRest, patternMore := strings.Cut(pattern, ".")
	token, rest, more := strings.Cut(subject, ".")
	return (first == "*" || first == token) && patternMore == more && matches(patternRest, rest)
}

// forget is the server noticing that a connection has ended.
func (n *network) forget(c *conn) {
	n.conns = slices.DeleteFunc(slices.Clone(n.conns), func(other *conn) bool { return other == c })
}

// pipe is one direction of a connection.
type pipe struct {
	*clock
	// arrive takes what comes out.
	arrive  func(do func())
	waiting []func()
	stalled bool
}

func (p *pipe) send(do func()) {
	p.waiting = append(p.waiting, do)
	delay := p.between(50*time.Microsecond, time.Millisecond)
	if p.chance(0.002) {
		delay = p.between(0, 100*time.Millisecond)
	}
	p.after(delay, p.passOne)
}

func (p *pipe) passOne() {
	if p.stalled || len(p.waiting) == 0 {
		return
	}
	next := p.waiting[0]
	p.waiting = p.waiting[1:]
	p.arrive(next)
}

func (p *pipe) release() {
	p.stalled = false
	for range p.waiting {
		p.after(p.between(0, time.Millisecond), p.passOne)
	}
}
