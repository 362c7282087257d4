package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/repricer/repricer/config"
	"github.com/repricer/repricer/internal/desk/board"
	"github.com/repricer/repricer/internal/desk/pnl"
	"github.com/repricer/repricer/internal/desk/terminal"
	"github.com/repricer/repricer/internal/feed/sim"
	"github.com/repricer/repricer/internal/files/pricefile"
	"github.com/repricer/repricer/internal/process/command"
	"github.com/repricer/repricer/internal/process/ops"
	"github.com/repricer/repricer/stream"
	"github.com/repricer/repricer/stream/client"
)

const (
	// The invented market is small, since each expiry with dividends needs grids before its first quotes.
	// Its options make five expiries of 15 strikes.
	demoUnderlyings = 5
	demoOptions     = 150
	// demoPipeRows is how many options the demo follows when it prints plain lines.
	demoPipeRows = 18
)

type demoCommand struct {
	// NATS's usual port is never taken unasked: a real subscriber could reconnect to simulated prices.
	Listen   string `default:"127.0.0.1:0" placeholder:"ADDR" help:"Address of the embedded NATS server. By default, a free port on loopback."`
	HTTP     string `name:"http" default:"127.0.0.1:0" placeholder:"ADDR" help:"Address of the monitor page. By default, a free port on loopback."`
	Seed     uint64 `default:"1" help:"Seed of the simulated market."`
	Scenario string `default:"normal" help:"What happens to the market: normal, crash, rate-cut, expiry or bursty."`
	Chain    string `placeholder:"FILE" help:"A saved chain to bring to life, in place of the invented market. It is read as by fit."`

	Pace                pace `embed:""`
	pricefile.FileFlags `embed:""`
}

func (*demoCommand) Help() string {
	return `Runs NATS, the service, a simulated feed and the monitor page in this process, and shows live quotes and the P&L of a sample account. Nothing is written to disk.

Examples:

  repricer demo
  repricer demo --chain quotedata.csv --rate 4.3%
  repricer demo --scenario crash --http 127.0.0.1:8080
  repricer demo --duration 5s | grep tr-bdf2`
}

func (c *demoCommand) Run(ctx context.Context, streams *command.Streams) error {
	feed := sim.Default()
	feed.Mix = sim.Desk
	feed.Underlyings, feed.Options = demoUnderlyings, demoOptions
	feed.FitEvery = 1
	feed.Wide = true
	feed.Calm = true
	feed.Seed = c.Seed
	feed.Scenario = sim.Scenario(c.Scenario)
	settings := config.Default()
	settings.Listen = c.Listen
	settings.HTTP = c.HTTP
	settings.Data = ""
	settings.Greeks = "all"
	if err := c.takeChain(ctx, streams, &feed, &settings); err != nil {
		return err
	}
	if err := errors.Join(c.Pace.check(), feed.Check(), settings.Check()); err != nil {
		return command.Usage(err)
	}
	process, err := ops.Start(ctx, settings, zap.NewNop())
	if err != nil {
		return err
	}
	defer process.Close()
	api, err := connectDesk(config.Connection{NATS: config.Servers(process.URL())}, "demo")
	if err != nil {
		return err
	}
	defer api.conn.Close()
	view, err := api.NewView(client.ViewOptions{})
	if err != nil {
		return err
	}
	defer view.Close()

	// Whichever of the feed and the display ends first stops the other.
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	feedErr := make(chan error, 1)
	go func() {
		defer stop()
		_, err := sim.Run(ctx, api.conn, feed)
		feedErr <- err
	}()
	await(ctx, oncePatience, func() bool { return len(view.Underlyings()) >= feed.Underlyings && hasJoined(view) && isPriced(view) })
	tracker, err := trackSample(ctx, process, api, view)
	if err == nil {
		err = c.Pace.run(ctx, streams.Out, demoDisplay(process, view, tracker, streams))
	} else if ctx.Err() != nil {
		err = nil
	}
	stop()
	return errors.Join(err, <-feedErr)
}

// isPriced reports whether every underlying has a quote that is ok. A fitted chain has none before its first fit.
func isPriced(view *client.View) bool {
	for _, underlying := range view.Underlyings() {
		if !slices.ContainsFunc(view.Chain(underlying).Quotes, func(q client.Quote) bool { return q.Status == client.StatusOK }) {
			return false
		}
	}
	return true
}

// trackSample opens an account at the present quotes.
func trackSample(ctx context.Context, process *ops.Process, api deskClient, view *client.View) (*pnl.Tracker, error) {
	book, err := api.Options(ctx, "")
	if err != nil {
		return nil, err
	}
	positions := sim.SampleAccount(book, func(underlying string) []client.Quote { return view.Chain(underlying).Quotes })
	tracker, err := process.Track(pnl.Account{Positions: positions})
	if err == nil {
		await(ctx, oncePatience, func() bool { return tracker.Report().Settled })
	}
	return tracker, err
}

// takeChain makes the saved chain the market, if there is one, and stops the clock at its time.
func (c *demoCommand) takeChain(ctx context.Context, streams *command.Streams, feed *sim.Config, settings *config.Config) error {
	given, err := c.Parse()
	switch {
	case err != nil:
		return command.Usage(err)
	case c.Chain == "" && given.HasMarket():
		return command.Usage(errors.New("the flags for what a file lacks need --chain"))
	case c.Chain == "":
		return nil
	}
	input, err := openInput(ctx, streams, c.Source(c.Chain))
	if err != nil {
		return err
	}
	defer func() { _ = input.close() }()
	feed.Saved, err = sim.ReadSaved(ctx, input.Source, given)
	if err != nil {
		return fmt.Errorf("%s: %w", c.Chain, err)
	}
	tell(streams, feed.Saved.Notes...)
	feed.Underlyings, feed.Rate = feed.Saved.Underlyings(), sim.SavedRate
	settings.AsOf.Time = feed.Saved.Time()
	settings.CalendarFile, settings.ProductsFile = c.Market.CalendarFile, c.Market.ProductsFile
	return nil
}

func demoDisplay(process *ops.Process, view *client.View, tracker *pnl.Tracker, streams *command.Streams) display {
	addresses := []terminal.Line{
		{Text: "Monitor page: " + process.HTTPURL(), Style: terminal.Heading},
		{Text: "Other tools:  repricer watch --nats " + process.URL()},
	}
	quotes := &board.Board{View: view}
	work := &workMeter{service: process.Service()}
	return display{
		page: func(width, height int) []terminal.Line {
			heading := slices.Concat(addresses, []terminal.Line{{Text: work.read(), Style: terminal.Dim}, totalsLine(tracker.Report()), {}})
			return append(heading, quotes.Page(width, height-len(heading))...)
		},
		lines: func() error {
			lines := slices.Concat(addresses, []terminal.Line{totalsLine(tracker.Report())}, quotes.Changes(demoPipeRows))
			addresses = nil
			return terminal.Print(streams.Out, lines)
		},
	}
}

// totalsLine gives the P&L in each currency.
func totalsLine(report pnl.Report) terminal.Line {
	var totals []string
	for _, total := range report.Totals {
		amount := terminal.Missing
		if total.PnL.Valid {
			amount = terminal.Grouped(total.PnL.Value, 2)
		}
		totals = append(totals, amount+" "+total.Currency)
	}
	line := terminal.Line{Text: "Sample account: P&L " + cmp.Or(strings.Join(totals, ", "), terminal.Missing)}
	if report.Status != pnl.StatusOK {
		line.Text += fmt.Sprintf(" (%s)", report.Status)
		line.Style = terminal.Warning
	}
	return line
}

// workMeter describes the service's work over the last second or so.
type workMeter struct {
	service *stream.Service
	quotes  uint64
	at      time.Time
	text    string
}

func (m *workMeter) read() string {
	if elapsed := time.Since(m.at); elapsed >= time.Second {
		quotes := m.service.Stats().Quotes
		m.text = "Simulated market"
		if !m.at.IsZero() {
			m.text += fmt.Sprintf(", %s quotes a second", terminal.Grouped(float64(quotes-m.quotes)/elapsed.Seconds(), 0))
		}
		m.quotes, m.at = quotes, time.Now()
	}
	return m.text
}
