// Package service is one instance of the repricer on NATS. Each of its parts owns
// its state, and Service only wires them together:
//
//	router      decides which ticks NATS sends here
//	intake      decodes ticks into ticks.Latest
//	desk        admits requests, which answers serves
//	assignment  keeps the book in line with the subscriptions and the leases
//	outlet      publishes the book's quotes
//	keeper      saves to JetStream, and catches up after a gap
//	presence    knows whether the instance is current, and what it owns
//	reporter    counts and reports what is rejected
//
// Locks are taken in this order, and never against it:
//
//	the registry's turn, the archive's or the router's
//	assignment.mu
//	the lock of ticks.Latest
//	the registry's index
//
// No other lock is held while another is taken.
package service

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/repricer/repricer/boundarycache"
	"github.com/repricer/repricer/config"
	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/wire"
	"github.com/repricer/repricer/stream/internal/book"
	"github.com/repricer/repricer/stream/internal/cluster"
	"github.com/repricer/repricer/stream/internal/host"
	"github.com/repricer/repricer/stream/internal/link"
	"github.com/repricer/repricer/stream/internal/store"
	"github.com/repricer/repricer/stream/internal/ticks"
)

// Service is one instance. Every instance knows all the options and ticks of its
// namespace, and prices the shards that it holds a lease on.
type Service struct {
	*instance
	vectorPath string

	cache    *boundarycache.Cache
	book     Book
	registry *store.Registry
	latest   *ticks.Latest

	reporter   *reporter
	intake     *intake
	outlet     *outlet
	assignment *assignment
	keeper     *keeper
	desk       *desk

	stopping  atomic.Bool
	closeOnce sync.Once
}

// instance is what all the parts share. It is fixed once the service has started.
type instance struct {
	config config.Config
	log    *zap.Logger
	Surroundings
	subjects wire.Subjects
	encoding wire.Encoding
	decoder  wire.TickDecoder
	presence *presence
	tasks    tasks
	layouts  wire.SentLayouts
}

// payloadLimit stays within the default limit even if our own server allows more,
// since other nodes of a cluster may not.
func (in *instance) payloadLimit() int { return min(in.Conn.MaxPayload(), wire.PortableBytes) }

// respond answers a request, unless its sender would borrow the service's rights through the reply subject.
func (in *instance) respond(replyTo string, reply []byte) {
	if wire.SafeReplySubject(replyTo) {
		_ = in.Conn.Publish(replyTo, reply) // the sender times out and asks again
	}
}

// tasks are the goroutines that end with the service.
type tasks struct {
	// life is for callbacks from NATS, which bring no context.
	life    context.Context
	stop    context.CancelFunc
	running *host.Group
}

// StartIn waits for NATS, restores what is stored, joins the other instances and
// returns once it is serving. The context bounds only that wait.
func StartIn(ctx context.Context, around Surroundings, settings config.Config, log *zap.Logger) (*Service, error) {
	in, err := newInstance(around, settings, log)
	if err != nil {
		return nil, err
	}
	s := &Service{instance: in}
	if err := s.assemble(); err != nil {
		return nil, err
	}
	in.tasks.life, in.tasks.stop = context.WithCancel(context.Background())
	err = s.listen()
	if err == nil {
		err = s.keeper.join(ctx)
	}
	if err != nil {
		s.shutDown()
		return nil, err
	}
	s.tasks.running.Go(s.warnOfAdjustedRoots)
	options, underlyings := s.registry.Size()
	log.Info("serving", zap.String("instance", s.presence.member.ID()), zap.String("vector", s.vectorPath),
		zap.Stringer("precision", settings.Precision), zap.Int("options", options), zap.Int("underlyings", underlyings))
	return s, nil
}

func newInstance(around Surroundings, settings config.Config, log *zap.Logger) (*instance, error) {
	subjects, err := wire.NewSubjects(settings.Namespace)
	if err != nil {
		return nil, err
	}
	calendar, err := calendarOf(&settings)
	if err != nil {
		return nil, err
	}
	in := &instance{
		config:       settings,
		log:          log,
		Surroundings: around,
		subjects:     subjects,
		decoder:      wire.TickDecoder{Subjects: subjects, Calendar: calendar},
		presence:     &presence{host: around.Host, link: link.New(around.Host, around.Conn), conn: around.Conn},
		tasks:        tasks{running: host.NewGroup(around.Host)},
	}
	return in, in.encoding.UnmarshalText([]byte(settings.Encoding))
}

// assemble makes the parts. It starts nothing.
func (s *Service) assemble() error {
	c := &s.config
	pricer, err := engine.NewPricer(c.Engine())
	if err != nil {
		return err
	}
	s.vectorPath = pricer.VectorPath()
	if s.cache, err = boundarycache.New(int64(c.Cache)); err != nil {
		return err
	}
	s.assignment = new(assignment)
	s.registry = store.NewRegistry(s.Host,
		store.Limits{Options: c.MaxOptions, Underlyings: c.MaxUnderlyings},
		store.Follower{Options: s.assignment.follow, Splits: s.assignment.followSplits})
	s.latest = ticks.New(ticks.Config{
		Uses:        s.registry.Uses,
		Behind:      func() bool { return !s.presence.current() },
		StaleSpot:   c.StaleSpot,
		MaxSpotJump: float64(c.MaxSpotJump),
		UnusedBytes: int(c.MaxUnusedTicks),
		Now:         s.Host.Now,
	})
	router := newRouter(s.instance, s.registry, s.latest)
	if s.reporter, err = newReporter(s.instance, router.reports); err != nil {
		return err
	}
	s.outlet = newOutlet(s.instance, s.reporter)
	if s.book, err = s.NewBook(s.bookConfig()); err != nil {
		return err
	}
	*s.assignment = assignment{instance: s.instance, book: s.book, registry: s.registry, latest: s.latest, router: router}
	s.intake = &intake{instance: s.instance, latest: s.latest, uses: s.registry.Uses, reporter: s.reporter, router: router}
	s.keeper = newKeeper(s.assignment, s.intake, s.outlet)
	answers, err := newAnswers(s.keeper)
	if err != nil {
		return err
	}
	s.desk = newDesk(s.instance, s.reporter, s.registry.Mark, answers.endpoints())
	return nil
}

func (s *Service) bookConfig() book.Config {
	c := &s.config
	return book.Config{
		Engine:      c.Engine(),
		Ticks:       s.latest,
		Cache:       s.cache,
		Sink:        s.outlet.sink(),
		ExactCurves: c.Curves == "exact",
		SecondOrder: c.Greeks == "all",
		Calendar:    s.decoder.Calendar,
		FloatSmiles: c.Sticky == "moneyness",
		Workers:     c.Workers,
		Now:         s.Host.Now,
		AsOf:        c.AsOf.Time,
		Refresh:     c.Refresh,
		MaxLag:      c.StaleModel,
		MaxAge: [market.Kinds]time.Duration{
			market.Spot:      c.StaleSpot,
			market.Rate:      c.StaleRate,
			market.Yield:     c.StaleYield,
			market.Vol:       c.StaleVol,
			market.Smile:     c.StaleVol,
			market.Dividends: c.StaleDividends,
			market.Premium:   c.StalePremium,
		},
	}
}

// listen subscribes before anything is loaded, so that no tick falls between the two.
func (s *Service) listen() error {
	p := s.presence
	var err error
	if p.member, err = cluster.NewMember(s.Host, s.Conn, p.link, s.subjects.Internal("cluster"), store.NewestFormat); err != nil {
		return err
	}
	if err := errors.Join(s.intake.listen(), s.keeper.listen()); err != nil {
		return err
	}
	s.tasks.running.Go(func() { p.link.Run(s.tasks.life) })
	s.tasks.running.Go(s.assignment.router.run)
	return s.desk.open(s.vectorPath)
}

// Ready returns nil if the instance is quoting, or else why it is not.
func (s *Service) Ready() error {
	switch {
	case s.stopping.Load():
		return errors.New("shutting down")
	case s.Conn.Deaf() != nil:
		return s.Conn.Deaf()
	case !s.presence.link.Connected():
		return errors.New("not connected to NATS")
	case !s.presence.caughtUp():
		return errors.New("cut off from NATS, or catching up with it")
	}
	return s.Conn.Mute()
}

// Inputs returns what an option is being priced from, if this instance prices it.
func (s *Service) Inputs(ctx context.Context, id string) (engine.Option, error) {
	return s.book.Inputs(ctx, id)
}

// Underlyings counts the options of each underlying in the whole book.
func (s *Service) Underlyings() map[string]int { return s.registry.Underlyings() }

// closeTimeout bounds each step of Close that waits on others.
const closeTimeout = 2 * time.Second

// Close hands the shards to other instances, answers the requests in hand,
// saves the last ticks and stops. It leaves the connection open.
func (s *Service) Close() {
	s.closeOnce.Do(func() {
		s.stopping.Store(true)
		s.presence.member.Leave()
		s.shutDown()
		defer s.HangUp()
		if !s.Conn.Connected() {
			return
		}
		ctx, cancel := s.Host.WithTimeout(context.Background(), closeTimeout)
		defer cancel()
		if err := errors.Join(s.keeper.saveAll(ctx), s.Conn.Flush(ctx)); err != nil {
			s.log.Warn("the last ticks may not have been stored", zap.Error(err))
		}
	})
}

func (s *Service) shutDown() {
	ctx, cancel := s.Host.WithTimeout(context.Background(), closeTimeout)
	defer cancel()
	s.desk.close(ctx)
	s.Conn.Close()
	s.tasks.stop()
	s.desk.inHand.Wait()
	s.tasks.running.Wait()
	s.book.Close()
}
