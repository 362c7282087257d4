package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go"

	"github.com/repricer/repricer/internal/desk/pnl"
	"github.com/repricer/repricer/internal/desk/pnl/ledger"
	"github.com/repricer/repricer/internal/desk/terminal"
	"github.com/repricer/repricer/internal/process/command"
	"github.com/repricer/repricer/internal/wire"
)

type pnlCommand struct {
	accountFlags `embed:""`

	JSON    bool   `name:"json" help:"Print JSON lines, even on a terminal."`
	Once    bool   `help:"Print one report and stop. The exit code is 1 if a quote is stale or missing."`
	Trades  string `placeholder:"SUBJECT" help:"Count the trades that are sent on this subject, such as desk.trades."`
	Publish string `placeholder:"SUBJECT" help:"Also publish each report, as JSON, on this subject, such as desk.pnl."`
}

func (*pnlCommand) Help() string {
	return `The file is a broker's export. Or it has the columns id (an option) or underlying, quantity, multiplier and cost (per unit of the underlying, as a price is), and optionally currency. Changes to it are followed. Shows a table on a terminal and JSON lines in a pipe.

Examples:

  repricer pnl positions.csv
  repricer pnl Portfolio_Positions.csv --subscribe
  repricer pnl positions.csv --trades desk.trades --publish desk.pnl
  repricer pnl positions.csv --once --json`
}

func (c *pnlCommand) Run(ctx context.Context, streams *command.Streams) (err error) {
	if err := c.checkSubjects(); err != nil {
		return command.Usage(err)
	}
	account, api, err := c.open(ctx, streams, "pnl")
	if err != nil {
		return err
	}
	defer api.conn.Close()
	if err := c.keep(account.Ledger, streams); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, account.Ledger.Close()) }() // in case it is never tracked
	return c.track(ctx, streams, api, account, c.Publish, func(ctx context.Context, tracker *pnl.Tracker) error {
		if c.Trades != "" {
			if err := tracker.TakeTrades(api.conn, c.Trades); err != nil {
				return err
			}
		}
		return c.report(ctx, streams, api, tracker)
	})
}

func (c *pnlCommand) checkSubjects() error {
	for flag, subject := range map[string]string{"--trades": c.Trades, "--publish": c.Publish} {
		if subject != "" && !wire.FreeSubject(subject) {
			return fmt.Errorf("%s %.80q must be a plain subject outside mkt, px and repricer, such as desk.trades", flag, subject)
		}
	}
	if c.Trades != "" && c.Trades == c.Publish {
		return errors.New("--trades and --publish need a subject each")
	}
	return nil
}

// keep takes the right to write the ledger. Only trades cannot do without it.
func (c *pnlCommand) keep(folder *ledger.Folder, streams *command.Streams) error {
	if folder == nil && c.Trades != "" {
		return command.Usage(errors.New("--trades needs a ledger to keep them in; give --ledger FOLDER"))
	}
	oneLook := c.Once && c.Trades == "" && c.Ledger == nil // which leaves nothing behind
	if folder == nil || oneLook && !folder.Exists() {
		return nil
	}
	err := folder.Keep()
	switch {
	case err != nil && c.Trades != "":
		return fmt.Errorf("trades cannot be kept in the ledger %s: %w", folder.Path, err)
	case err != nil && !errors.Is(err, ledger.ErrInUse):
		tell(streams, fmt.Sprintf("no ledger is kept, so a restart forgets expiries, splits and dividends; --ledger gives another folder: %v", err))
	}
	return nil
}

func (c *pnlCommand) report(ctx context.Context, streams *command.Streams, api deskClient, tracker *pnl.Tracker) error {
	var report pnl.Report
	show := display{
		lines: func() error { return terminal.PrintJSON(streams.Out, &report) },
		before: func() error {
			report = tracker.Report()
			return c.publish(api, &report)
		},
	}
	if !c.JSON {
		show.page = report.Page
	}
	settled := func() bool { return tracker.Report().Settled }
	if c.Once {
		await(ctx, oncePatience, settled)
		err := show.once(streams.Out)
		return errors.Join(err, api.explain(checkProblems(report.Problems)))
	}
	await(ctx, startPatience, settled)
	return c.Pace.run(ctx, streams.Out, show)
}

// publish drops a report while NATS is away, since the next replaces it.
func (c *pnlCommand) publish(api deskClient, report *pnl.Report) error {
	if c.Publish == "" || !api.conn.IsConnected() {
		return nil
	}
	body, err := json.Marshal(report)
	if err == nil {
		err = api.conn.Publish(c.Publish, body)
	}
	if errors.Is(err, nats.ErrMaxPayload) {
		return fmt.Errorf("the report of %d bytes cannot be published: %w", len(body), err)
	}
	return nil
}
