package service

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
)

// Targets, as multiples of N·Q. A chainKind has the others.
const (
	smileTarget = 1.0 / 2
	quoteTarget = 1.0 / 4
	spotTarget  = 1.0 / 5
)

// How many ticks or fresh services a row takes, unless Config.Ticks is less.
const (
	freshServices = 5
	smileTicks    = 1000
	rateTicks     = 200
	quoteTicks    = 200
	rateJumps     = 6
)

// frozen stops the valuation clock. A walk sends no spot, so the spot must not go stale.
var frozen = launch{cores: 2, flags: []string{"--as-of", frozenTime.Format(time.RFC3339), "--stale-spot", "0s"}}

// trial is a chain that a fresh service has just quoted for the first time.
type trial struct {
	*watcher
	chain       *chain
	firstQuotes time.Duration
}

func startTrial(ctx context.Context, conn *nats.Conn, c *chain) (*trial, error) {
	w, err := watch(conn, c.options)
	if err != nil {
		return nil, err
	}
	took, err := w.open(ctx, c)
	return &trial{w, c, took}, err
}

// tally is what a row's trials have in common.
type tally struct {
	options int
	faults  faults
}

// runTrials calls measure on each of some fresh services, whose clock is frozen.
func (b *bench) runTrials(ctx context.Context, kind chainKind, count int, measure func(*trial) error) (tally, error) {
	var total tally
	for range b.atMost(count) {
		c, err := kind.build(frozenTime)
		if err != nil {
			return total, err
		}
		total.options = len(c.options)
		err = b.withService(ctx, frozen, func(service *process) error {
			t, err := startTrial(ctx, service.conn, c)
			if err != nil {
				return err
			}
			if err := measure(t); err != nil {
				return err
			}
			found, err := t.audit()
			total.faults.add(found)
			return err
		})
		if err != nil {
			return total, err
		}
	}
	return total, nil
}

func (b *bench) atMost(count int) int { return min(count, cmp.Or(b.Ticks, count)) }

// walk times moves one at a time, and leaves none out.
func (w *watcher) walk(ctx context.Context, count int, next func() move) (timings, error) {
	times := make(timings, 0, count)
	for range count {
		time.Sleep(pause)
		took, err := w.time(ctx, next())
		if err != nil {
			return nil, err
		}
		times = append(times, took)
	}
	return times, nil
}

// timeWalk times a walk that starts at a chain's first quotes.
func (b *bench) timeWalk(ctx context.Context, kind chainKind, count int, next func(*chain) move) (timings, tally, error) {
	var times timings
	total, err := b.runTrials(ctx, kind, 1, func(t *trial) (err error) {
		times, err = t.walk(ctx, b.atMost(count), func() move { return next(t.chain) })
		return err
	})
	return times, total, err
}

func (b *bench) firstQuotes(ctx context.Context, kind chainKind) error {
	var times timings
	total, err := b.runTrials(ctx, kind, freshServices, func(t *trial) error {
		times = append(times, t.firstQuotes)
		return nil
	})
	if err != nil {
		return err
	}
	b.judgeTime(fmt.Sprintf("%s: first quotes, median of %d services", kind.title, len(times)),
		times.quantile(0.5), "", budget{total.options, kind.firstTarget}, total.faults)
	return nil
}

func (b *bench) smileWalk(ctx context.Context, kind chainKind) error {
	times, total, err := b.timeWalk(ctx, kind, smileTicks, (*chain).walkSmile)
	if err != nil {
		return err
	}
	b.judgeTime(fmt.Sprintf("%s: one expiry's smile moves by 0.1 vol point, mean of %d", kind.title, len(times)),
		times.mean(), "; p99 "+span(times.quantile(0.99)), budget{2 * strikesA, smileTarget}, total.faults)
	return nil
}

func (b *bench) rateWalk(ctx context.Context, kind chainKind) error {
	times, total, err := b.timeWalk(ctx, kind, rateTicks, (*chain).walkRate)
	if err != nil {
		return err
	}
	b.judgeTime(fmt.Sprintf("%s: the rate moves by 1 bp, mean of %d", kind.title, len(times)),
		times.mean(), fmt.Sprintf("; first %s; worst %s", span(times[0]), span(times.worst())), budget{total.options, kind.rateTarget}, total.faults)
	return nil
}

func (b *bench) quoteWalk(ctx context.Context, kind chainKind) error {
	times, total, err := b.timeWalk(ctx, kind, quoteTicks, (*chain).walkQuotes)
	if err != nil {
		return err
	}
	b.judgeTime(fmt.Sprintf("%s: a tenth of the quotes move by a cent, mean of %d", kind.title, len(times)),
		times.mean(), fmt.Sprintf("; first %s; worst %s", span(times[0]), span(times.worst())), budget{total.options, quoteTarget}, total.faults)
	return nil
}

// unpriced counts the options that have no price although a vol fits their ask.
func (b *bench) unpriced(ctx context.Context, kind chainKind) error {
	var fitted, unpriced int
	total, err := b.runTrials(ctx, kind, 1, func(t *trial) error {
		quotes, err := t.api.Snapshot(ctx, t.chain.name)
		for i := range quotes {
			if !quotes[i].IVAsk.Valid {
				continue
			}
			fitted++
			if !quotes[i].Price.Valid {
				unpriced++
			}
		}
		return err
	})
	if err != nil {
		return err
	}
	b.judge(kind.title+": options that have an ask vol but no price",
		fmt.Sprintf("%d; %d of %d have an ask vol", unpriced, fitted, total.options)+total.faults.remark(),
		"0", unpriced == 0 && fitted > 0 && total.faults.count == 0)
	return nil
}

// rateJump takes a fresh service for each jump, up and down in turn. In one service the
// rate would either come back to where it has been, or leave the range where boundaries cross.
func (b *bench) rateJump(ctx context.Context, kind chainKind) error {
	var spots, rates timings
	jump := 25 * basisPoint
	total, err := b.runTrials(ctx, kind, rateJumps, func(t *trial) error {
		if _, err := t.walk(ctx, b.atMost(warmUpTicks), t.chain.walkSpot); err != nil {
			return err
		}
		spot, rate, err := t.spotAfterJump(ctx, jump)
		spots = append(spots, spot)
		rates = append(rates, rate)
		jump = -jump
		return err
	})
	if err != nil {
		return err
	}
	b.judgeTime(fmt.Sprintf("%s: a spot tick 2 ms after a rate jump of 25 bp, mean of %d", kind.title, len(spots)), spots.mean(),
		fmt.Sprintf("; worst %s; the new rate follows in %s", span(spots.worst()), span(rates.mean())), budget{total.options, spotTarget}, total.faults)
	return nil
}

// spotAfterJump returns the time that each of the two ticks took.
func (t *trial) spotAfterJump(ctx context.Context, jump float64) (spot, rate time.Duration, err error) {
	const lead = 2 * time.Millisecond
	time.Sleep(pause)
	jumped, err := t.send(t.chain.setRate(t.chain.rate + jump))
	if err != nil {
		return 0, 0, err
	}
	time.Sleep(lead)
	spot, err = t.time(ctx, t.chain.walkSpot())
	if err != nil {
		return 0, 0, err
	}
	rate, err = t.await(ctx, jumped)
	return spot, rate, err
}
