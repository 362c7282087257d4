package main

import (
	"context"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/repricer/repricer/config"
	"github.com/repricer/repricer/internal/feed/sim"
	"github.com/repricer/repricer/internal/files/sheet"
	"github.com/repricer/repricer/internal/process/broker"
	"github.com/repricer/repricer/internal/process/command"
	"github.com/repricer/repricer/internal/wire/denial"
)

type replayCommand struct {
	File      string        `arg:"" help:"A recording or a CSV file, or - for standard input."`
	Speed     speed         `default:"1" help:"How many times faster than recorded, such as 0.5 or 60, or max."`
	KeepTimes bool          `help:"Send each tick's own ts instead of moving it to the present."`
	Subscribe bool          `default:"true" negatable:"" help:"Subscribe a recording's options first."`
	JSON      bool          `name:"json" help:"Send JSON instead of msgpack."`
	Wait      time.Duration `default:"30s" help:"How long to wait for a repricer to answer."`

	sheet.FileFormat  `embed:""`
	config.Connection `embed:"" group:"Connection"`
}

type speed float64

// UnmarshalText reads a positive factor, with or without an x, or "max".
func (s *speed) UnmarshalText(text []byte) error {
	word := strings.ToLower(string(text))
	factor, err := strconv.ParseFloat(strings.TrimSuffix(word, "x"), 64)
	if word == "max" {
		factor, err = math.Inf(1), nil
	}
	if err != nil || !(factor > 0) {
		return fmt.Errorf("%q is neither a positive number nor max", text)
	}
	*s = speed(factor)
	return nil
}

func (*replayCommand) Help() string {
	return `A CSV file has a time and an underlying on each row, with any of the columns spot, bid, ask, rate, yield, vol, dividends and premium; or with a kind and a value.

Examples:

  feedsim replay morning.jsonl --speed 60
  feedsim replay desk.csv --speed max
  gzip -dc day.jsonl.gz | feedsim replay -`
}

func (c *replayCommand) Run(ctx context.Context, s *command.Streams) error {
	file, err := s.Open(c.File)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // only read
	conn, err := connect(c.Connection)
	if err != nil {
		return err
	}
	note := noteTo(s.Err)
	settings := sim.ReplayConfig{
		Link:  sim.Link{Namespace: c.Namespace, JSON: c.JSON, Wait: c.Wait, Note: note},
		Speed: float64(c.Speed), KeepTimes: c.KeepTimes, Subscribe: c.Subscribe, Format: c.FileFormat,
	}
	var counts sim.Replayed
	err = broker.Guard(ctx, conn, nil, func(ctx context.Context) (err error) {
		counts, err = sim.Replay(ctx, conn, command.Interruptible(ctx, file), settings)
		return err
	})
	if denied, ok := denial.Of(err); ok && (denied.Subscribing || strings.HasSuffix(denied.Subject, "repricer.subscribe")) {
		return fmt.Errorf("%w; to send only the ticks, give --no-subscribe", err)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", c.File, err)
	}
	replayed := fmt.Sprintf("%d ticks", counts.Ticks)
	if counts.Options > 0 {
		replayed = fmt.Sprintf("%d options and %s", counts.Options, replayed)
	}
	_, _ = fmt.Fprintf(s.Out, "replayed %s: %v of market in %v\n", replayed, counts.Span.Round(time.Millisecond), counts.Elapsed.Round(time.Millisecond))
	if counts.Late > 0 {
		note(fmt.Sprintf("%d ticks were older than an earlier one of their subject, so the service drops them; a file should run from oldest to newest", counts.Late))
	}
	switch {
	case counts.BadLines > 0:
		return fmt.Errorf("%s: %d lines could not be used", c.File, counts.BadLines)
	case counts.Skipped > 0:
		return fmt.Errorf("%d ticks were skipped while NATS was away", counts.Skipped)
	}
	return nil
}
