package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/repricer/repricer/config"
	"github.com/repricer/repricer/internal/files/bookfile"
	"github.com/repricer/repricer/internal/files/optionrow"
	"github.com/repricer/repricer/internal/files/sheet"
	"github.com/repricer/repricer/internal/process/command"
	"github.com/repricer/repricer/stream/client"
)

type subscribeCommand struct {
	File      string `arg:"" help:"CSV or .xlsx file of options, or - for standard input."`
	Publish   string `enum:"both,chain,option" default:"both" help:"Where options whose row does not say are quoted: chain, option or both."`
	Curve     string `placeholder:"NAME" help:"Rate curve of options whose row has none. By default, USD."`
	VolSource string `enum:",feed,premium,fit" default:"" placeholder:"SOURCE" help:"Vol source of options whose row has none: feed, the default, premium or fit."`

	Defaults   optionrow.Defaults `embed:""`
	Products   productsFlag       `embed:""`
	Format     sheet.FileFormat   `embed:""`
	Connection config.Connection  `embed:"" group:"Connection"`
}

func (*subscribeCommand) Help() string {
	return `Each row has the columns underlying, type, strike and expiry, or an option's symbol in a column named symbol; and optionally id, curve, style, vol_source, publish, deliverable, cash, underlying_type and calendar. A bare list of symbols, a vendor's chain or a broker's positions will do too. A bad row is reported, the others are subscribed, and the exit code is 1.

Examples:

  repricer subscribe book.csv
  echo 'AAPL  290119C00150000' | repricer subscribe -`
}

func (c *subscribeCommand) Run(ctx context.Context, streams *command.Streams) error {
	book, err := readBook(ctx, streams, optionrow.Source{Name: c.File, Format: c.Format, Defaults: c.Defaults}, c.Products)
	if err != nil {
		return err
	}
	for i := range book.Options {
		o := &book.Options[i]
		o.Publish = cmp.Or(o.Publish, client.Publish(c.Publish))
		o.Curve = cmp.Or(o.Curve, c.Curve)
		o.VolSource = cmp.Or(o.VolSource, client.VolSource(c.VolSource))
	}
	api, err := connectDesk(c.Connection, "subscribe")
	if err != nil {
		return err
	}
	defer api.conn.Close()
	outcome, err := api.Add(ctx, book.Options)
	tellWarnings(streams, outcome.Warnings, book.Lines)
	for _, rejection := range outcome.Rejected {
		fault := errors.New(rejection.Reason)
		if line, known := book.Lines[rejection.ID]; known {
			fault = &sheet.Error{Line: line, Err: fmt.Errorf("%s: %w", rejection.ID, fault)}
		}
		book.Fail(fault)
	}
	_, printErr := fmt.Fprintf(streams.Out, "subscribed %s\n", countOptions(outcome.Accepted))
	return errors.Join(book.Err(), err, printErr)
}

// tellWarnings shows the first few, since a slip is usually made in every row.
func tellWarnings(streams *command.Streams, warnings []client.Warning, lines map[string]int) {
	const most = 10
	for _, w := range warnings[:min(len(warnings), most)] {
		place := ""
		if line, known := lines[w.ID]; known {
			place = fmt.Sprintf("line %d: ", line)
		}
		tell(streams, fmt.Sprintf("warning: %s%s: %s", place, w.ID, w.Reason))
	}
	if len(warnings) > most {
		tell(streams, "there are more warnings")
	}
}

func readBook(ctx context.Context, streams *command.Streams, source optionrow.Source, products productsFlag) (*bookfile.Book, error) {
	exchange, err := products.exchange()
	if err != nil {
		return nil, err
	}
	source.Exchange = exchange
	input, err := openInput(ctx, streams, source)
	if err != nil {
		return nil, err
	}
	book, err := bookfile.Read(input.Source)
	if err = errors.Join(err, input.close()); err != nil {
		return nil, err
	}
	if len(book.Options)+len(book.Faults) == 0 {
		return nil, errors.New("the file has no options")
	}
	tell(streams, book.Notes...)
	return book, nil
}

func countOptions(n int) string {
	if n == 1 {
		return "1 option"
	}
	return fmt.Sprintf("%d options", n)
}
