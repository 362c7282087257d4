package service

import (
	"errors"
	"sync/atomic"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/nats-io/nats.go"
	"go.uber.org/zap"
	"golang.org/x/time/rate"

	"github.com/repricer/repricer/internal/wire"
)

const (
	// Rejection events a second, and at once, for one subject and for all.
	subjectEventRate  = 2
	subjectEventBurst = 50
	eventRate         = 50
	eventBurst        = 200
	watchedSubjects   = 256
)

// reporter counts what is rejected or doubted, and reports few enough that a broken
// feed neither fills the log nor hides another's.
type reporter struct {
	*instance
	// reports says whether this is the one instance to report a tick.
	reports              func(*nats.Msg) bool
	rejections, warnings events
	requests             atomic.Uint64
	logs                 rate.Sometimes
}

// events are the reports on one subject.
type events struct {
	subject, logMessage string
	count               atomic.Uint64
	all                 *rate.Limiter
	byTick              *lru.Cache[string, *rate.Limiter]
}

func (e *events) init(subject, logMessage string) (err error) {
	e.subject, e.logMessage = subject, logMessage
	e.all = rate.NewLimiter(eventRate, eventBurst)
	e.byTick, err = lru.New[string, *rate.Limiter](watchedSubjects)
	return err
}

func (e *events) allow(tickSubject string) bool {
	limiter, known := e.byTick.Get(tickSubject)
	if !known {
		limiter = rate.NewLimiter(subjectEventRate, subjectEventBurst)
		e.byTick.Add(tickSubject, limiter)
	}
	return limiter.Allow() && e.all.Allow()
}

func newReporter(in *instance, reports func(*nats.Msg) bool) (*reporter, error) {
	r := &reporter{instance: in, reports: reports, logs: rate.Sometimes{First: 10, Interval: time.Second}}
	return r, errors.Join(
		r.rejections.init(in.subjects.Rejected(), "rejected a tick"),
		r.warnings.init(in.subjects.Warnings(), "a tick may be a slip"))
}

func (r *reporter) rejectTick(tick *nats.Msg, reason error) {
	r.report(&r.rejections, tick, reason.Error())
}

func (r *reporter) warnOfTick(tick *nats.Msg, warning string) { r.report(&r.warnings, tick, warning) }

func (r *reporter) report(e *events, tick *nats.Msg, reason string) {
	subject := tick.Subject
	total := e.count.Add(1)
	if !r.reports(tick) || !e.allow(subject) {
		return
	}
	r.logs.Do(func() {
		r.log.Warn(e.logMessage, zap.String("subject", subject), zap.String("error", reason), zap.Uint64("total", total))
	})
	_ = r.Conn.Publish(e.subject, wire.AppendEvent(nil, r.encoding, subject, reason)) // it stays counted
}

func (r *reporter) refuseRequest(subject string, reason error) {
	total := r.requests.Add(1)
	r.logs.Do(func() {
		r.log.Warn("refused a request", zap.String("subject", subject), zap.Error(reason), zap.Uint64("total", total))
	})
}

func (r *reporter) notePanic(underlying, message string, stack []byte) {
	r.logs.Do(func() {
		r.log.Error("a repricing failed", zap.String("underlying", underlying), zap.String("panic", message), zap.ByteString("stack", stack))
	})
}
