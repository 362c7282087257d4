package pnl

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"

	"github.com/repricer/repricer/internal/desk/pnl/ledger"
	"github.com/repricer/repricer/stream/client"
)

// This file follows what quotes do not tell: dividends, and the spots of underlyings that have no options.

const (
	// A round of requests is followed by a pause of pollPause, or of pollCostFactor times what it took, if that is longer.
	pollPause      = 250 * time.Millisecond
	pollCostFactor = 10
	// pollTimeout is short, since a report waits for the first round.
	pollTimeout = time.Second
	// oldMarket is the age past which an answer is not current.
	oldMarket = 5 * time.Second
)

func (t *Tracker) pollMarkets(ctx context.Context) {
	for {
		start := time.Now()
		pause := pollPause
		switch err := t.pollOnce(ctx); {
		case err == nil:
			pause = min(max(pause, pollCostFactor*time.Since(start)), oldMarket/2)
		case errors.Is(err, nats.ErrPermissionViolation):
			pause = deniedPause
		}
		select {
		case <-ctx.Done():
			return
		case <-t.unpolled:
		case <-time.After(pause):
		}
	}
}

// pollOnce gives up at the first request that is not answered.
func (t *Tracker) pollOnce(ctx context.Context) error {
	const atOnce = 4
	t.mu.Lock()
	names := t.placedUnderlyings()
	t.mu.Unlock()
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(atOnce)
	for _, name := range names {
		group.Go(func() error {
			ctx, cancel := context.WithTimeout(ctx, pollTimeout)
			defer cancel()
			m, err := t.api.Market(ctx, name)
			if err == nil {
				t.takeMarket(m)
			} else if errors.Is(err, client.ErrRefused) {
				return nil // it is moving to another instance
			}
			return err
		})
	}
	err := group.Wait()
	t.mu.Lock()
	defer t.mu.Unlock()
	t.polled = len(t.unpolled) == 0
	return err
}

// heardMarket is an answer with the wall time at which it came.
type heardMarket struct {
	*client.Market
	at time.Time
}

func (t *Tracker) takeMarket(m *client.Market) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.markets[m.Underlying] = heardMarket{m, time.Now()}
	var payments []ledger.Payment
	for _, p := range m.Payments {
		payments = append(payments, ledger.Payment{ExDate: p.ExDate, Amount: p.Amount * m.SplitFactor})
	}
	const (
		// A dividend that has gone ex is kept for over a year, even if the feed drops it.
		kept = 400 * 24 * time.Hour
		// One that is listed within a few days of it is the same, with its date put right.
		slip = 4 * 24 * time.Hour
	)
	for _, old := range t.ledger.Payments[m.Underlying] {
		listed := slices.ContainsFunc(m.Payments, func(p client.Payment) bool { return p.ExDate.Sub(old.ExDate).Abs() < slip })
		if age := m.Time.Sub(old.ExDate); age >= 0 && age < kept && !listed {
			payments = append(payments, old)
		}
	}
	t.ledger.Payments[m.Underlying] = payments
}

// creditDividends pays a lot of so many of today's shares for the ex-dates that it has been held through.
func (t *Tracker) creditDividends(h *holding, shares float64, m *client.Market) {
	lot := h.lot
	if lot.PaidTo.IsZero() {
		lot.PaidTo = m.Time
		onWallClock := time.Since(m.Time).Abs() < time.Minute // on a frozen clock a trade's time says nothing
		if since := h.since(); !since.IsZero() && onWallClock {
			lot.PaidTo = since
		}
	}
	for _, p := range t.ledger.Payments[h.Underlying] {
		if p.ExDate.After(lot.PaidTo) && !p.ExDate.After(m.Time) {
			lot.Dividends += shares * p.Amount / m.SplitFactor
			t.unsaved = true
		}
	}
	if m.Time.After(lot.PaidTo) {
		lot.PaidTo = m.Time
	}
}
