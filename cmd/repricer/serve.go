package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"reflect"
	"time"

	"github.com/alecthomas/kong"
	"go.uber.org/zap"

	"github.com/repricer/repricer/config"
	"github.com/repricer/repricer/internal/process/command"
	"github.com/repricer/repricer/internal/process/heap"
	"github.com/repricer/repricer/internal/process/ops"
	"github.com/repricer/repricer/internal/text/parse"
)

type serveCommand struct {
	File string `name:"config" env:"REPRICER_CONFIG" placeholder:"FILE" help:"TOML file of settings. Variables such as REPRICER_STALE_SPOT override it, and flags override both."`
	// Flags gives kong the flags and their help. The settings come from config.Load.
	Flags config.Config `embed:""`
}

func (*serveCommand) Help() string {
	return `Examples:

  repricer serve                                  # NATS on 127.0.0.1:4222, data in ./repricer-data
  repricer serve --http 127.0.0.1:8080            # with the monitor page and metrics
  repricer serve --nats nats://a,nats://b         # one of several instances on a cluster
  repricer serve --config repricer.toml`
}

func (c *serveCommand) Run(ctx context.Context, streams *command.Streams, parsed *kong.Context) error {
	flags := givenFlags(parsed)
	delete(flags, "config")
	settings, err := config.Load(c.File, os.Getenv, flags)
	if err != nil {
		return command.Usage(err)
	}
	if _, listens := flags["listen"]; listens && settings.NATS != "" {
		return command.Usage(errors.New("--listen runs an embedded NATS server, so it cannot be combined with the setting nats"))
	}
	log, err := ops.NewLogger(streams.Err, &settings)
	if err != nil {
		return err
	}
	if _, given := flags["data"]; given && settings.NATS != "" {
		log.Info("--data is not used: the NATS server at --nats does the storing")
	}
	if warning := (parse.Zone{Location: settings.ExpiryZone.Location}).Warning(); warning != "" {
		log.Warn("expiry-zone " + warning)
	}
	defer ops.SpareThreads(&settings)()
	heap.UseHugePages()
	loaded := heap.Load()
	process, err := ops.Start(ctx, settings, log)
	loaded()
	defer heap.Tune()()
	if errors.Is(err, context.Canceled) {
		return nil
	}
	if err != nil {
		return err
	}
	<-ctx.Done()
	began := time.Now()
	process.Close()
	log.Info("stopped", zap.Duration("took", time.Since(began)))
	return nil
}

// givenFlags returns the text of the flags that are on the command line itself.
func givenFlags(parsed *kong.Context) map[string]string {
	flags := map[string]string{}
	for _, step := range parsed.Path {
		if step.Flag == nil {
			continue
		}
		if value := step.Flag.Target; value.Kind() == reflect.String {
			flags[step.Flag.Name] = value.String() // a secret would print as a placeholder
		} else {
			flags[step.Flag.Name] = fmt.Sprint(value.Interface())
		}
	}
	return flags
}
