package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/desk/chart"
	"github.com/repricer/repricer/internal/desk/terminal"
	"github.com/repricer/repricer/internal/files/pricefile"
	"github.com/repricer/repricer/internal/market/pricing"
	"github.com/repricer/repricer/internal/process/command"
	"github.com/repricer/repricer/internal/surface"
)

type fitCommand struct {
	File      string           `arg:"" help:"CSV or .xlsx file of a chain, or - for standard input."`
	Plot      string           `placeholder:"FILE" help:"Draw each smile through its bids and asks, in this .svg or .png file."`
	Precision engine.Precision `default:"standard" help:"fast, standard or precise."`

	pricefile.FileFlags `embed:""`
}

func (*fitCommand) Help() string {
	return `It implies each expiry's yield from the calls and puts, fits smiles that are free of arbitrage, and prices every option on them. The file is read as by price, and needs bids and asks, but no vol or yield. A summary goes to standard error.

Examples:

  repricer fit quotedata.csv --rate 4.3% > fitted.csv
  repricer fit chain.csv --spot 256.69 --rate 3.9% --dividends "2027-02-10:0.26" --plot smiles.svg`
}

func (c *fitCommand) Run(ctx context.Context, streams *command.Streams) error {
	given, err := c.Parse()
	if err != nil {
		return command.Usage(err)
	}
	format := formatOf(c.Plot)
	if c.Plot != "" && format != "svg" && format != "png" {
		return command.Usage(fmt.Errorf("--plot %s must end in .svg or .png", c.Plot))
	}
	input, err := openInput(ctx, streams, c.Source(c.File))
	if err != nil {
		return err
	}
	defer func() { _ = input.close() }()

	job := pricefile.Job{Settings: pricing.Settings{Engine: engine.Settings{Precision: c.Precision}}, Flags: given, Now: time.Now().Truncate(time.Second)}
	fits, summary, err := job.Fit(ctx, input.Source, streams.Out)
	outcome := reportFile(streams, c.File, summary, err)
	if err != nil {
		return outcome
	}
	for _, fit := range fits {
		if err := terminal.Print(streams.Err, summariseFit(fit)); err != nil {
			return err
		}
	}
	if c.Plot == "" {
		return outcome
	}
	return cmp.Or(writeOutput(c.Plot, io.Discard, pictureWriter(smilesOf(fits), format)), outcome)
}

// inOrder returns the indexes of a fit's slices, from the nearest expiry on.
func inOrder(fit *pricefile.Fit) (order []int) {
	for i := range fit.Slices {
		order = append(order, i)
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(fit.Slices[a].Years, fit.Slices[b].Years) })
	return order
}

func percent(share float64, decimals int) string { return fmt.Sprintf("%.*f%%", decimals, 100*share) }

func summariseFit(fit *pricefile.Fit) []terminal.Line {
	table := terminal.Table{Columns: []terminal.Column{
		{Title: "expiry", Left: true}, {Title: "forward"}, {Title: "yield"}, {Title: "vol"}, {Title: "quotes"}, {Title: "inside"}, {Title: "status", Left: true},
	}}
	quoted, inside := 0, 0
	for _, i := range inOrder(fit) {
		s := &fit.Slices[i]
		status := strings.TrimSuffix(string(s.Status)+": "+s.Reason, ": ")
		if s.Status == surface.Failed {
			table.Add(terminal.Plain, fit.Dates[i], terminal.Missing, terminal.Missing, terminal.Missing, fmt.Sprint(s.Quoted), "0", status)
		} else {
			table.Add(terminal.Plain, fit.Dates[i], fmt.Sprintf("%.6g", s.Forward), percent(s.Yield, 2), percent(s.Vol(s.Forward), 2), fmt.Sprint(s.Quoted), fmt.Sprint(s.Inside), status)
		}
		quoted += s.Quoted
		inside += s.Inside
	}
	name := cmp.Or(fit.Underlying, "The chain")
	lines := table.Lines(0)
	if fit.Slices != nil && fit.Spot != fit.Chain.Spot {
		lines = append(lines, terminal.Line{Text: fmt.Sprintf("%s: the quotes contradict the spot %v. They imply %.6g, which is used.", name, fit.Chain.Spot, fit.Spot)})
	}
	share := percent(float64(inside)/float64(max(quoted, 1)), 1)
	return append(lines, terminal.Line{Text: fmt.Sprintf("%s: %s of %d quotes are priced inside their spreads.", name, share, quoted)})
}

// smilesOf has a panel for each expiry that has a smile.
func smilesOf(fits []*pricefile.Fit) (smiles chart.Smiles) {
	const (
		points     = 200
		leastReach = 0.01 // of the forward, to each side, so that a single strike has an axis
	)
	for _, fit := range fits {
		for _, i := range inOrder(fit) {
			s := &fit.Slices[i]
			if s.Status == surface.Failed {
				continue
			}
			panel := chart.Smile{Title: fmt.Sprintf("%s %s, yield %s", fit.Underlying, fit.Dates[i], percent(s.Yield, 2))}
			low, high := s.Forward*(1-leastReach), s.Forward*(1+leastReach)
			for _, spread := range s.Spreads {
				panel.Spreads = append(panel.Spreads, chart.Spread{X: spread.Strike, Low: 100 * spread.BidVol, High: 100 * spread.AskVol, Call: spread.Type == engine.Call})
				low, high = min(low, spread.Strike), max(high, spread.Strike)
			}
			for j := range points + 1 {
				strike := low * math.Pow(high/low, float64(j)/points)
				panel.Curve = append(panel.Curve, chart.Point{X: strike, Y: 100 * s.Vol(strike)})
			}
			smiles = append(smiles, panel)
		}
	}
	return smiles
}
