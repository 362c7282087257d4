package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"strings"

	"github.com/repricer/repricer/config"
	"github.com/repricer/repricer/internal/desk/pnl"
	"github.com/repricer/repricer/internal/desk/pnl/ledger"
	"github.com/repricer/repricer/internal/files/optionrow"
	"github.com/repricer/repricer/internal/files/positionfile"
	"github.com/repricer/repricer/internal/files/sheet"
	"github.com/repricer/repricer/internal/process/broker"
	"github.com/repricer/repricer/internal/process/command"
	"github.com/repricer/repricer/internal/wire/denial"
)

// accountFlags are those of the tools that value positions.
type accountFlags struct {
	File       string  `arg:"" help:"CSV or .xlsx file of positions, or - for standard input."`
	Multiplier float64 `placeholder:"UNITS" help:"Multiplier of options whose row has none. By default that of its listed product, usually 100."`
	Subscribe  bool    `help:"Add the positions' options to the book, if it lacks them."`
	Ledger     *string `placeholder:"FOLDER" help:"Where pnl keeps trades, settlements, splits and the day's start. By default .FILE.ledger, beside the file. Empty keeps nothing."`

	Pace       pace              `embed:""`
	Products   productsFlag      `embed:""`
	Format     sheet.FileFormat  `embed:""`
	Connection config.Connection `embed:"" group:"Connection"`
}

// open reads the account and connects. The caller closes the connection.
func (c *accountFlags) open(ctx context.Context, streams *command.Streams, tool string) (account pnl.Account, api deskClient, err error) {
	if err := c.Pace.check(); err != nil {
		return account, api, err
	}
	if !(c.Multiplier >= 0 && c.Multiplier <= math.MaxInt32) {
		return account, api, command.Usage(fmt.Errorf("--multiplier %v is not a contract size", c.Multiplier))
	}
	if account, err = c.read(ctx, streams); err != nil {
		return account, api, err
	}
	api, err = connectDesk(c.Connection, tool)
	return account, api, err
}

// track runs work on the tracked account. Of what it publishes, only snapshot requests and reports
// on the given subject are essential: a report says what it lacks without the rest.
func (c *accountFlags) track(ctx context.Context, streams *command.Streams, api deskClient, account pnl.Account, reports string,
	work func(context.Context, *pnl.Tracker) error,
) error {
	snapshots := api.subjects.Prefixed("repricer.snapshot.")
	dispensable := func(d denial.Denial) bool {
		return !d.Subscribing && d.Subject != reports && !strings.HasPrefix(d.Subject, snapshots)
	}
	var saveErr error
	err := broker.Guard(ctx, api.conn, dispensable, func(ctx context.Context) error {
		if c.Subscribe {
			if err := subscribeLacking(ctx, api, &account, streams); err != nil {
				return err
			}
		}
		tracker, err := pnl.Track(api.Client, account)
		if err != nil {
			return err
		}
		defer func() { saveErr = tracker.Close() }()
		return work(ctx, tracker)
	})
	return errors.Join(err, saveErr)
}

func (c *accountFlags) read(ctx context.Context, streams *command.Streams) (account pnl.Account, err error) {
	account = pnl.Account{Multiplier: c.Multiplier, Tell: func(remark string) { tell(streams, remark) }}
	account.Exchange, err = c.Products.exchange()
	if err != nil {
		return account, err
	}
	source := optionrow.Source{Name: c.File, Format: c.Format, Exchange: account.Exchange}
	var notes []string
	if canBeFollowed(c.File) {
		account.File = &positionfile.Followed{Source: source, Multiplier: c.Multiplier}
		account.Ledger = ledger.Beside(c.File)
		account.Positions, notes, err = account.File.Read()
	} else {
		input, openErr := openInput(ctx, streams, source)
		if openErr != nil {
			return account, openErr
		}
		account.Positions, notes, err = positionfile.Read(input.Source, c.Multiplier)
		err = errors.Join(err, input.close())
	}
	tell(streams, notes...)
	if c.Ledger != nil {
		account.Ledger = nil
		if *c.Ledger != "" {
			account.Ledger = &ledger.Folder{Path: *c.Ledger}
		}
	}
	return account, err
}

// canBeFollowed is false for standard input and other pipes, which can be read only once.
func canBeFollowed(path string) bool {
	info, err := os.Stat(path)
	return path != "-" && err == nil && info.Mode().IsRegular()
}

// subscribeLacking only tells of an option that is refused, since the report lists it too.
func subscribeLacking(ctx context.Context, api deskClient, account *pnl.Account, streams *command.Streams) error {
	book, err := api.Options(ctx, "")
	lacking := pnl.Lacking(book, account)
	if err != nil || len(lacking) == 0 {
		return err
	}
	outcome, err := api.Add(ctx, lacking)
	tell(streams, "subscribed "+countOptions(outcome.Accepted))
	for _, rejection := range outcome.Rejected {
		tell(streams, fmt.Sprintf("%s was refused: %s", rejection.ID, rejection.Reason))
	}
	tellWarnings(streams, outcome.Warnings, nil)
	return err
}

// checkProblems makes the exit code of a single report.
func checkProblems(problems []pnl.Problem) error {
	if len(problems) == 0 {
		return nil
	}
	first := problems[0]
	return fmt.Errorf("positions with stale or missing quotes: %d; the first, %s, is %s: %s", len(problems), first.Name, first.Status, first.Reason)
}
