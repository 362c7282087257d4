// Package ops runs the service as a process does: with its NATS server or
// connection, its log, and its HTTP endpoints for operators.
package ops

import (
	"context"
	"fmt"
	"sync/atomic"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"

	"github.com/repricer/repricer/config"
	"github.com/repricer/repricer/internal/desk/monitor"
	"github.com/repricer/repricer/internal/desk/pnl"
	"github.com/repricer/repricer/internal/process/broker"
	"github.com/repricer/repricer/stream"
)

// Process is a running service with everything around it.
type Process struct {
	config   config.Config
	log      *zap.Logger
	embedded *broker.Embedded
	service  atomic.Pointer[stream.Service]
	web      *web
	page     *monitor.Monitor
	// closers run in reverse.
	closers []func()
}

// Start returns once the service is serving. The HTTP endpoints answer while it
// waits for NATS. The context bounds only that wait.
func Start(ctx context.Context, settings config.Config, log *zap.Logger) (*Process, error) {
	p := &Process{config: settings, log: log}
	if err := p.start(ctx); err != nil {
		p.Close()
		return nil, err
	}
	return p, nil
}

func (p *Process) start(ctx context.Context) (err error) {
	if err := p.config.Check(); err != nil {
		return err
	}
	var account pnl.Account
	if p.config.Positions != "" {
		if account, err = readAccount(&p.config, p.log); err != nil {
			return err
		}
	}
	if p.config.HTTP != "" {
		if p.web, err = startWeb(p.config.HTTP, &p.service, p.log); err != nil {
			return err
		}
		p.closers = append(p.closers, p.web.close)
		p.log.Info("HTTP is listening", zap.String("url", p.HTTPURL()))
	}
	if p.config.NATS == "" {
		if p.embedded, err = broker.StartEmbedded(p.config, p.log); err != nil {
			return err
		}
		p.closers = append(p.closers, p.embedded.Close)
	}
	conn, err := p.connect("repricer", broker.PrivateInbox(), broker.Logged(p.log))
	if err != nil {
		return err
	}
	service, err := stream.StartService(ctx, conn, p.config, p.log)
	if err != nil {
		return err
	}
	p.closers = append(p.closers, service.Close)
	if p.web != nil {
		if err := p.mountMonitor(service); err != nil {
			return err
		}
	}
	if p.config.Positions != "" {
		if _, err := p.Track(account); err != nil {
			return fmt.Errorf("setting positions: %w", err)
		}
	}
	if p.embedded != nil {
		if err := p.embedded.Listen(); err != nil {
			return err
		}
		p.log.Info("embedded NATS is listening", zap.String("url", p.URL()), zap.String("data", p.config.Data))
	}
	p.service.Store(service)
	return nil
}

func (p *Process) connect(name string, options ...nats.Option) (conn *nats.Conn, err error) {
	if p.embedded != nil {
		conn, err = p.embedded.Connect(name, options...)
	} else {
		conn, err = broker.Connect(p.config.Connection, name, append(options, broker.Patient())...)
	}
	if err == nil {
		p.closers = append(p.closers, conn.Close)
	}
	return conn, err
}

// URL is the embedded server's, or empty if there is none.
func (p *Process) URL() string {
	if p.embedded == nil {
		return ""
	}
	return p.embedded.URL()
}

// HTTPURL is the monitor page's, or empty if HTTP is off.
func (p *Process) HTTPURL() string {
	if p.web == nil {
		return ""
	}
	return "http://" + p.web.address.String()
}

// Service returns the running service.
func (p *Process) Service() *stream.Service { return p.service.Load() }

// Close stops everything.
func (p *Process) Close() {
	for i := len(p.closers) - 1; i >= 0; i-- {
		p.closers[i]()
	}
	p.closers = nil
}
