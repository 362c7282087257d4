package main

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/market/pricing"
	"github.com/repricer/repricer/internal/paper"
	"github.com/repricer/repricer/internal/process/command"
	"github.com/repricer/repricer/internal/text/parse"
)

const maxBoundaryTimes = 10000

type boundaryCommand struct {
	Type      string `group:"The option" required:"" help:"call or put."`
	Strike    string `group:"The option" required:"" placeholder:"PRICE" help:"Strike."`
	Rate      string `group:"The option" required:"" placeholder:"RATE" help:"Rate, as 0.05, 5% or a curve of years:value pairs."`
	Yield     string `group:"The option" placeholder:"RATE" help:"Dividend yield or foreign rate, likewise."`
	Vol       string `group:"The option" required:"" placeholder:"VOL" help:"Vol, likewise."`
	Years     string `group:"The option" required:"" placeholder:"YEARS" help:"Time to expiry."`
	Dividends string `group:"The option" placeholder:"PAIRS" help:"Cash dividends, as years:cash pairs."`
	Spot      string `group:"The option" placeholder:"PRICE" help:"Spot, to mark in a picture."`

	Deliverable    string `group:"The option" placeholder:"UNITS" help:"For an adjusted contract: shares for each unit of quoted price."`
	Cash           string `group:"The option" placeholder:"AMOUNT" help:"For an adjusted contract: cash for each unit of quoted price."`
	UnderlyingType string `group:"The option" enum:"spot,future" default:"spot" help:"spot, or future, which needs no --yield."`

	Output string `short:"o" placeholder:"FILE" help:"Write to a file, whose extension gives the format, instead of standard output."`
	Format string `help:"csv, svg or png."`
	Times  int    `default:"100" help:"About how many times to give the boundaries at."`

	Flags methodFlags `embed:""`
}

func (*boundaryCommand) Help() string {
	return `With the given years left, exercise is optimal at spots from lower to upper. An open side is an
empty cell, and both are empty where exercise is never optimal.

Examples:

  repricer boundary --type put --strike 100 --rate 5% --yield 0 --vol 20% --years 1
  repricer boundary --type put --strike 100 --rate -0.5% --yield -1% --vol 15% --years 5 -o put.svg

` + methodHelp(func(m paper.Method) bool { return m.NoRegion })
}

func (c *boundaryCommand) Run(streams *command.Streams) error {
	choice, err := c.Flags.choose()
	if err != nil {
		return command.Usage(err)
	}
	format, err := c.outputFormat(streams)
	if err != nil {
		return command.Usage(err)
	}
	option, err := c.option(choice.exactCurves)
	if err != nil {
		return command.Usage(err)
	}
	report, err := c.solve(option, choice)
	if err != nil {
		return err
	}
	if err := writeOutput(c.Output, streams.Out, report.writer(format)); err != nil {
		return err
	}
	if conditions := paper.Battauz(option); conditions != "" && choice.paper != nil {
		_, _ = fmt.Fprintln(streams.Err, "Battauz conditions:", conditions)
	}
	return report.fault()
}

func (c *boundaryCommand) outputFormat(streams *command.Streams) (string, error) {
	format := cmp.Or(strings.ToLower(c.Format), formatOf(c.Output), "csv")
	switch {
	case format != "csv" && format != "svg" && format != "png":
		return "", fmt.Errorf("the format %q is not csv, svg or png; choose one with --format", format)
	case format == "png" && c.Output == "" && command.IsTerminal(streams.Out):
		return "", errors.New("a terminal cannot show a PNG; name a file with --output")
	default:
		return format, nil
	}
}

func (c *boundaryCommand) option(exactCurves bool) (engine.Option, error) {
	row := pricing.Row{HasVol: true}
	var problems []error
	note := func(flag string, err error) {
		if err != nil {
			problems = append(problems, fmt.Errorf("--%s: %w", flag, err))
		}
	}
	number := func(flag, text string) float64 {
		value, err := parse.Format{}.Number(text)
		note(flag, err)
		return value
	}
	term := func(flag, text string) pricing.Term {
		value, err := pricing.ParseTerm(text)
		note(flag, err)
		return value
	}
	var err error
	row.Type, err = market.ParseType(c.Type)
	note("type", err)
	row.Dividends, err = pricing.ParseDividends(c.Dividends)
	note("dividends", err)
	row.Strike = number("strike", c.Strike)
	row.Years = number("years", c.Years)
	note("strike", engine.InputStrike.Check(row.Strike))
	optional := func(flag, text string) market.Number {
		if text == "" {
			return market.Number{}
		}
		return market.Some(number(flag, text))
	}
	row.Payoff, err = market.NewPayoff(optional("deliverable", c.Deliverable), optional("cash", c.Cash), c.UnderlyingType, row.Strike)
	problems = append(problems, err)
	row.Spot = row.Payoff.Strike(row.Strike)
	if c.Spot != "" {
		row.Spot = number("spot", c.Spot)
	}
	row.Rate = term("rate", c.Rate)
	switch {
	case row.Payoff.On == market.OnFuture:
	case c.Yield == "":
		note("yield", errors.New("is missing; give 0 if there is none"))
	default:
		row.Yield = term("yield", c.Yield)
	}
	row.Vol = term("vol", c.Vol)
	if c.Times < 2 || c.Times > maxBoundaryTimes {
		note("times", fmt.Errorf("%d is outside 2 to %d", c.Times, maxBoundaryTimes))
	}
	row.Err = cmp.Or(problems...)
	return row.Option(exactCurves)
}

func (c *boundaryCommand) solve(option engine.Option, choice methodChoice) (boundaryReport, error) {
	if choice.paper != nil && choice.paper.NoRegion {
		return boundaryReport{}, command.Usage(fmt.Errorf("--method %s has no exercise boundary", choice.paper.Name))
	}
	pricer, err := engine.NewPricer(choice.settings)
	if err != nil {
		return boundaryReport{}, err
	}
	region, err := pricer.Region(option, c.Times)
	if err != nil {
		return boundaryReport{}, err
	}
	report := boundaryReport{
		option: option, markSpot: c.Spot != "", method: region.Method.String(),
		Region: paper.Region{Slices: region.Slices, Faults: make([]error, len(region.Slices)), CrossingYears: region.CrossingYears},
	}
	if err := choice.substitution(region.Method); err != nil {
		report.Warning = err.Error()
	}
	if choice.paper != nil {
		other, err := choice.paper.Region(option, c.Flags.Scheme, region)
		if err != nil {
			return boundaryReport{}, err
		}
		if other != nil {
			report.Region = *other
			report.method = choice.paper.Name
			report.production = region.Slices
		}
	}
	return report, nil
}
