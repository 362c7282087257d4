package main

import (
	"cmp"
	"context"
	"errors"
	"io"
	"math"
	"time"

	"github.com/repricer/repricer/internal/desk/terminal"
	"github.com/repricer/repricer/internal/process/command"
)

// The defaults of --interval.
const (
	screenInterval = 250 * time.Millisecond
	pipeInterval   = time.Second
)

// pace holds the flags of the tools that keep running.
type pace struct {
	Duration time.Duration `placeholder:"TIME" help:"Stop after this long, such as 30s. By default, run until interrupted."`
	Interval time.Duration `placeholder:"TIME" help:"Time between updates. By default 250ms on a terminal and 1s in a pipe."`
}

func (p pace) check() error {
	if p.Duration < 0 || p.Interval < 0 {
		return command.Usage(errors.New("--duration and --interval cannot be negative"))
	}
	return nil
}

// display is the two ways in which a tool shows its state.
type display struct {
	page  func(width, height int) []terminal.Line // on a terminal; nil never uses one
	lines func() error                            // in a pipe
	// before, if not nil, runs ahead of either.
	before func() error
}

func (show display) prepare() error {
	if show.before == nil {
		return nil
	}
	return show.before()
}

// screen is nil if the state is to be shown as lines.
func (show display) screen(out io.Writer) *terminal.Screen {
	if show.page == nil {
		return nil
	}
	return terminal.NewScreen(out)
}

// once shows the state one time, and leaves it on the screen.
func (show display) once(out io.Writer) error {
	if err := show.prepare(); err != nil {
		return err
	}
	screen := show.screen(out)
	if screen == nil {
		return show.lines()
	}
	width, _ := screen.Size()
	return terminal.Print(out, show.page(width, math.MaxInt))
}

// run updates the display until ctx or the duration ends.
func (p pace) run(ctx context.Context, out io.Writer, show display) (err error) {
	screen := show.screen(out)
	interval := pipeInterval
	if screen != nil {
		defer func() { err = errors.Join(err, screen.Close()) }()
		interval = screenInterval
	}
	update := func() error {
		if err := show.prepare(); err != nil {
			return err
		}
		if screen == nil {
			return show.lines()
		}
		return screen.Draw(show.page(screen.Size()))
	}
	var end <-chan time.Time
	if p.Duration > 0 {
		end = time.After(p.Duration)
	}
	ticker := time.NewTicker(cmp.Or(p.Interval, interval))
	defer ticker.Stop()
	for {
		if err := update(); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return nil
		case <-end:
			return update()
		case <-ticker.C:
		}
	}
}

// How long a tool waits for its first quotes: briefly if it will go on, and longer under --once.
const (
	startPatience = 500 * time.Millisecond
	oncePatience  = 10 * time.Second
)

// await polls until ready, ctx ends or patience runs out.
func await(ctx context.Context, patience time.Duration, ready func() bool) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for ctx.Err() == nil && !ready() {
		time.Sleep(10 * time.Millisecond)
	}
}
