package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"

	"github.com/repricer/repricer/internal/files/pricefile"
	"github.com/repricer/repricer/internal/market/pricing"
	"github.com/repricer/repricer/internal/paper"
	"github.com/repricer/repricer/internal/process/command"
)

type priceCommand struct {
	File   string      `arg:"" help:"CSV or .xlsx file, or - for standard input."`
	Flags  methodFlags `embed:""`
	Greeks string      `group:"Pricing" default:"basic" enum:"basic,all" help:"all adds vanna, volga, charm and smile_delta."`

	pricefile.FileFlags `embed:""`
}

func (*priceCommand) Help() string {
	return `The file is a vendor's chain, with bids and asks; flags give what it lacks. Or it has the columns type, spot,
strike, rate, yield, vol and years, and perhaps id, style, dividends, and premium in place of vol. Each option
gives one row of output, in order. A bad row gets status error and a reason; the others are still priced, and
the exit code is 1.

Examples:

  repricer price book.csv > priced.csv
  repricer price quotedata.csv --rate 4.3% --yield 0 --dividends "2027-03-19:1.70"
  repricer price --precision precise --curves exact book.csv
  repricer price --method gn-b book.csv
  printf 'type,spot,strike,rate,yield,vol,years\nput,95,100,5%,0,20%,1\n' | repricer price -

` + methodHelp(func(m paper.Method) bool { return m.NoPrice })
}

func (c *priceCommand) Run(ctx context.Context, streams *command.Streams) error {
	choice, err := c.Flags.choose()
	if err != nil {
		return command.Usage(err)
	}
	if choice.paper != nil && choice.paper.NoPrice {
		return command.Usage(fmt.Errorf("--method %s gives boundaries, not prices; use it with repricer boundary", choice.paper.Name))
	}
	given, err := c.Parse()
	if err != nil {
		return command.Usage(err)
	}
	input, err := openInput(ctx, streams, c.Source(c.File))
	if err != nil {
		return err
	}
	defer func() { _ = input.close() }()

	settings := pricing.Settings{Engine: choice.settings, ExactCurves: choice.exactCurves, SecondOrder: c.Greeks == "all"}
	job := pricefile.Job{Settings: settings, Flags: given, Now: time.Now().Truncate(time.Second), Review: choice.reviewer(c.Flags.Scheme)}
	erase := func() {}
	// Rows on the same terminal show the progress themselves, and a bar would garble them.
	if command.IsTerminal(streams.Err) && !command.IsTerminal(streams.Out) {
		job.Progress, erase = progressBar(input.file, streams.Err)
	}
	summary, err := job.Run(ctx, input.Source, streams.Out)
	erase()
	return reportFile(streams, c.File, summary, err)
}

// progressBar draws the way through a file, or a spinner for a pipe.
func progressBar(file io.Reader, terminal io.Writer) (advance func(rows int, bytes int64), erase func()) {
	size := int64(-1)
	if opened, ok := file.(*os.File); ok {
		if info, err := opened.Stat(); err == nil && info.Mode().IsRegular() && info.Size() > 0 {
			size = info.Size()
		}
	}
	bar := progressbar.NewOptions64(size,
		progressbar.OptionSetWriter(terminal),
		progressbar.OptionThrottle(100*time.Millisecond),
		progressbar.OptionSetSpinnerChangeInterval(0),
		progressbar.OptionClearOnFinish(),
	)
	advance = func(rows int, bytes int64) {
		if size > 0 {
			bytes = min(bytes, size-1)
		}
		_ = bar.Set64(bytes) // A bar that cannot be drawn is no reason to stop.
		bar.Describe(fmt.Sprintf("%d rows", rows))
	}
	return advance, func() { _ = bar.Finish() }
}
