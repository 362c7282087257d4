package service

import (
	"sync"
	"time"

	"github.com/repricer/repricer/stream/internal/host"
	"github.com/repricer/repricer/stream/internal/store"
	"github.com/repricer/repricer/stream/internal/ticks"
)

// This file is how the keeper catches up when messages may have been missed.

const (
	// holdLimit is how long after a gap quotes wait for storage to answer.
	holdLimit = time.Second
	// shareFor is how long after an upheaval every tick is saved, for peers to merge.
	shareFor = 3 * time.Second
)

// recovery is the work that gaps and upheavals have left for the upkeep.
type recovery struct {
	mu sync.Mutex
	// capturesDue is set while NATS may have captured ticks that we missed.
	capturesDue bool
	// shareUntil is how long to save other instances' ticks too.
	shareUntil time.Time
}

func (r *recovery) setCapturesDue() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.capturesDue = true
}

func (r *recovery) takeCapturesDue() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	due := r.capturesDue
	r.capturesDue = false
	return due
}

func (r *recovery) share(now time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.shareUntil = now.Add(shareFor)
}

func (r *recovery) sharing(now time.Time) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return now.Before(r.shareUntil)
}

// missedTicks lets stored ticks displace those that are held, and has them looked for.
func (k *keeper) missedTicks() {
	k.latest.Doubt()
	k.recovery.setCapturesDue()
}

// supervise follows leases, and catches up whenever messages may have been missed.
func (k *keeper) supervise() {
	p, life := k.presence, k.tasks.life
	var upheavals uint64
	lastCurrent := p.link.Current()
	for life.Err() == nil {
		if k.Host.Wait(life, p.member.Changed(), superviseEvery) {
			k.recovery.share(k.Host.Now())
			k.followLeases()
		}
		if now := p.member.Upheavals(); now != upheavals {
			upheavals = now
			k.missedTicks()
		}
		archive := k.archive.Load()
		if gaps := p.link.Gaps(); gaps != p.settled.Load() {
			k.missedTicks() // even in a mere pause, the server may have dropped some
			if archive != nil {
				k.latest.MayHaveMissedSplits(lastCurrent)
			}
			k.catchUp(archive)
			k.followLeases()
			p.settled.Store(gaps)
			k.outlet.owed.Store(true)
			k.log.Info("caught up after a gap in the connection or a pause")
		}
		if p.caughtUp() {
			lastCurrent = p.link.Current()
		}
		if archive != nil {
			p.member.Consult(k.tasks.running, k.spotsInto(archive))
		}
		if k.outlet.owed.Load() && p.current() && k.outlet.owed.Swap(false) {
			k.requote(k.outlet.unannounced.take())
		}
	}
}

// catchUp learns what happened during a gap. It waits for the spots of every peer
// that is alive. It waits for storage at most holdLimit, so that an election in
// JetStream does not stop pricing; the upkeep does the rest.
func (k *keeper) catchUp(archive *store.Archive) {
	if archive == nil {
		return
	}
	member := k.presence.member
	member.DoubtPeers()
	member.Consult(k.tasks.running, k.spotsInto(archive))

	ctx, cancel := k.Host.WithTimeout(k.tasks.life, holdLimit)
	defer cancel()
	steps := host.NewGroup(k.Host)
	steps.Go(func() { member.CallRoll(ctx) })
	steps.Go(func() { _ = member.Refresh(ctx) })
	steps.Go(func() { _ = k.readBook(func() error { return k.registry.Sync(ctx) }) })
	steps.Go(func() { _ = k.mergePeersTicks(ctx, archive, ticks.Everything) })
	steps.Go(func() { _ = archive.Recover(ctx) })
	k.tasks.running.Go(steps.Wait)
	steps.WaitWhile(ctx)

	member.ConsultAll(k.tasks.life, k.tasks.running, k.spotsInto(archive))
}
