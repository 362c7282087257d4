package client

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/repricer/repricer/internal/wake"
)

const (
	checkInterval = 100 * time.Millisecond
	// Snapshots cost the service far more than they cost a View, so they are rationed.
	maxFetches      = 8
	fetchPause      = 50 * time.Millisecond
	pauseCostFactor = 2 // times what the last snapshot took
	failurePause    = 250 * time.Millisecond
	deniedPause     = 5 * time.Second // each denial is a line in the server's log
	pageTimeout     = 5 * time.Second
)

// maintain starts the snapshots that are due and announces changes of state.
func (v *View) maintain(ctx context.Context) {
	ticker := time.NewTicker(checkInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		case <-v.wake:
		}
		v.check(ctx, time.Now())
	}
}

func (v *View) check(ctx context.Context, now time.Time) {
	v.mu.Lock()
	defer v.mu.Unlock()
	connected := v.checkConnection()
	for underlying, f := range v.followed {
		f.checkTaps()
		if state := v.state(f, connected, now); state != f.announced {
			f.announced = state
			wake.Up(v.changed)
		}
		due := f.state(now).needsSnapshot() || now.Sub(f.heard) > v.options.QuietAfter/2
		if due && connected && !f.fetching && v.fetching < maxFetches && !now.Before(f.notBefore) {
			f.fetching = true
			v.fetching++
			ticket := f.beginSync()
			v.running.Go(func() { v.fetch(ctx, underlying, f, ticket) })
		}
	}
}

// checkConnection notes the losses that touch every underlying, and reports
// whether the connection is up. It polls, to leave the connection's handlers
// to their owner.
func (v *View) checkConnection() bool {
	conn := v.client.conn
	connected, reconnects := conn.IsConnected(), conn.Stats().Reconnects
	missed := v.everything.missed()
	if missed || reconnects != v.reconnects {
		v.reconnects = reconnects
		for _, f := range v.followed {
			f.losses++
		}
	}
	return connected && !v.closed
}

func (f *followed) checkTaps() {
	// Both must be asked, since asking resets them.
	chainMissed := f.chain.missed()
	optionsMissed := f.options.missed()
	if chainMissed || optionsMissed {
		f.losses++
	}
}

// fetch takes a snapshot, or just its first page if that shows nothing new.
func (v *View) fetch(ctx context.Context, underlying string, f *followed, ticket syncTicket) {
	confirmed, began := false, time.Now()
	pages, err := v.client.snapshotPages(ctx, underlying, pageTimeout, func(first *Frame) bool {
		v.mu.Lock()
		defer v.mu.Unlock()
		confirmed = f.confirms(first, time.Now())
		return !confirmed
	})

	v.mu.Lock()
	defer v.mu.Unlock()
	now := time.Now()
	f.notBefore = now.Add(failurePause) // a failure shows as the state, and is tried again
	if errors.Is(err, nats.ErrPermissionViolation) {
		f.notBefore = now.Add(deniedPause)
	}
	merged := f.endSync(ticket, pages, now)
	if merged || confirmed {
		f.heard = now
		f.notBefore = now.Add(max(fetchPause, pauseCostFactor*now.Sub(began)))
		v.tapOptions(underlying, f)
		wake.Up(v.changed)
	}
	f.fetching = false
	v.fetching--
	wake.Up(v.wake)
}

// tapOptions listens to per-option quotes for as long as some option has no others.
func (v *View) tapOptions(underlying string, f *followed) {
	switch {
	case f.unchained == 0:
		f.options.close()
		f.options = nil
	case f.options == nil:
		// The next snapshot covers the time before the subscription, or tries again if it failed.
		f.options, _ = v.newTap(v.client.subjects.OptionsOf(underlying), (*replica).applyOption)
		f.losses++
	}
}
