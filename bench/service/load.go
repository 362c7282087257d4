package service

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/repricer/repricer/internal/feed/sim"
)

const (
	baseUnderlyings = 50
	// saturatingRate asks for ten million quotes a second of 2,000-option chains.
	saturatingRate = 5000
	// fitEvery has one in so many of the chains that are priced from market quotes fitted.
	fitEvery    = 3
	openingWait = 3 * time.Minute
)

// load is one run of the simulator, with what the service took for it.
type load struct {
	sim.Report
	// samples are taken once a second.
	samples []loadSample
}

type loadSample struct {
	usage
	quotes uint64
}

func (l *load) quoteRate() float64 { return l.PerSecond(l.Quotes - l.Unpriced - l.Stale) }

// flaws is empty if every quote was ok and every tick answered.
func (l *load) flaws() string {
	if l.Unpriced+l.Stale+l.Unanswered == 0 {
		return ""
	}
	return fmt.Sprintf("; %d quotes had no price, %d were stale and %d ticks had none", l.Unpriced, l.Stale, l.Unanswered)
}

func (l *load) greatestMB() float64 { return l.samples[len(l.samples)-1].greatestMB }

// cpuPerQuote covers the whole process: pricing, encoding, its NATS server and storage.
func (l *load) cpuPerQuote() time.Duration {
	first, last := l.samples[0], l.samples[len(l.samples)-1]
	return time.Duration(float64(last.cpu-first.cpu) / float64(max(last.quotes-first.quotes, 1)))
}

func (l *load) String() string {
	return fmt.Sprintf("%.2f million quotes/s, %s of CPU each", l.quoteRate()/1e6, span(l.cpuPerQuote()))
}

// judgeLoad fails a figure whose load had quotes that were not ok, or ticks that got none.
func (b *bench) judgeLoad(l *load, what, measured, target string, met bool) {
	b.judge(what, measured+l.flaws(), target, met && l.flaws() == "")
}

// deskMarket is 100,000 options of a desk's market, with more ticks than can be priced.
func (b *bench) deskMarket() sim.Config {
	config := sim.Default()
	config.Mix, config.FitEvery = sim.Desk, fitEvery
	config.Underlyings, config.Options = baseUnderlyings, chainOptions
	config.Rate, config.Duration = saturatingRate, max(b.Duration, 3*time.Second)
	config.Measure, config.Wait = true, openingWait
	return config
}

func (b *bench) simpleMarket() sim.Config {
	config := b.deskMarket()
	config.Mix, config.FitEvery = sim.Simple, 0
	return config
}

func (b *bench) runLoad(ctx context.Context, cores int, config sim.Config) (*load, error) {
	l := new(load)
	return l, b.withService(ctx, launch{cores: cores}, func(service *process) error {
		var usageErr, err error
		config.Progress = func(report sim.Report) {
			taken, err := service.usage()
			l.samples = append(l.samples, loadSample{taken, report.Quotes})
			usageErr = cmp.Or(usageErr, err)
		}
		l.Report, err = sim.Run(ctx, service.conn, config)
		if err == nil && l.Lost > 0 {
			err = fmt.Errorf("%d messages were lost", l.Lost)
		}
		if err == nil && l.Unopened > 0 {
			err = fmt.Errorf("%d options had no first quote within %v", l.Unopened, config.Wait)
		}
		return cmp.Or(err, usageErr)
	})
}

func (b *bench) deskLoad(ctx context.Context) (desk *load, err error) {
	if b.desk == nil {
		b.desk, err = b.runLoad(ctx, 2, b.deskMarket())
	}
	return b.desk, err
}

func (b *bench) throughput(ctx context.Context) error {
	l, err := b.deskLoad(ctx)
	if err != nil {
		return err
	}
	b.judgeThroughput("100,000 options of a desk's market on two cores", l)
	return nil
}

// smallThroughput is a desk's market small enough for two cores to keep most of it solved.
func (b *bench) smallThroughput(ctx context.Context) error {
	const underlyings, longer = 6, 3
	config := b.deskMarket()
	config.Underlyings = underlyings
	config.Duration *= longer
	l, err := b.runLoad(ctx, 2, config)
	if err != nil {
		return err
	}
	b.state("12,000 options of a desk's market on two cores", l.String()+l.flaws())
	return nil
}

func (b *bench) simpleLoad(ctx context.Context) (simple *load, err error) {
	if b.simple == nil {
		b.simple, err = b.runLoad(ctx, 2, b.simpleMarket())
	}
	return b.simple, err
}

func (b *bench) simpleThroughput(ctx context.Context) error {
	l, err := b.simpleLoad(ctx)
	if err != nil {
		return err
	}
	b.judgeThroughput("100,000 options of the simple market on two cores", l)
	return nil
}

func (b *bench) judgeThroughput(what string, l *load) {
	const quotesPerQ, mostMB = 50, 1500
	target := quotesPerQ / b.Q.Seconds()
	b.judgeLoad(l, what, l.String(), fmt.Sprintf("≥ %d/Q = %.2f million/s", quotesPerQ, target/1e6), l.quoteRate() >= target)
	b.judge("The same: peak memory", fmt.Sprintf("%.0f MB", l.greatestMB()), fmt.Sprintf("< %d MB", mostMB), l.greatestMB() < mostMB)
}

func (b *bench) cores(ctx context.Context) error {
	two, err := b.deskLoad(ctx)
	if err != nil {
		return err
	}
	one, err := b.runLoad(ctx, 1, b.deskMarket())
	if err != nil {
		return err
	}
	b.judgeCores("a desk's market", one, two)
	return nil
}

func (b *bench) simpleCores(ctx context.Context) error {
	two, err := b.simpleLoad(ctx)
	if err != nil {
		return err
	}
	one, err := b.runLoad(ctx, 1, b.simpleMarket())
	if err == nil {
		b.judgeCores("the simple market", one, two)
	}
	return err
}

func (b *bench) judgeCores(market string, one, two *load) {
	gain := two.quoteRate() / one.quoteRate()
	b.judgeLoad(one, "100,000 options of "+market+" on one core", fmt.Sprintf("%v; two cores give %.2f times that", one, gain), "≥ 1.7 ×", gain >= 1.7)
}

// overload sends ten ticks for each whole chain that the service has shown it can price.
func (b *bench) overload(ctx context.Context) error {
	const flat, medians = 1.1, 10
	desk, err := b.deskLoad(ctx)
	if err != nil {
		return err
	}
	config := b.deskMarket()
	config.Rate = 10 * desk.quoteRate() / chainOptions
	config.Duration *= 3
	l, err := b.runLoad(ctx, 2, config)
	if err != nil {
		return err
	}
	middle, end := l.samples[len(l.samples)/2].greatestMB, l.greatestMB()
	b.judge(fmt.Sprintf("Ten times the ticks that it can price (%.0f/s): peak memory halfway, and at the end", l.PerSecond(l.Ticks)),
		fmt.Sprintf("%.0f MB, %.0f MB", middle, end), "flat (within 10%)", end <= flat*middle)
	median, tail := l.Latency.Quantile(0.5), l.Latency.Quantile(0.999)
	b.judgeLoad(l, "The same: tick to quote, median and p99.9", span(median)+", "+span(tail), fmt.Sprintf("≤ %d × the median", medians), tail <= medians*median)
	b.judge("The same: the least served underlying", fmt.Sprintf("%.1f repricings/s", l.PerSecond(l.LeastServed)),
		"served (over 1/s)", l.PerSecond(l.LeastServed) > 1)
	return nil
}

// million takes the simple market. The first grids of a desk's would take two cores several minutes.
func (b *bench) million(ctx context.Context) error {
	base, err := b.simpleLoad(ctx)
	if err != nil {
		return err
	}
	config := b.simpleMarket()
	config.Underlyings *= 10
	config.Duration *= 2
	l, err := b.runLoad(ctx, 2, config)
	if err != nil {
		return err
	}
	slower := base.quoteRate() / l.quoteRate()
	larger := l.greatestMB() / base.greatestMB()
	b.judgeLoad(l, "1,000,000 options of the simple market on two cores", fmt.Sprintf("%v; %.2f × the time per quote", l, slower), "≤ 1.5 × that of 100,000", slower <= 1.5)
	b.judge("The same: peak memory", fmt.Sprintf("%.0f MB, %.1f ×", l.greatestMB(), larger), "≤ 10 × that of 100,000", larger <= 10)
	return nil
}
