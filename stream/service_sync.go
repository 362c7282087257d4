package stream

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"
	"golang.org/x/time/rate"

	"github.com/repricer/repricer/internal/store"
)

const (
	superviseEvery = 25 * time.Millisecond
	maintainEvery  = time.Second
	// holdLimit is how long after a gap quotes wait for storage to answer.
	holdLimit = time.Second
	// saveAllFor is how long after an upheaval every tick is saved, for peers to merge.
	saveAllFor = 3 * time.Second

	// Ticks are saved at once in a quiet market, and in batches in a busy one.
	savesPerSecond     = 4
	saveBurst          = 64
	saveBytesPerSecond = 8 << 20

	// leadShard's owner answers for the book as a whole and compacts the journals.
	leadShard = 0
)

// join loads what is stored, takes this instance's shards and starts the upkeep.
func (s *Service) join(ctx context.Context) error {
	var storage *store.Store
	var gaps uint64
	err := s.persist(ctx, func() (err error) {
		gaps = s.link.Gaps()
		storage, err = store.Open(ctx, s.conn, s.config.Namespace, s.config.Replicas, s.log)
		return err
	})
	switch {
	case errors.Is(err, store.ErrNoJetStream):
		s.log.Warn("NATS has no JetStream: nothing is stored, a restart forgets every subscription, and only one instance may run")
		s.member.TakeAll()
	case err != nil:
		return err
	default:
		if err := s.restore(ctx, storage); err != nil {
			return err
		}
	}
	s.settled.Store(gaps)
	s.assign()
	s.running.Go(s.supervise)
	s.running.Go(s.maintainBook)
	return nil
}

func (s *Service) restore(ctx context.Context, storage *store.Store) error {
	s.registry.Attach(storage)
	s.archive = store.NewArchive(storage, s.market, s.decoder, s.conn.Opts.InProcessServer == nil)
	s.member.Attach(storage.Leases())
	for _, step := range []func(context.Context) error{
		s.registry.Sync, s.member.Refresh, s.mergePeersTicks, s.archive.Recover, s.member.Claim,
	} {
		if err := s.persist(ctx, func() error { return step(ctx) }); err != nil {
			return err
		}
	}
	saveRequests := make(chan *nats.Msg, 64)
	subscription, err := s.conn.ChanSubscribe(s.internalSubject("save."+s.member.ID()), saveRequests)
	if err != nil {
		return err
	}
	s.subscriptions = append(s.subscriptions, subscription)
	s.running.Go(func() { s.saveForPeers(saveRequests) })
	s.running.Go(func() { s.member.Run(s.life, s.current, s.reportStorage) })
	s.running.Go(s.saveTicks)
	s.running.Go(s.maintainMarket)
	return nil
}

// persist repeats a step of start-up, whenever NATS is there, until it works or
// fails for good.
func (s *Service) persist(ctx context.Context, step func() error) error {
	for {
		pause := time.Millisecond
		if s.conn.IsClosed() {
			return errors.New("the connection to NATS is closed")
		}
		if !s.link.Lagging(time.Now()) {
			err := step()
			if err == nil || errors.Is(err, store.ErrNoJetStream) || errors.Is(err, store.ErrNewerFormat) {
				return err
			}
			if ctx.Err() == nil {
				s.occasionally.Do(func() { s.log.Warn("waiting for storage", zap.Error(err)) })
			}
			pause = 200 * time.Millisecond
		} else if !s.conn.IsConnected() {
			pause = superviseEvery
		}
		if !sleep(ctx, pause) {
			return ctx.Err()
		}
	}
}

// sleep reports whether the time passed before the context ended.
func sleep(ctx context.Context, duration time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(duration):
		return true
	}
}

func (s *Service) reportStorage(err error) {
	if s.life.Err() == nil {
		s.occasionally.Do(func() { s.log.Warn("storage is not answering; pricing goes on", zap.Error(err)) })
	}
}

// supervise follows leases, and catches up whenever messages may have been missed.
func (s *Service) supervise() {
	var upheavals uint64
	for ticks := time.Tick(superviseEvery); ; {
		select {
		case <-s.life.Done():
			return
		case <-s.member.Changed():
			s.saveEverything()
			s.assign()
		case <-ticks:
		}
		if now := s.member.Upheavals(); now != upheavals {
			upheavals = now
			s.market.Doubt()
			s.recoveryDue.Store(true)
			s.saveEverything()
		}
		if gaps := s.link.Gaps(); gaps != s.settled.Load() {
			s.market.Doubt() // even in a mere pause, the server may have dropped ticks
			s.catchUp()
			s.assign()
			s.settled.Store(gaps)
			s.outlet.withheld.Store(true)
			s.log.Info("caught up after a gap in the connection or a pause")
		}
		if s.current() && s.outlet.withheld.Swap(false) {
			s.requote()
		}
	}
}

func (s *Service) saveEverything() { s.saveAllUntil.Store(time.Now().Add(saveAllFor).UnixNano()) }

// catchUp reads what was stored during a gap. It waits at most holdLimit, so that
// an election in JetStream does not stop pricing; the upkeep does the rest.
func (s *Service) catchUp() {
	if s.archive == nil {
		return
	}
	s.recoveryDue.Store(true)
	ctx, cancel := context.WithTimeout(s.life, holdLimit)
	defer cancel()
	s.running.Go(func() {
		defer cancel()
		var steps sync.WaitGroup
		steps.Go(func() { _ = s.member.Refresh(ctx) })
		steps.Go(func() { _ = s.registry.Sync(ctx) })
		steps.Go(func() { _ = s.mergePeersTicks(ctx) })
		steps.Go(func() { _ = s.archive.Recover(ctx) })
		steps.Wait()
	})
	<-ctx.Done()
}

// mergePeersTicks has the other instances save all their ticks, and reads them. A
// peer that does not answer is dead or paused, and has saved what it could.
func (s *Service) mergePeersTicks(ctx context.Context) error {
	asking, cancel := context.WithTimeout(ctx, holdLimit/2)
	defer cancel()
	var asked sync.WaitGroup
	for _, id := range s.member.Peers() {
		asked.Go(func() { _, _ = s.conn.RequestWithContext(asking, s.internalSubject("save."+id), nil) })
	}
	asked.Wait()
	return s.archive.Sync(ctx, false)
}

func (s *Service) saveForPeers(requests <-chan *nats.Msg) {
	for {
		select {
		case <-s.life.Done():
			return
		case request := <-requests:
			if s.link.Handled(s.life) != nil {
				return
			}
			if _, err := s.archive.Save(s.life, true); err != nil {
				s.reportStorage(err)
			}
			_ = request.Respond(nil) // the peer does not wait long in any case
		}
	}
}

func (s *Service) leads() bool { return s.member.Epoch(leadShard) != 0 }

// maintainBook follows other instances' subscriptions and retires expired options.
func (s *Service) maintainBook() {
	for ticks := time.Tick(maintainEvery); ; {
		select {
		case <-s.life.Done():
			return
		case <-s.bookChanged:
		case <-s.outlet.expiries:
		case <-ticks:
		}
		err := s.registry.Maintain(s.life, s.leads())
		if err == nil {
			err = s.retireExpired()
		}
		if s.storageFailed.Store(err != nil); err != nil {
			s.reportStorage(err)
		}
	}
}

// maintainMarket merges the ticks that others have stored.
func (s *Service) maintainMarket() {
	for dropped := 0; sleep(s.life, maintainEvery); {
		if now, err := s.ticks.Dropped(); err == nil && now != dropped && s.link.Handled(s.life) == nil {
			// The newest ticks are the ones dropped, so the backlog had to be taken in first.
			dropped = now
			s.market.Doubt()
			s.recoveryDue.Store(true)
		}
		if s.recoveryDue.Swap(false) {
			if err := s.archive.Recover(s.life); err != nil {
				s.recoveryDue.Store(true)
				s.reportStorage(err)
			}
		}
		if err := s.archive.Sync(s.life, s.leads()); err != nil {
			s.reportStorage(err)
		}
	}
}

// saveTicks runs beside the tick path, which only marks what is unsaved.
func (s *Service) saveTicks() {
	rounds := rate.NewLimiter(savesPerSecond, saveBurst)
	for ticks := time.Tick(maintainEvery / 2); rounds.Wait(s.life) == nil; {
		select {
		case <-s.life.Done():
			return
		case <-s.market.Unsaved():
		case <-ticks:
		}
		written, err := s.archive.Save(s.life, time.Now().UnixNano() < s.saveAllUntil.Load())
		if err != nil {
			s.reportStorage(err)
		}
		sleep(s.life, time.Duration(written)*time.Second/saveBytesPerSecond)
	}
}
