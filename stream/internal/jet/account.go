package jet

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/zap"

	"github.com/repricer/repricer/internal/wire"
	"github.com/repricer/repricer/stream/internal/link"
)

// Settings are those of the same names in package config.
type Settings struct {
	Namespace, Domain string
	Replicas          int
	// These are in bytes. Zero fits the room that there is.
	BookStorage, MarketStorage, CaptureStorage int64
}

// account is the JetStream that a connection reaches.
type account struct {
	Settings
	line     *link.NATS
	subjects wire.Subjects
	opened   time.Time
	log      *zap.Logger

	mu sync.Mutex
	// api runs on apiConn.
	api     jetstream.JetStream
	apiConn *nats.Conn
}

// Open returns ErrAbsent if there is no JetStream; other errors may pass.
func Open(ctx context.Context, line *link.NATS, settings Settings, log *zap.Logger) (*Storage, error) {
	subjects, err := wire.NewSubjects(settings.Namespace)
	if err != nil {
		return nil, err
	}
	a := &account{Settings: settings, line: line, subjects: subjects, opened: time.Now(), log: log}
	if err := a.find(ctx); err != nil {
		return nil, err
	}
	storage := &Storage{
		Leases:   a.leases(),
		Book:     a.journal("options", size{"book_storage", settings.BookStorage}, false),
		Market:   a.journal("market", size{"market_storage", settings.MarketStorage}, a.embedded()),
		Captures: []Capture{a.capture("terms", termsDepth, mostTerms, "rate", "yield", "dividends")},
	}
	// This costs a write for each vol tick, and is of no use if the server is never up without us.
	if !a.embedded() {
		storage.Captures = append(storage.Captures, a.capture("vols", volsDepth, mostVols, "vol"))
	}
	return storage, nil
}

func (a *account) find(ctx context.Context) error {
	_, err := a.info(ctx)
	if err == nil || ctx.Err() != nil {
		return err
	}
	if a.Domain != "" {
		return fmt.Errorf("JetStream in the domain %q (setting jetstream_domain): %w", a.Domain, a.explain(err))
	}
	// With no JetStream a request times out if anyone at all is subscribed to it, or if it is not allowed.
	// A cluster that is starting may not answer either, but it advertises JetStream.
	conn := a.line.Current()
	advertised, _ := conn.ConnectedServerJetStream()
	unanswered := errors.Is(err, jetstream.ErrJetStreamNotEnabled) || errors.Is(err, context.DeadlineExceeded)
	if errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount) || unanswered && !advertised && conn.IsConnected() {
		return ErrAbsent
	}
	return fmt.Errorf("JetStream: %w", a.explain(err))
}

func (a *account) info(ctx context.Context) (*jetstream.AccountInfo, error) {
	ctx, cancel := context.WithTimeout(ctx, CallTimeout)
	defer cancel()
	return a.js().AccountInfo(ctx)
}

// embedded reports whether the server is in this process, where it syncs every write unless told not to.
func (a *account) embedded() bool { return a.line.Current().Opts.InProcessServer != nil }

func (a *account) js() jetstream.JetStream {
	a.mu.Lock()
	defer a.mu.Unlock()
	conn := a.line.Current()
	if conn == a.apiConn {
		return a.api
	}
	// These fail only for a bad option, or an empty domain.
	if a.Domain == "" {
		a.api, _ = jetstream.New(conn)
	} else {
		a.api, _ = jetstream.NewWithDomain(conn, a.Domain)
	}
	a.apiConn = conn
	return a.api
}

func (a *account) name(suffix string) string {
	if a.Namespace == "" {
		return "repricer_" + suffix
	}
	return a.Namespace + "_repricer_" + suffix
}
