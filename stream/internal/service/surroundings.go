package service

import (
	"context"
	"time"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"

	"github.com/repricer/repricer/config"
	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/market/quote"
	"github.com/repricer/repricer/internal/wire"
	"github.com/repricer/repricer/stream/internal/book"
	"github.com/repricer/repricer/stream/internal/host"
	"github.com/repricer/repricer/stream/internal/jet"
	"github.com/repricer/repricer/stream/internal/link"
)

// Surroundings are all that an instance touches outside itself. The simulation has its own.
type Surroundings struct {
	Host host.Host
	Conn link.Conn
	// SharesHeap is set if the NATS server runs in this process.
	SharesHeap bool
	// HangUp is called once nothing more will be sent.
	HangUp      func()
	OpenStorage func(context.Context) (*jet.Storage, error)
	NewBook     func(book.Config) (Book, error)
}

// Book is a *book.Book, which has goroutines of its own.
type Book interface {
	Expect(options int)
	Subscribe(epoch uint64, contracts []*market.Contract)
	Unsubscribe(ids []string)
	Drop(match func(underlying string) bool)
	SetEpoch(match func(underlying string) bool, epoch uint64)
	Requote(match func(underlying string) bool)
	Close()

	Valuation() time.Time
	Stats() book.Stats
	Snapshot(ctx context.Context, name, afterID string, limit int) (page *quote.Set, more bool, err error)
	Surface(ctx context.Context, name string) (*quote.Surface, error)
	Inputs(ctx context.Context, id string) (engine.Option, error)
	DoubtSpot(tape market.Tape, dividends *market.Tick) string
}

// Start is StartIn on this machine and a connection to NATS.
func Start(ctx context.Context, conn *nats.Conn, settings config.Config, log *zap.Logger) (*Service, error) {
	if err := settings.Check(); err != nil {
		return nil, err
	}
	subjects, err := wire.NewSubjects(settings.Namespace)
	if err != nil {
		return nil, err
	}
	line := link.NewNATS(conn, subjects, log)
	storage := jet.Settings{
		Namespace:      settings.Namespace,
		Domain:         settings.JetStreamDomain,
		Replicas:       settings.Replicas,
		BookStorage:    int64(settings.BookStorage),
		MarketStorage:  int64(settings.MarketStorage),
		CaptureStorage: int64(settings.CaptureStorage),
	}
	service, err := StartIn(ctx, Surroundings{
		Host:        host.Machine{},
		Conn:        line,
		SharesHeap:  conn.Opts.InProcessServer != nil,
		HangUp:      line.HangUp,
		OpenStorage: func(ctx context.Context) (*jet.Storage, error) { return jet.Open(ctx, line, storage, log) },
		NewBook:     func(c book.Config) (Book, error) { return book.New(c) },
	}, settings, log)
	if err != nil {
		line.Close()
		line.HangUp()
	}
	return service, err
}
