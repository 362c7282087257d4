package main

import (
	"cmp"
	"context"
	"errors"
	"runtime"
	"slices"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/desk/pnl"
	"github.com/repricer/repricer/internal/desk/risk"
	"github.com/repricer/repricer/internal/desk/terminal"
	"github.com/repricer/repricer/internal/process/command"
)

type riskCommand struct {
	accountFlags `embed:""`
	Grid         risk.GridFlags `embed:""`

	JSON bool       `name:"json" help:"Print JSON lines."`
	CSV  risk.Table `name:"csv" enum:",scenarios,expiries,exercise" default:"" placeholder:"TABLE" help:"Print scenarios, expiries or exercise as CSV. A pipe gets scenarios by default."`
	Once bool       `help:"Print one report and stop. The exit code is 1 if a position is stale or left out."`
}

func (*riskCommand) Help() string {
	return `Revalues the positions in full over a grid of spot and vol moves, sums their greeks by expiry, and lists what to exercise today. The file is read as by pnl, and the trades in its ledger count.

Examples:

  repricer risk positions.csv
  repricer risk positions.csv --spot-moves=-10%,0,10% --vol-moves=-5,0,5 --days 1 --once
  repricer risk positions.csv --once --csv exercise`
}

func (c *riskCommand) Run(ctx context.Context, streams *command.Streams) error {
	grid, err := c.Grid.Parse()
	if err != nil {
		return command.Usage(err)
	}
	if c.JSON && c.CSV != "" {
		return command.Usage(errors.New("give --json or --csv, not both"))
	}
	revaluer, err := risk.NewRevaluer(grid, engine.Settings{}, runtime.GOMAXPROCS(0))
	if err != nil {
		return err
	}
	revaluer.AsWorker = command.GiveWay
	account, api, err := c.open(ctx, streams, "risk")
	if err != nil {
		return err
	}
	defer api.conn.Close()
	return c.track(ctx, streams, api, account, "", func(ctx context.Context, tracker *pnl.Tracker) error {
		return c.report(ctx, streams, api, tracker, revaluer)
	})
}

func (c *riskCommand) report(ctx context.Context, streams *command.Streams, api deskClient, tracker *pnl.Tracker, revaluer *risk.Revaluer) error {
	var report risk.Report
	show := c.display(streams, &report)
	show.before = func() error {
		next, err := revaluer.Follow(ctx, tracker)
		if err == nil {
			report = *next
		}
		return err
	}
	await(ctx, oncePatience, func() bool { return tracker.Book().Settled })
	if c.Once {
		err := show.once(streams.Out)
		return errors.Join(err, api.explain(checkProblems(report.Problems)))
	}
	err := c.Pace.run(ctx, streams.Out, show)
	if errors.Is(err, ctx.Err()) { // an interrupt in the middle of a report is no failure
		return nil
	}
	return err
}

func (c *riskCommand) display(streams *command.Streams, report *risk.Report) display {
	if c.JSON {
		return display{lines: func() error { return terminal.PrintJSON(streams.Out, report) }}
	}
	table := cmp.Or(c.CSV, risk.Scenarios)
	header := table.AppendHeader(nil)
	var told []pnl.Problem
	show := display{lines: func() error {
		if !slices.Equal(told, report.Problems) {
			const mostTold = 20
			told = report.Problems
			_ = terminal.Print(streams.Err, pnl.ProblemLines(told, mostTold)) // nowhere is left to report a failure
		}
		_, err := streams.Out.Write(table.AppendRows(header, report))
		header = nil
		return err
	}}
	if c.CSV == "" {
		show.page = report.Page
	}
	return show
}
