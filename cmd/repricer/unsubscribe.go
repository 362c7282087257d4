package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/repricer/repricer/config"
	"github.com/repricer/repricer/internal/files/bookfile"
	"github.com/repricer/repricer/internal/files/optionrow"
	"github.com/repricer/repricer/internal/files/sheet"
	"github.com/repricer/repricer/internal/process/command"
)

type unsubscribeCommand struct {
	IDs        []string `arg:"" optional:"" sep:"none" name:"id" help:"Options to remove."`
	File       string   `placeholder:"FILE" help:"Remove the options of this book, as subscribe reads it."`
	Underlying []string `sep:"none" placeholder:"NAME" help:"Remove every option of this underlying. May be repeated."`

	Products   productsFlag      `embed:""`
	Format     sheet.FileFormat  `embed:""`
	Connection config.Connection `embed:"" group:"Connection"`
}

func (*unsubscribeCommand) Help() string {
	return `Examples:

  repricer unsubscribe 'AAPL  290119C00150000'
  repricer unsubscribe --file book.csv
  repricer unsubscribe --underlying AAPL`
}

func (c *unsubscribeCommand) Run(ctx context.Context, streams *command.Streams) error {
	if len(c.IDs)+len(c.Underlying) == 0 && c.File == "" {
		return command.Usage(errors.New("give option ids, --file or --underlying"))
	}
	book := new(bookfile.Book)
	if c.File != "" {
		var err error
		if book, err = readBook(ctx, streams, optionrow.Source{Name: c.File, Format: c.Format}, c.Products); err != nil {
			return err
		}
	}
	api, err := connectDesk(c.Connection, "unsubscribe")
	if err != nil {
		return err
	}
	defer api.conn.Close()
	for _, underlying := range c.Underlying {
		if underlying == "" { // which would list, and so remove, the whole book
			return command.Usage(errors.New("--underlying is empty"))
		}
		options, err := api.Options(ctx, underlying)
		if err != nil {
			return err
		}
		book.Options = append(book.Options, options...)
	}
	ids := c.IDs
	for i := range book.Options {
		ids = append(ids, book.Options[i].ID)
	}
	slices.Sort(ids)
	ids = slices.Compact(ids) // or one that is named twice would seem not to be in the book
	removed, err := api.Unsubscribe(ctx, ids...)
	if err == nil && removed < len(ids) {
		tell(streams, fmt.Sprintf("not in the book: %d of the %d given", len(ids)-removed, len(ids)))
	}
	_, printErr := fmt.Fprintf(streams.Out, "unsubscribed %s\n", countOptions(removed))
	return errors.Join(book.Err(), err, printErr)
}
