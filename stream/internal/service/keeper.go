package service

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"
	"golang.org/x/time/rate"

	"github.com/repricer/repricer/internal/wake"
	"github.com/repricer/repricer/internal/wire"
	"github.com/repricer/repricer/stream/internal/host"
	"github.com/repricer/repricer/stream/internal/link"
	"github.com/repricer/repricer/stream/internal/store"
	"github.com/repricer/repricer/stream/internal/ticks"
)

const (
	superviseEvery = 25 * time.Millisecond
	maintainEvery  = time.Second
	// logPause is the least time between two entries about one lasting fault.
	logPause = 10 * time.Second

	// Ticks are saved at once in a quiet market, and in batches in a busy one.
	savesPerSecond     = 4
	saveBurst          = 64
	saveBytesPerSecond = 8 << 20
	// Every instance reads what any saves. So routed premiums, which have a standby, share this rate.
	routedBytesPerSecond = 1 << 20
)

// keeper keeps JetStream and this instance in step with each other.
type keeper struct {
	*assignment
	intake  *intake
	outlet  *outlet
	archive atomic.Pointer[store.Archive] // nil without JetStream

	recovery recovery
	// failing is set while storage does not answer.
	failing    atomic.Bool
	complaints rate.Sometimes
}

func newKeeper(a *assignment, intake *intake, outlet *outlet) *keeper {
	return &keeper{
		assignment: a,
		intake:     intake,
		outlet:     outlet,
		complaints: rate.Sometimes{Interval: logPause},
	}
}

// stored reports whether JetStream is there and answering.
func (k *keeper) stored() bool { return k.archive.Load() != nil && !k.failing.Load() }

func (k *keeper) listen() error {
	id := k.presence.member.ID()
	_, changesErr := k.Conn.Subscribe(k.subjects.Internal("changed"), link.Backlog{}, func(msg *nats.Msg) {
		if string(msg.Data) != id {
			wake.Up(k.outlet.bookDue)
		}
	})
	_, splitsErr := k.Conn.Subscribe(k.splitsSubject(), link.Backlog{}, func(msg *nats.Msg) { k.noticeSplit(msg.Data) })
	return errors.Join(changesErr, splitsErr, k.servePeers(k.subjects.HeldBy(id), k.answerHeld))
}

// announceChange spares the other instances the wait for their next look at storage.
func (k *keeper) announceChange() {
	if k.archive.Load() != nil {
		_ = k.Conn.Publish(k.subjects.Internal("changed"), []byte(k.presence.member.ID()))
	}
}

func (k *keeper) complain(err error) {
	if k.tasks.life.Err() == nil {
		k.complaints.Do(func() { k.log.Warn("storage is failing; pricing goes on", zap.Error(err)) })
	}
}

// await waits for a signal or a timeout, and reports whether the service still runs.
func (k *keeper) await(signal <-chan struct{}, timeout time.Duration) bool {
	k.Host.Wait(k.tasks.life, signal, timeout)
	return k.tasks.life.Err() == nil
}

// maintainBook follows other instances' subscriptions and retires expired options.
func (k *keeper) maintainBook() {
	life := k.tasks.life
	for k.await(k.outlet.bookDue, maintainEvery) {
		err := k.readBook(func() error { return k.registry.Maintain(life, k.presence.leads()) })
		if err == nil {
			err = k.retireExpired()
		}
		k.failing.Store(err != nil)
		options, _ := k.registry.Size()
		k.outlet.noteBookSize(options)
		if err != nil {
			k.complain(err)
		}
	}
}

// readBook runs what syncs the registry, and then ends the doubts about splits which that has settled.
func (k *keeper) readBook(sync func() error) error {
	began, gaps := k.Host.Now(), k.presence.link.Gaps()
	if err := sync(); err != nil {
		return err
	}
	k.latest.StopAwaiting(began.Add(-wire.RequestTimeout))
	if gaps == k.presence.link.Gaps() {
		k.latest.HasAllSplits()
	}
	return nil
}

// retireExpired removes from storage the options that have had their last quote.
func (k *keeper) retireExpired() error {
	expired := k.outlet.expired.take()
	if len(expired) == 0 {
		return nil
	}
	ctx, cancel := k.Host.WithTimeout(k.tasks.life, wire.RequestTimeout)
	defer cancel()
	err := k.registry.Retire(ctx, expired)
	if err != nil {
		k.outlet.expired.add(expired)
	}
	k.announceChange()
	return err
}

// maintainTicks merges the ticks that others have stored.
func (k *keeper) maintainTicks(archive *store.Archive) {
	life := k.tasks.life
	for dropped := 0; host.Sleep(life, k.Host, maintainEvery); {
		// The newest ticks are the ones dropped, so the backlog has to be taken in first.
		if now := k.intake.dropped(); now > dropped && k.presence.link.Handled(life) == nil {
			dropped = now
			k.missedTicks()
		}
		if k.recovery.takeCapturesDue() {
			if err := archive.Recover(life); err != nil {
				k.recovery.setCapturesDue()
				k.complain(err)
			}
		}
		if err := archive.Sync(life, k.presence.leads()); err != nil {
			k.complain(err)
		}
	}
}

// saveTicks runs beside the tick path, which only marks what is unsaved.
func (k *keeper) saveTicks(archive *store.Archive) {
	life, rounds := k.tasks.life, rate.NewLimiter(savesPerSecond, saveBurst)
	var premiumsRest time.Duration
	var premiumsSaved time.Time
	for k.await(k.latest.Unsaved(), maintainEvery/2) {
		scope, began := ticks.Owned, k.Host.Now()
		if k.recovery.sharing(began) {
			scope = ticks.Everything
		} else if k.router.routed() && began.Sub(premiumsSaved).Abs() < premiumsRest {
			scope = ticks.Urgent
		}
		written, err := archive.Save(life, scope)
		if err != nil {
			k.complain(err)
		}
		if err != nil && scope == ticks.Everything {
			k.recovery.share(k.Host.Now()) // a shard's new owner may still lack what this instance holds
		}
		if scope != ticks.Urgent {
			premiumsSaved = began
			premiumsRest = time.Duration(written*k.presence.member.Size()) * time.Second / routedBytesPerSecond
		}
		now := k.Host.Now()
		pause := max(rounds.ReserveN(now, 1).DelayFrom(now), time.Duration(written)*time.Second/saveBytesPerSecond)
		host.Sleep(life, k.Host, pause)
	}
}

// saveAll saves the ticks of other instances' shards too.
func (k *keeper) saveAll(ctx context.Context) error {
	archive := k.archive.Load()
	if archive == nil {
		return nil
	}
	_, err := archive.Save(ctx, ticks.Everything)
	return errors.Join(err, k.registry.Maintain(ctx, false))
}
