// Command bench times the repricer and QuantLib on the same options in one run,
// and prints Markdown tables. It needs g++ and QuantLib's headers and library.
//
//	go run ./bench
//	go run ./bench spot smile --paths avx512
package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/alecthomas/kong"

	"github.com/repricer/repricer/bench/service"
	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/testkit/reference"
)

type benchmark struct {
	Rows    []string `arg:"" optional:"" enum:"${rows}" help:"What to measure, of ${rows}. The default is all but the clock rows."`
	Paths   []string `enum:"${paths}" default:"${paths}" help:"Vector paths. The first is held to the targets."`
	Seconds float64  `default:"0.5" help:"Time for each figure."`
	Plot    string   `placeholder:"FILE" help:"Draw the schemes' error against time in this .svg or .png file."`

	out  io.Writer
	peer quantLib
	q    float64 // nanoseconds for one QuantLib fast price
}

func (b *benchmark) wants(name string) bool { return len(b.Rows) == 0 || slices.Contains(b.Rows, name) }

func (b *benchmark) run(ctx context.Context) error {
	cases, err := reference.Load("paper_positive")
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "repricer-bench")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	b.peer, err = buildQuantLib(ctx, dir)
	if err != nil {
		return err
	}
	// Every ratio rests on Q, so it gets longer to show its best.
	fast, err := b.peer.measure(ctx, cases, 6*b.Seconds, "fast")
	if err != nil {
		return err
	}
	b.q = fast.nanoseconds
	fmt.Fprintf(b.out, "Q = %s, with a largest error of %s (%s, %s/%s, %d cores).\n",
		timeText(b.q), errorText(fast.largestError()), runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.NumCPU())

	if err := b.engineTable(ctx); err != nil {
		return err
	}
	if b.wants("schemes") || b.Plot != "" {
		if err := b.schemeTable(ctx, cases, fast); err != nil {
			return err
		}
	}
	if b.wants("dividends") {
		if err := b.dividendTable(ctx); err != nil {
			return err
		}
	}
	fast, err = b.peer.measure(ctx, cases, 2*b.Seconds, "fast")
	if err != nil {
		return err
	}
	fmt.Fprintf(b.out, "\nQ measured again: %s. If it has moved, the machine is busy and the ratios are off.\n", timeText(fast.nanoseconds))
	rows := slices.DeleteFunc(service.Rows(), func(name string) bool { return !b.wants(name) && !b.wants("service") })
	for _, name := range service.LongRows() {
		if slices.Contains(b.Rows, name) {
			rows = append(rows, name)
		}
	}
	if len(rows) == 0 {
		return nil
	}
	fmt.Fprintln(b.out)
	return service.Run(ctx, b.out, service.Config{Q: time.Duration(b.q), Rows: rows})
}

func main() {
	rows, paths := []string{"engine", "schemes", "dividends", "service"}, engine.VectorPaths()
	for _, r := range engineRows() {
		rows = append(rows, r.name)
	}
	rows = slices.Concat(rows, service.Rows(), service.LongRows())
	slices.Reverse(paths)
	b := benchmark{out: os.Stdout}
	parsed := kong.Parse(&b, kong.Description("Time the repricer beside QuantLib."),
		kong.Vars{"rows": strings.Join(rows, ", "), "paths": strings.Join(paths, ",")})
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := b.run(ctx)
	stop()
	parsed.FatalIfErrorf(err)
}
