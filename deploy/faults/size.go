//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/repricer/repricer/internal/feed/sim"
	"github.com/repricer/repricer/internal/process/broker"
	"github.com/repricer/repricer/internal/wire"
	"github.com/repricer/repricer/stream/client"
)

const sizeChain = 2000

// size times the subscribing and the restoring of a large book, on one NATS node.
func (l *lab) size(ctx context.Context) (err error) {
	settings := sim.Default()
	settings.Underlyings, settings.Options = max(l.Book/sizeChain, 1), sizeChain
	simulated, err := sim.NewMarket(settings, time.Now())
	if err != nil {
		return err
	}
	s, err := l.newSite(ctx, l.program("nats-server"), 1, 1)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, s.close()) }()
	conn, err := broker.Connect(s.access, "size")
	if err != nil {
		return err
	}
	defer conn.Close()
	api, err := client.New(conn, client.Options{})
	if err != nil {
		return err
	}

	repricer, count := s.repricers[0], len(simulated.Options)
	measure := func(what string, step func() error) error {
		began := time.Now()
		if err := step(); err != nil {
			return err
		}
		took := time.Since(began)
		m, err := metrics(ctx, repricer.http)
		if err != nil {
			return err
		}
		l.say("%s %d options: %.1f s; the repricer has used %.1f s of CPU and %.0f MB", what, count, took.Seconds(),
			m["process_cpu_seconds_total"], m["process_resident_memory_bytes"]/1e6)
		if owned := int(m["repricer_options_owned"]); owned != count {
			return fmt.Errorf("it holds %d", owned)
		}
		return nil
	}
	err = measure("subscribing", func() error {
		_, _, err := api.Subscribe(ctx, simulated.Options)
		return err
	})
	if err != nil {
		return err
	}
	if err := killAll(repricer); err != nil {
		return err
	}
	firstFrame := make(chan time.Time, 1)
	frames, err := conn.Subscribe(wire.Subjects{}.Chains(), func(*nats.Msg) { firstFrame <- time.Now() })
	if err != nil {
		return err
	}
	if err := errors.Join(frames.AutoUnsubscribe(1), conn.Flush()); err != nil {
		return err
	}
	began := time.Now()
	if err := measure("restoring after a SIGKILL", func() error { return errors.Join(repricer.start(ctx), s.awaitSteady(ctx)) }); err != nil {
		return err
	}
	select {
	case arrived := <-firstFrame:
		l.say("the first underlying was quoted after %.1f s", arrived.Sub(began).Seconds())
		return nil
	default:
		return errors.New("no underlying was quoted while the others loaded")
	}
}
