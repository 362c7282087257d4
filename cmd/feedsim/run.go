package main

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/repricer/repricer/config"
	"github.com/repricer/repricer/internal/feed/sim"
	"github.com/repricer/repricer/internal/process/broker"
	"github.com/repricer/repricer/internal/process/command"
	"github.com/repricer/repricer/internal/process/heap"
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

// logInterval spaces progress lines out when they go to a log. It lets every tenth of them through.
const logInterval = 9500 * time.Millisecond
