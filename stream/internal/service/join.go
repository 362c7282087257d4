package service

import (
	"context"
	"errors"
	"time"

	"go.uber.org/zap"

	"github.com/repricer/repricer/stream/internal/host"
	"github.com/repricer/repricer/stream/internal/jet"
	"github.com/repricer/repricer/stream/internal/link"
	"github.com/repricer/repricer/stream/internal/store"
	"github.com/repricer/repricer/stream/internal/ticks"
)

// This file is how the keeper starts.

const (
	retryPause = 200 * time.Millisecond
	// lookEvery is how often an instance without JetStream looks for it again.
	lookEvery = 2 * time.Second
)

func (k *keeper) noStorageWarning() string {
	if k.config.NATS == "" && k.config.Data == "" { // the embedded server, which is no leaf node
		return "NATS has no JetStream, since the setting data is empty: nothing is stored, and a restart forgets every subscription"
	}
	return "NATS has no JetStream: nothing is stored, a restart forgets every subscription, and only one instance may run; " +
		"on a leaf node, the setting jetstream_domain reaches the hub's"
}

// join loads what is stored, takes this instance's shards and starts the upkeep.
func (k *keeper) join(ctx context.Context) error {
	var storage *jet.Storage
	var gaps uint64
	err := k.persist(ctx, func(ctx context.Context) (err error) {
		gaps = k.presence.link.Gaps()
		storage, err = k.OpenStorage(ctx)
		return err
	})
	switch {
	case errors.Is(err, jet.ErrAbsent):
		k.log.Warn(k.noStorageWarning())
		k.presence.member.TakeAll()
		k.tasks.running.Go(k.awaitStorage)
	case err != nil:
		return err
	default:
		if err := k.restore(ctx, storage); err != nil {
			return err
		}
	}
	k.presence.settled.Store(gaps)
	k.followLeases()
	k.tasks.running.Go(k.supervise)
	k.tasks.running.Go(k.maintainBook)
	return nil
}

// awaitStorage starts to store if JetStream is turned on, or was only slow to answer.
func (k *keeper) awaitStorage() {
	life := k.tasks.life
	for host.Sleep(life, k.Host, lookEvery) {
		storage, err := k.OpenStorage(life)
		if err != nil {
			continue
		}
		k.log.Info("JetStream answers now; storing the book and the market")
		for err := k.restore(life, storage); err != nil; err = k.restore(life, storage) {
			k.complain(err)
			if !host.Sleep(life, k.Host, lookEvery) {
				break
			}
		}
		return
	}
}

// restore makes the streams in the order of need, in case the account allows few.
func (k *keeper) restore(ctx context.Context, storage *jet.Storage) error {
	member := k.presence.member
	archive := store.NewArchive(k.Host, storage, k.latest, k.decoder, k.log)
	member.Attach(storage.Leases)
	for _, step := range []func(context.Context) error{
		member.Refresh,
		func(ctx context.Context) error { return k.registry.Attach(ctx, storage.Book, k.log) },
		k.registry.Sync,
		k.router.follow,
		// A start can be long, and have gaps of its own.
		func(ctx context.Context) error {
			k.latest.Doubt()
			return k.mergePeersTicks(ctx, archive, ticks.Everything)
		},
		func(ctx context.Context) error {
			k.latest.Doubt()
			return archive.Recover(ctx)
		},
		func(ctx context.Context) error {
			member.CallRoll(ctx)
			member.ConsultAll(ctx, k.tasks.running, k.spotsInto(archive))
			return member.Claim(ctx)
		},
	} {
		if err := k.persist(ctx, step); err != nil {
			return err
		}
	}
	if member.Upheavals() == 0 && k.presence.link.Gaps() == 1 {
		k.registry.WasAlone()
	}
	if err := k.servePeers(k.saveSubject(member.ID()), k.answerSave); err != nil {
		return err
	}
	k.archive.Store(archive)
	k.router.joined.Store(true)
	k.tasks.running.Go(func() { member.Run(k.tasks.life, k.presence.current, k.complain) })
	k.tasks.running.Go(func() { k.saveTicks(archive) })
	k.tasks.running.Go(func() { k.maintainTicks(archive) })
	return nil
}

// persist repeats a step of start-up, whenever NATS is there, until it works or
// fails for good.
func (k *keeper) persist(ctx context.Context, step func(context.Context) error) error {
	for {
		pause := time.Millisecond
		switch deaf := k.Conn.Deaf(); {
		case errors.Is(deaf, link.ErrClosed):
			return deaf
		case deaf != nil || !k.Conn.Connected():
			pause = superviseEvery
		case !k.presence.link.Lagging(k.Host.Now()):
			err := step(ctx)
			if err == nil || errors.Is(err, jet.ErrAbsent) || errors.Is(err, jet.ErrUnusable) {
				return err
			}
			if ctx.Err() == nil && !errors.Is(err, jet.ErrConflict) {
				k.complaints.Do(func() { k.log.Warn("waiting for storage", zap.Error(err)) })
			}
			pause = retryPause
		}
		if !host.Sleep(ctx, k.Host, pause) {
			return ctx.Err()
		}
	}
}
