package service

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/repricer/repricer/internal/sim"
	"github.com/repricer/repricer/internal/wire"
	"github.com/repricer/repricer/stream"
)

const (
	chainOptions = 2000
	// pause lets the service fall idle between ticks, as it does on a real feed.
	pause = 2 * time.Millisecond
	// warmUpTicks fill the heap once. Until then each frame pays for fresh pages.
	warmUpTicks  = 300
	quoteTimeout = 10 * time.Second
)

// probe sends one tick at a time to a one-underlying market, and times the answer.
type probe struct {
	client  *stream.Client
	options int
	name    string
	spot    float64
	answers chan answer
}

type answer struct {
	arrived  time.Time
	tickTime int64
	priced   int
}

func newProbe(ctx context.Context, conn *nats.Conn, options int) (*probe, error) {
	config := sim.Default()
	config.Underlyings, config.Options, config.Duration, config.Measure = 1, options, time.Millisecond, true
	report, err := sim.Run(ctx, conn, config)
	if err != nil || ctx.Err() != nil {
		return nil, cmp.Or(err, ctx.Err())
	}
	p := &probe{options: options, name: report.Options[0].Underlying, answers: make(chan answer, 64)}
	if p.client, err = stream.NewClient(conn, stream.ClientOptions{}); err != nil {
		return nil, err
	}
	quotes, err := p.client.Snapshot(ctx, p.name)
	if err != nil {
		return nil, err
	}
	p.spot = quotes[0].Spot.Value
	var frame wire.Frame
	priced := 0
	_, err = conn.Subscribe(wire.Subjects{}.Chain(p.name), func(msg *nats.Msg) {
		arrived := time.Now()
		if frame.Decode(msg.Data) != nil {
			return
		}
		for _, status := range frame.Status {
			if stream.Status(status) == stream.StatusOK {
				priced++
			}
		}
		if frame.Part == frame.Parts {
			p.answers <- answer{arrived, frame.TickTime, priced}
			priced = 0
		}
	})
	return p, err
}

// time sends a tick and waits for the last frame of its repricing.
func (p *probe) time(tick stream.Tick) (time.Duration, error) {
	timeout := time.After(quoteTimeout)
	sent := time.Now()
	if err := p.client.Send(tick.At(sent)); err != nil {
		return 0, err
	}
	for {
		select {
		case a := <-p.answers:
			if a.tickTime < sent.UnixNano() {
				continue // a refresh
			}
			if a.priced != p.options {
				return 0, fmt.Errorf("%d of %d options were priced", a.priced, p.options)
			}
			return a.arrived.Sub(sent), nil
		case <-timeout:
			return 0, fmt.Errorf("no quote came within %v", quoteTimeout)
		}
	}
}

func (p *probe) spotTick(i int) (time.Duration, error) {
	return p.time(stream.SpotTick(p.name, p.spot*(1+0.002*math.Sin(float64(i)))))
}

// rateTick never repeats a value, so that no boundary comes from the cache.
func (p *probe) rateTick(i int) (time.Duration, error) {
	return p.time(stream.RateTick("USD", 0.043+0.0002*math.Sin(float64(i))))
}

func sample(ctx context.Context, count int, once func(i int) (time.Duration, error)) (*sim.Histogram, error) {
	var times sim.Histogram
	for i := range warmUpTicks + count {
		took, err := once(i)
		if err = cmp.Or(err, ctx.Err()); err != nil {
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
	return b.withService(ctx, 2, func(service *process) error {
		p, err := newProbe(ctx, service.conn, chainOptions)
		if err != nil {
			return err
		}
		for _, row := range []struct {
			what           string
			ticks, divisor int
			once           func(int) (time.Duration, error)
		}{{"Spot", 2000, 30, p.spotTick}, {"Rate", 500, 8, p.rateTick}} {
			times, err := sample(ctx, row.ticks, row.once)
			if err != nil {
				return err
			}
			median, tail, target := times.Quantile(0.5), times.Quantile(0.99), chainOptions*b.Q/time.Duration(row.divisor)
			b.judge(row.what+" tick to last frame, 2,000 options with smiles: median", span(median),
				fmt.Sprintf("≤ 2,000 Q/%d = %s", row.divisor, span(target)), median <= target)
			b.judge("The same: p99", fmt.Sprintf("%s, %.1f × median", span(tail), float64(tail)/float64(median)), "≤ 3 × median", tail <= 3*median)
		}
		return nil
	})
}

func (b *bench) loneOption(ctx context.Context) error {
	const ticks = 1000
	return b.withService(ctx, 2, func(service *process) error {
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
		bare, err := sample(ctx, ticks, func(int) (time.Duration, error) {
			timeout, sent := time.After(quoteTimeout), time.Now()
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
