package broker

import (
	"fmt"
	"strings"

	"go.uber.org/zap"
	"golang.org/x/time/rate"

	"github.com/repricer/repricer/internal/text/clean"
	"github.com/repricer/repricer/internal/wake"
)

// serverLog passes the server's log to ours, and keeps the error that stopped it.
type serverLog struct {
	log   *zap.SugaredLogger
	fatal chan error
	// broken signals that a stream has stopped after a failed write.
	broken chan struct{}
	limit  *rate.Limiter // clients can provoke warnings at will
}

func newServerLog(log *zap.Logger) *serverLog {
	const (
		warningsPerSecond = 1
		warningsAtOnce    = 10
	)
	return &serverLog{
		log:    log.Named("nats").Sugar(),
		fatal:  make(chan error, 1),
		broken: make(chan struct{}, 1),
		limit:  rate.NewLimiter(warningsPerSecond, warningsAtOnce),
	}
}

func (l *serverLog) Noticef(format string, v ...any) { l.log.Debugf(format, v...) }
func (l *serverLog) Debugf(string, ...any)           {}
func (l *serverLog) Tracef(string, ...any)           {}

func (l *serverLog) Errorf(format string, v ...any) {
	if strings.Contains(format, "critical write error") || strings.Contains(format, "resource limits exceeded for server") {
		wake.Up(l.broken)
	}
	l.Warnf(format, v...)
}

func (l *serverLog) Warnf(format string, v ...any) {
	if l.limit.Allow() {
		l.log.Warn(clean.Printable(fmt.Sprintf(format, v...)))
	}
}

func (l *serverLog) Fatalf(format string, v ...any) {
	select {
	case l.fatal <- fmt.Errorf(format, v...):
	default:
	}
}
