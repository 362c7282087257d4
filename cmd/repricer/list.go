package main

import (
	"context"

	"github.com/repricer/repricer/config"
	"github.com/repricer/repricer/internal/desk/terminal"
	"github.com/repricer/repricer/internal/files/bookfile"
	"github.com/repricer/repricer/internal/files/sheet"
	"github.com/repricer/repricer/internal/process/command"
)

type listCommand struct {
	Underlying string `arg:"" optional:"" help:"List only this underlying's options."`

	Connection config.Connection `embed:"" group:"Connection"`
}

func (*listCommand) Help() string {
	return `Prints a table on a terminal, and otherwise CSV that subscribe reads back.

Examples:

  repricer list AAPL
  repricer list > book.csv`
}

func (c *listCommand) Run(ctx context.Context, streams *command.Streams) error {
	api, err := connectDesk(c.Connection, "list")
	if err != nil {
		return err
	}
	defer api.conn.Close()
	options, err := api.Options(ctx, c.Underlying)
	if err != nil {
		return err
	}
	if command.IsTerminal(streams.Out) {
		var listing terminal.Table
		for _, title := range bookfile.Header() {
			listing.Columns = append(listing.Columns, terminal.Column{Title: title, Left: title != "strike"})
		}
		for i := range options {
			listing.Add(terminal.Plain, bookfile.Cells(&options[i])...)
		}
		return terminal.Print(streams.Out, listing.Lines(0))
	}
	csv := sheet.AppendRow(nil, bookfile.Header()...)
	for i := range options {
		csv = sheet.AppendRow(csv, bookfile.Cells(&options[i])...)
	}
	_, err = streams.Out.Write(csv)
	return err
}
