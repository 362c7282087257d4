package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/repricer/repricer/config"
	"github.com/repricer/repricer/internal/desk/terminal"
	"github.com/repricer/repricer/internal/process/broker"
	"github.com/repricer/repricer/internal/process/command"
)

type eventsCommand struct {
	Duration   time.Duration     `placeholder:"TIME" help:"Stop after this long, such as 30s. By default, run until interrupted."`
	Connection config.Connection `embed:"" group:"Connection"`
}

func (*eventsCommand) Help() string {
	return `Prints a line for each tick that the service rejects, or accepts with a warning, from any feed. The service limits how many it reports.

Examples:

  repricer events
  repricer events --duration 1m | grep mkt.vol`
}

func (c *eventsCommand) Run(ctx context.Context, streams *command.Streams) error {
	if c.Duration < 0 {
		return command.Usage(errors.New("--duration cannot be negative"))
	}
	api, err := connectDesk(c.Connection, "events")
	if err != nil {
		return err
	}
	return broker.Guard(ctx, api.conn, nil, func(ctx context.Context) error { return c.listen(ctx, streams, api) })
}

func (c *eventsCommand) listen(ctx context.Context, streams *command.Streams, api deskClient) error {
	// Lines pass through the display, so that none is written after the command has returned.
	var mu sync.Mutex
	var lines []terminal.Line
	note := func(kind string) func(subject, reason string) {
		return func(subject, reason string) {
			mu.Lock()
			defer mu.Unlock()
			lines = append(lines, terminal.Line{Text: fmt.Sprintf("%s %s %s: %s", time.Now().UTC().Format(time.RFC3339), kind, subject, reason)})
		}
	}
	_, rejectionsErr := api.SubscribeRejections(note("rejected"))
	_, warningsErr := api.SubscribeWarnings(note("warning"))
	if err := cmp.Or(rejectionsErr, warningsErr, api.conn.Flush(), api.conn.LastError()); err != nil {
		return err
	}
	tell(streams, "listening for rejected ticks and warnings")
	printHeard := func() error {
		mu.Lock()
		defer mu.Unlock()
		err := terminal.Print(streams.Out, lines)
		lines = nil
		return err
	}
	const promptly = 50 * time.Millisecond
	return pace{Duration: c.Duration, Interval: promptly}.run(ctx, streams.Out, display{lines: printHeard})
}
