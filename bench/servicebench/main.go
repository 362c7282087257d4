// Command servicebench runs the benchmarks over NATS alone, without QuantLib.
package main

import (
	"context"
	"strings"
	"time"

	"github.com/repricer/repricer/bench/service"
	"github.com/repricer/repricer/internal/process/command"
)

type flags struct {
	Rows     []string      `arg:"" optional:"" help:"What to measure. The start of a name, such as a or a-crossing, is all the rows that share it. The default is all but the clock rows."`
	Q        time.Duration `required:"" help:"Time of one QuantLib fast price on this machine, as go run ./bench prints it."`
	Duration time.Duration `default:"10s" help:"Length of a load test. Overload takes three times that, and a million options twice."`
	Clock    time.Duration `default:"10m" help:"Length of each row on a running clock."`
	Ticks    int           `placeholder:"N" help:"Cut the walks and repeats of chains A and B to this many, for a quick look."`
	Frames   string        `default:"plain" enum:"plain,packed" help:"The form of the quotes: plain or packed."`
	Binary   string        `placeholder:"FILE" help:"The repricer to measure. The default is built from this checkout."`
}

func (f *flags) Run(ctx context.Context, s *command.Streams) error {
	return service.Run(ctx, s.Out, service.Config{Q: f.Q, Rows: f.Rows, Duration: f.Duration, Clock: f.Clock, Ticks: f.Ticks, Frames: f.Frames, Binary: f.Binary})
}

func main() {
	command.Program{
		Name: "servicebench", Grammar: &flags{},
		Description: "Measures a repricer process over loopback NATS. The rows are " + strings.Join(service.Rows(), ", ") +
			"; and, only if named, " + strings.Join(service.LongRows(), ", ") + ".",
	}.Main()
}
