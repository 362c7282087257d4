package stream

import (
	"sync/atomic"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"go.uber.org/zap"
	"golang.org/x/time/rate"

	"github.com/repricer/repricer/internal/cluster"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/wire"
)

const (
	// Rejection events a second, and at once, for one subject and for all.
	subjectEventRate, subjectEventBurst = 2, 50
	eventRate, eventBurst               = 50, 200
	watchedSubjects                     = 256
)

type tickDecoder struct {
	subjects wire.Subjects
	calendar market.Calendar
}

func (d tickDecoder) Key(subject string) (market.Key, error) { return d.subjects.ParseTick(subject) }

func (d tickDecoder) Decode(subject string, body []byte, received time.Time) (*market.Tick, error) {
	return d.subjects.DecodeTick(subject, body, received, d.calendar)
}

// rejectionReporter counts every rejection, and reports few enough that a broken
// feed neither fills the log nor hides another's.
type rejectionReporter struct {
	ticks, requests atomic.Uint64
	logs            rate.Sometimes
	events          *rate.Limiter
	bySubject       *lru.Cache[string, *rate.Limiter]
}

func (r *rejectionReporter) init() (err error) {
	r.logs = rate.Sometimes{First: 10, Interval: time.Second}
	r.events = rate.NewLimiter(eventRate, eventBurst)
	r.bySubject, err = lru.New[string, *rate.Limiter](watchedSubjects)
	return err
}

func (s *Service) rejectTick(subject string, reason error) {
	r := &s.rejections
	total := r.ticks.Add(1)
	if s.member.Epoch(cluster.ShardOf(subject)) == 0 {
		return // every instance rejects it, and one reports it
	}
	limiter, known := r.bySubject.Get(subject)
	if !known {
		limiter = rate.NewLimiter(subjectEventRate, subjectEventBurst)
		r.bySubject.Add(subject, limiter)
	}
	if !limiter.Allow() || !r.events.Allow() {
		return
	}
	r.logs.Do(func() {
		s.log.Warn("rejected a tick", zap.String("subject", subject), zap.Error(reason), zap.Uint64("total", total))
	})
	_ = s.conn.Publish(s.subjects.Rejected(), wire.AppendRejectedTick(nil, s.encoding, subject, reason.Error())) // it stays counted
}
