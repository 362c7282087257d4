package sim

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/stream/client"
)

const (
	// lastQuotesWait is how long the quotes of the last ticks get to arrive.
	lastQuotesWait = 3 * time.Second
	// maxPunctualRate is in ticks a second. Above it, waking for each tick would
	// take more from a service on the same machine than it adds to the measurement.
	maxPunctualRate = 1000
)

// Run subscribes a simulated market's options and feeds its ticks until the
// Duration is over or the context ends, which is no error. It goes on through
// outages of NATS and of the service.
func Run(ctx context.Context, conn *nats.Conn, config Config) (Report, error) {
	f, err := newFeed(conn, config.Link)
	if err == nil && config.Saved != nil {
		config.AsOf, err = f.frozenAt(ctx, config.Saved.fits[0].Underlying)
	}
	if err != nil {
		return Report{}, err
	}
	m, err := NewMarket(config, time.Now())
	if err != nil {
		return Report{}, err
	}
	f.punctual = config.Measure && config.Rate <= maxPunctualRate
	r := &run{feed: f, config: config, market: m, meter: newMeter(m)}
	if config.Measure {
		stop, err := r.meter.listen(conn, f.subjects, config.Publish)
		if err != nil {
			return Report{}, err
		}
		defer stop()
	}
	err = r.open(ctx)
	if err == nil {
		err = r.play(ctx)
	} else if ctx.Err() != nil {
		err = nil
	}
	if config.Unsubscribe {
		err = errors.Join(err, r.unsubscribe(context.WithoutCancel(ctx)))
	}
	return r.report(), err
}

type run struct {
	*feed
	config Config
	market *Market
	meter  *meter
	start  time.Time
	// elapsed is set once the last tick has gone.
	elapsed time.Duration
}

// open sends the market before the options, so that their first quotes have
// prices, and again in case the service was not yet there to hear it.
func (r *run) open(ctx context.Context) error {
	if err := r.sendOpening(); err != nil {
		return err
	}
	rejected, err := r.subscribe(ctx, r.market.Options)
	if err != nil {
		return err
	}
	if len(rejected) > 0 {
		return rejectionError(rejected, len(r.market.Options))
	}
	if err := r.sendOpening(); err != nil {
		return err
	}
	if r.config.Measure && !r.meter.settle(ctx, r.Wait) && ctx.Err() == nil {
		r.notef("not every option was quoted within %v; starting anyway", r.Wait)
	}
	return nil
}

func (r *run) sendOpening() error {
	var stamp time.Time
	for _, e := range r.market.Opening {
		if now := time.Now().Round(0); now.After(stamp) {
			stamp = now
		} else {
			stamp = stamp.Add(1)
		}
		if err := r.publish(e, stamp, e.Key.Kind == market.Spot); err != nil {
			return err
		}
	}
	return nil
}

func (r *run) publish(e Event, stamp time.Time, expectQuote bool) error {
	e.Body.Time = stamp
	if expectQuote && r.config.Measure {
		r.meter.expect(e.Key, stamp)
	}
	sent, err := r.send(e.Key, &e.Body)
	if sent && r.config.OnTick != nil {
		r.config.OnTick(e.Key, e.Body)
	}
	return err
}

// play stamps each tick with its scheduled time, not the time it goes out, so
// a feed that falls behind shows as latency instead of hiding it.
func (r *run) play(ctx context.Context) error {
	r.sent.Store(0)
	r.failed.Store(0)
	r.start = time.Now()
	r.meter.begin()
	stopProgress := r.showProgress()
	var err error
	for err == nil {
		e := r.market.Next()
		if limit := r.config.Duration; limit > 0 && (e.Due >= limit || time.Since(r.start) > limit+time.Second) {
			r.waitUntil(ctx, r.start.Add(limit))
			break
		}
		if !r.waitUntil(ctx, r.start.Add(e.Due)) {
			break
		}
		if e.SplitRatio != 0 {
			err = r.split(ctx, &e)
			continue
		}
		// A late tick is dropped, and a repeated schedule touches no option.
		expectQuote := e.Due == e.Made && e.Key.Kind != market.Dividends && e.Key.Kind != market.Halt
		err = r.publish(e, r.start.Add(e.Made), expectQuote)
	}
	if err == nil && r.config.Scenario == Halt && r.market.stage == silent { // or the halt would outlast the run
		err = r.publish(r.market.haltEvent(false), time.Now(), false)
	}
	stopProgress()
	r.elapsed = time.Since(r.start)
	r.meter.end()
	if err != nil {
		return err
	}
	if err := r.flush(); err != nil && ctx.Err() == nil {
		return err
	}
	if r.config.Measure {
		r.meter.settle(context.WithoutCancel(ctx), lastQuotesWait)
	}
	return nil
}

func (r *run) split(ctx context.Context, e *Event) error {
	_, err := r.api.Split(ctx, e.Key.Name, e.SplitRatio, r.start.Format(time.DateOnly))
	if err != nil && ctx.Err() == nil {
		return fmt.Errorf("splitting %s: %w", e.Key.Name, err)
	}
	return nil
}

func (r *run) showProgress() (stop func()) {
	if r.config.Progress == nil {
		return func() {}
	}
	var running sync.WaitGroup
	done, ticker := make(chan struct{}), time.NewTicker(time.Second)
	running.Go(func() {
		for {
			select {
			case <-ticker.C:
				r.config.Progress(r.report())
			case <-done:
				return
			}
		}
	})
	return func() {
		ticker.Stop()
		close(done)
		running.Wait()
	}
}

func (r *run) report() Report {
	report := r.meter.report()
	report.Options, report.Elapsed = r.market.Options, r.elapsed
	if !r.start.IsZero() {
		report.Ticks, report.Skipped = r.sent.Load(), r.failed.Load()
		if r.elapsed == 0 {
			report.Elapsed = time.Since(r.start)
		}
	}
	return report
}

func (r *run) unsubscribe(ctx context.Context) error {
	if _, err := r.api.Unsubscribe(ctx, idsOf(r.market.Options)...); err != nil {
		return fmt.Errorf("unsubscribing options: %w", err)
	}
	return nil
}

func idsOf(options []client.Option) []string {
	ids := make([]string, len(options))
	for i := range options {
		ids[i] = options[i].ID
	}
	return ids
}
