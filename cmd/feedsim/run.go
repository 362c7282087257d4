package main

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/repricer/repricer/config"
	"github.com/repricer/repricer/internal/feed/sim"
	"github.com/repricer/repricer/internal/process/broker"
	"github.com/repricer/repricer/internal/process/command"
	"github.com/repricer/repricer/internal/process/heap"
	"github.com/repricer/repricer/internal/text/clean"
)

type runCommand struct {
	Seed        uint64         `group:"Market" default:"1" help:"The same seed gives the same ticks."`
	Market      string         `group:"Market" default:"desk" help:"desk: cash dividends, a third of FX, and chains priced from market quotes. simple: yields, a tenth of FX, and smiles."`
	Underlyings int            `group:"Market" default:"6" help:"Number of underlyings."`
	FX          *int           `group:"Market" name:"fx" placeholder:"N" help:"How many of them are FX at negative rates, not equities. By default a third; in the simple market a tenth, or up to two if it is small."`
	Options     int            `group:"Market" default:"80" help:"Number of options on each underlying."`
	Scenario    string         `group:"Market" default:"normal" help:"normal, crash, rate-cut, expiry, bursty, split, ex-date or halt. It unfolds over the duration, or a minute."`
	Dividends   bool           `group:"Market" help:"Every equity pays quarterly cash dividends."`
	Curves      bool           `group:"Market" help:"Rates, yields and the last expiry's vol are term structures."`
	Premiums    bool           `group:"Market" help:"Some options of the chains with smiles get market prices, and half of those take their vol from them."`
	Fit         bool           `group:"Market" help:"The chains that are priced from market quotes are fitted: vol_source fit, in place of premium."`
	AsOf        config.Instant `group:"Market" placeholder:"RFC3339" help:"Count expiries from this time, for a service with the same --as-of."`

	Rate float64 `group:"Feed" default:"200" help:"Ticks a second, over all underlyings."`

	feedFlags `embed:""`
}

// feedFlags are those of any simulated market.
type feedFlags struct {
	Duration    time.Duration `group:"Feed" help:"Stop after this long. Otherwise run until interrupted."`
	Publish     string        `group:"Feed" default:"chain" help:"How the options are quoted: chain, option or both."`
	JSON        bool          `group:"Feed" name:"json" help:"Send JSON instead of msgpack."`
	Measure     bool          `group:"Feed" default:"true" negatable:"" help:"Read the quotes, to report their rate and latency."`
	Unsubscribe bool          `group:"Feed" help:"Take the options out of the book at the end."`
	Wait        time.Duration `group:"Feed" default:"30s" help:"How long to wait for a repricer to answer."`

	config.Connection `embed:"" group:"Connection"`
}

func (*runCommand) Help() string {
	return `Subscribes its own chains and sends their ticks. It sets the USD and EUR rates, so give it a --namespace of its own on a NATS that prices a real book.

Examples:

  feedsim --duration 10s
  feedsim --underlyings 50 --options 2000 --rate 2000 --duration 30s
  feedsim --market simple --scenario rate-cut --duration 1m`
}

func (c *runCommand) Run(ctx context.Context, s *command.Streams) error {
	return c.feed(ctx, s, c.with(c.market()))
}

func (c *runCommand) market() sim.Config {
	fitEvery := 0
	if c.Fit {
		fitEvery = 1
	}
	return sim.Config{
		Mix: sim.Mix(strings.ToLower(c.Market)), Seed: c.Seed, Underlyings: c.Underlyings, Options: c.Options, FX: c.FX, Rate: c.Rate,
		Scenario: sim.Scenario(strings.ToLower(c.Scenario)), Dividends: c.Dividends, Curves: c.Curves, Premiums: c.Premiums,
		FitEvery: fitEvery, AsOf: c.AsOf.Time,
	}
}

// with adds the flags to a market's settings.
func (c *feedFlags) with(settings sim.Config) sim.Config {
	settings.Duration, settings.Publish = c.Duration, c.Publish
	settings.Measure, settings.Unsubscribe = c.Measure, c.Unsubscribe
	settings.Link = sim.Link{Namespace: c.Namespace, JSON: c.JSON, Wait: c.Wait}
	return settings
}

// feed runs the market that the settings describe, and reports on it.
func (c *feedFlags) feed(ctx context.Context, s *command.Streams, settings sim.Config) error {
	if err := settings.Check(); err != nil {
		return command.Usage(fmt.Errorf("--%w", err))
	}
	conn, err := connect(c.Connection)
	if err != nil {
		return err
	}
	defer heap.Tune()()
	settings.Note = noteTo(s.Err)
	var last sim.Report
	settings.Progress = func(now sim.Report) {
		if command.IsTerminal(s.Err) || now.Elapsed-last.Elapsed > logInterval {
			_, _ = fmt.Fprintln(s.Err, c.progress(&now, &last))
			last = now
		}
	}
	var report sim.Report
	err = broker.Guard(ctx, conn, nil, func(ctx context.Context) (err error) {
		report, err = sim.Run(ctx, conn, settings)
		return err
	})
	if report.Elapsed > 0 {
		_, _ = fmt.Fprint(s.Out, c.summary(&report, settings.Underlyings))
	}
	if err == nil && c.Measure && report.Unanswered > 0 && report.Latency.Count() == 0 {
		return fmt.Errorf("none of %d ticks was answered by a quote", report.Unanswered)
	}
	return err
}

// logInterval spaces progress lines out when they go to a log.
const logInterval = 9500 * time.Millisecond

func (c *feedFlags) progress(now, last *sim.Report) string {
	seconds := (now.Elapsed - last.Elapsed).Seconds()
	line := fmt.Sprintf("%6v %9.0f ticks/s", now.Elapsed.Round(time.Second), float64(now.Ticks-last.Ticks)/seconds)
	if c.Measure {
		line += fmt.Sprintf(" %10.0f quotes/s   so far %s", float64(now.Quotes-last.Quotes)/seconds, latency(&now.Latency))
	}
	return line
}

func latency(h *sim.Histogram) string {
	if h.Count() == 0 {
		return "no tick was answered"
	}
	ms := func(share float64) float64 { return h.Quantile(share).Seconds() * 1000 }
	return fmt.Sprintf("p50 %.2f ms, p99 %.2f ms, p99.9 %.2f ms", ms(0.5), ms(0.99), ms(0.999))
}

func (c *feedFlags) summary(r *sim.Report, underlyings int) string {
	var text strings.Builder
	line := func(name, format string, args ...any) {
		fmt.Fprintf(&text, "%-14s %s\n", name, fmt.Sprintf(format, args...))
	}
	trouble := func(name string, count uint64, meaning string) {
		if count > 0 {
			line(name, "%d %s", count, meaning)
		}
	}
	line("book", "%d options on %d underlyings", len(r.Options), underlyings)
	line("ticks", "%d in %v, %.0f ticks/s", r.Ticks, r.Elapsed.Round(time.Millisecond), r.PerSecond(r.Ticks))
	trouble("skipped", r.Skipped, "ticks, while NATS was away")
	if !c.Measure {
		return text.String()
	}
	line("quotes", "%d, %.0f quotes/s", r.Quotes, r.PerSecond(r.Quotes))
	line("conflated", "%d ticks (%.1f%%)", r.Conflated, 100*float64(r.Conflated)/float64(max(r.Ticks, 1)))
	line("tick-to-quote", "%s", latency(&r.Latency))
	var methods []string
	for _, name := range slices.Sorted(maps.Keys(r.Methods)) {
		methods = append(methods, fmt.Sprintf("%s %.1f%%", clean.Printable(name), 100*float64(r.Methods[name])/float64(r.Quotes)))
	}
	if len(methods) > 0 {
		line("methods", "%s", strings.Join(methods, ", "))
	}
	trouble("unpriced", r.Unpriced, "quotes were waiting or in error")
	trouble("stale", r.Stale, "quotes were stale")
	trouble("unanswered", r.Unanswered, "ticks had no quote")
	trouble("lost", r.Lost, "messages of quotes were not read")
	return text.String()
}
