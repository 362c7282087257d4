package link

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/repricer/repricer/internal/wire"
)

const (
	// Refused subscriptions are asked for again after retryAfter. They count as
	// granted if the server has not refused them again by deafFor.
	retryAfter = 2 * time.Second
	deafFor    = 3 * time.Second
	// refusedFor outlasts the pause between two quotes of a still market.
	refusedFor = 10 * time.Second
)

// refusals are what the server has lately turned down. It tells of them only once, and out of band.
type refusals struct {
	subjects         wire.Subjects
	deaf, mute, last atomic.Pointer[refusal]
	// retried is the deafness that has been acted on.
	retried *refusal
	closed  atomic.Bool
}

type refusal struct {
	err error
	at  time.Time
}

// within returns the error of a refusal, which may be nil, unless that is too old.
func (r *refusal) within(age time.Duration) error {
	if r == nil || time.Since(r.at) > age {
		return nil
	}
	return r.err
}

var violation = regexp.MustCompile(`(Publish|Subscription) to "([^"]+)"`)

func (r *refusals) note(err error) {
	now := time.Now()
	if errors.Is(err, nats.ErrMaxSubscriptionsExceeded) {
		r.deaf.Store(&refusal{fmt.Errorf("%w: raise max_subscriptions on the server or the account", err), now})
		return
	}
	found := violation.FindStringSubmatch(err.Error())
	if !errors.Is(err, nats.ErrPermissionViolation) || found == nil {
		return
	}
	refused := &refusal{fmt.Errorf("%w; the service's user needs the rights in deploy/nats/permissions.conf", err), now}
	action, subject := found[1], found[2]
	switch {
	case strings.HasPrefix(subject, "$SRV."): // the service works without discovery
	case action == "Subscription":
		r.deaf.Store(refused)
	case strings.HasPrefix(subject, r.subjects.Prefixed("px.chain.")),
		strings.HasPrefix(subject, r.subjects.Prefixed("px.packed.")),
		strings.HasPrefix(subject, r.subjects.Internal("cluster.")):
		r.mute.Store(refused)
	case !wire.SafeReplySubject(subject): // others choose the subjects of replies
		r.last.Store(refused)
	}
}

func (r *refusals) noteClosed() { r.closed.Store(true) }

// retryDue reports true once for each deafness, when it is time to ask again. One goroutine calls it.
func (r *refusals) retryDue() bool {
	deaf := r.deaf.Load()
	if deaf == r.retried || deaf.within(retryAfter) != nil {
		return false
	}
	r.retried = deaf
	return true
}

// Deaf implements Conn.
func (r *refusals) Deaf() error {
	if r.closed.Load() {
		return ErrClosed
	}
	return r.deaf.Load().within(deafFor)
}

// Mute implements Conn.
func (r *refusals) Mute() error { return r.mute.Load().within(refusedFor) }

// Refusal returns any other recent one, which may be why a request got no reply.
func (r *refusals) Refusal() error { return r.last.Load().within(refusedFor) }
