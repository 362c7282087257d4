package service

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/repricer/repricer/internal/feed/sim"
)

const (
	chainOptions = 2000
	// pause lets the service fall idle between ticks, as it does on a real feed.
	pause = 2 * time.Millisecond
	// warmUpTicks fill the heap once. Until then each frame pays for fresh pages.
	warmUpTicks = 300
)

// probe sends one tick at a time to a one-underlying market, and times the answer.
type probe struct {
	*watcher
	chain *chain
	// centre is the spot that the ticks stay near.
	centre float64
}

func newProbe(ctx context.Context, conn *nats.Conn, options int) (*probe, error) {
	config := sim.Default()
	config.Underlyings, config.Options = 1, options
	config.Duration, config.Measure = time.Millisecond, true
	report, err := sim.Run(ctx, conn, config)
	if err != nil || ctx.Err() != nil {
		return nil, cmp.Or(err, ctx.Err())
	}
	w, err := watch(conn, report.Options)
	if err != nil {
		return nil, err
	}
	c := &chain{name: report.Options[0].Underlying, curve: report.Options[0].Curve}
	quotes, err := w.api.Snapshot(ctx, c.name)
	if err != nil {
		return nil, err
	}
	return &probe{w, c, quotes[0].Spot.Value}, nil
}

// timeSound times a move, and fails if any quote so far was not ok.
func (p *probe) timeSound(ctx context.Context, m move) (time.Duration, error) {
	took, err := p.time(ctx, m)
	if err != nil {
		return 0, err
	}
	found, err := p.audit()
	if found.count > 0 {
		return 0, fmt.Errorf("%d quotes were not ok%s", found.count, found.example())
	}
	return took, err
}

func (p *probe) spotTick(ctx context.Context, i int) (time.Duration, error) {
	return p.timeSound(ctx, p.chain.setSpot(p.centre*(1+0.002*math.Sin(float64(i+1)))))
}

// rateTick never repeats a value, so that no boundary comes from the cache.
func (p *probe) rateTick(ctx context.Context, i int) (time.Duration, error) {
	return p.timeSound(ctx, p.chain.setRate(0.043+0.0002*math.Sin(float64(i+1))))
}

func sample(ctx context.Context, count int, once func(ctx context.Context, i int) (time.Duration, error)) (*sim.Histogram, error) {
	var times sim.Histogram
	for i := range warmUpTicks + count {
		took, err := once(ctx, i)
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		if i >= warmUpTicks {
			times.Add(took)
		}
		time.Sleep(pause)
	}
	return &times, nil
}

func (b *bench) chainLatency(ctx context.Context) error {
	return b.withService(ctx, launch{cores: 2}, func(service *process) error {
		p, err := newProbe(ctx, service.conn, chainOptions)
		if err != nil {
			return err
		}
		for _, row := range []struct {
			what           string
			ticks, divisor int
			once           func(context.Context, int) (time.Duration, error)
		}{{"Spot", 2000, 80, p.spotTick}, {"Rate", 500, 20, p.rateTick}} {
			times, err := sample(ctx, row.ticks, row.once)
			if err != nil {
				return err
			}
			median := times.Quantile(0.5)
			tail := times.Quantile(0.99)
			target := chainOptions * b.Q / time.Duration(row.divisor)
			b.judge(row.what+" tick to last frame, 2,000 options with smiles: median", span(median),
				fmt.Sprintf("≤ 2,000 Q/%d = %s", row.divisor, span(target)), median <= target)
			b.judge("The same: p99", fmt.Sprintf("%s, %.1f × median", span(tail), float64(tail)/float64(median)), "≤ 3 × median", tail <= 3*median)
		}
		return nil
	})
}

// allGreeks times the same spot ticks with and without the second-order greeks.
func (b *bench) allGreeks(ctx context.Context, kind chainKind) error {
	const ticks = 1000
	var medians []time.Duration
	for _, greeks := range []string{"basic", "all"} {
		c, err := kind.build(frozenTime)
		if err != nil {
			return err
		}
		how := frozen
		how.flags = append([]string{"--greeks", greeks}, how.flags...)
		err = b.withService(ctx, how, func(service *process) error {
			t, err := startTrial(ctx, service.conn, c)
			if err != nil {
				return err
			}
			times, err := t.walk(ctx, b.atMost(ticks), c.walkSpot)
			if err == nil {
				medians = append(medians, times.quantile(0.5))
				b.state(fmt.Sprintf("%s, greeks = %s: first quotes; a spot tick, median", kind.title, greeks), span(t.firstQuotes)+"; "+span(times.quantile(0.5)))
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	b.judge("The spot tick with all greeks", fmt.Sprintf("%.2f ×", float64(medians[1])/float64(medians[0])), "≤ 2 ×", medians[1] <= 2*medians[0])
	return nil
}

func (b *bench) loneOption(ctx context.Context) error {
	const ticks = 1000
	return b.withService(ctx, launch{cores: 2}, func(service *process) error {
		p, err := newProbe(ctx, service.conn, 1)
		if err != nil {
			return err
		}
		quoted, err := sample(ctx, ticks, p.spotTick)
		if err != nil {
			return err
		}
		echoes := make(chan time.Time, 1)
		if _, err := service.conn.Subscribe("echo", func(*nats.Msg) { echoes <- time.Now() }); err != nil {
			return err
		}
		bare, err := sample(ctx, ticks, func(context.Context, int) (time.Duration, error) {
			timeout, sent := time.After(answerTimeout), time.Now()
			if err := service.conn.Publish("echo", make([]byte, 32)); err != nil {
				return 0, err
			}
			select {
			case arrived := <-echoes:
				return arrived.Sub(sent), nil
			case <-timeout:
				return 0, nats.ErrTimeout
			}
		})
		if err != nil {
			return err
		}
		b.state("A lone option, tick to quote: median, p99", span(quoted.Quantile(0.5))+", "+span(quoted.Quantile(0.99)))
		b.state("A bare message to the same server and back: median, p99", span(bare.Quantile(0.5))+", "+span(bare.Quantile(0.99)))
		return nil
	})
}
