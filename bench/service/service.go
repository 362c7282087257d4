// Package service measures a real repricer process over loopback NATS, and
// prints each figure beside its target.
package service

import (
	"context"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/repricer/repricer/internal/process/heap"
)

// Config says what to measure.
type Config struct {
	// Q is the time of one QuantLib fast price, which the targets are set in.
	Q time.Duration
	// Rows are names from Rows or LongRows, or the start of some up to a hyphen:
	// "a-crossing" is all the rows of that chain. None is all of Rows.
	Rows []string
	// Duration is the length of each load test. Zero is ten seconds.
	Duration time.Duration
	// Clock is the length of each row on a running clock. Zero is ten minutes.
	Clock time.Duration
	// Ticks, if positive, cuts short the walks and the repeats of chains A and B, for a quick look.
	Ticks int
	// Frames is the service's setting. Empty is its default.
	Frames string
	// Binary is the repricer to run. Empty builds it with the go command.
	Binary string
}

type bench struct {
	Config
	out    io.Writer
	folder string
	// desk and simple are the 100,000-option loads that other rows compare with, once measured.
	desk, simple *load
}

// Run writes a Markdown table, a row at a time. A missed target is no error.
func Run(ctx context.Context, w io.Writer, config Config) error {
	chosen, err := choose(config.Rows)
	if err != nil {
		return err
	}
	if config.Q <= 0 {
		return fmt.Errorf("q %v is not positive", config.Q)
	}
	if config.Duration <= 0 {
		config.Duration = 10 * time.Second
	}
	if config.Clock <= 0 {
		config.Clock = 10 * time.Minute
	}
	if config.Clock > longestClock {
		return fmt.Errorf("clock %v is over %v, so options could expire during the run", config.Clock, longestClock)
	}
	config.Ticks = max(config.Ticks, 0)
	folder, err := os.MkdirTemp("", "repricer-bench")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(folder) }() // only scratch
	defer heap.Tune()()                         // as feedsim does: the subscriber is not what is measured
	b := &bench{Config: config, out: w, folder: folder}
	if b.Binary == "" {
		b.Binary, err = build(ctx, folder)
		if err != nil {
			return err
		}
	}
	_, _ = fmt.Fprintf(w, "| Over loopback NATS (Q = %s) | Measured | Target | Met |\n|---|---|---|---|\n", span(config.Q))
	for _, row := range chosen {
		if err := row.measure(b, ctx); err != nil {
			return fmt.Errorf("%s: %w", row.name, err)
		}
	}
	return nil
}

func (b *bench) judge(what, measured, target string, met bool) {
	verdict := "no"
	if met {
		verdict = "yes"
	}
	_, _ = fmt.Fprintf(b.out, "| %s | %s | %s | %s |\n", what, measured, target, verdict)
}

func (b *bench) state(what, measured string) {
	_, _ = fmt.Fprintf(b.out, "| %s | %s | | |\n", what, measured)
}

func span(d time.Duration) string {
	switch {
	case d < time.Microsecond:
		return d.String()
	case d < time.Millisecond:
		return fmt.Sprintf("%.3g µs", float64(d)/1e3)
	case d < time.Second:
		return fmt.Sprintf("%.3g ms", float64(d)/1e6)
	default:
		return fmt.Sprintf("%.3g s", d.Seconds())
	}
}
