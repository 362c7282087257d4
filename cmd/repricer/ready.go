package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/repricer/repricer/internal/process/command"
)

// readyCommand is the health check of a container, which has no other HTTP client.
type readyCommand struct {
	HTTP string `name:"http" env:"REPRICER_HTTP" required:"" placeholder:"ADDR" help:"The service's --http address."`
}

func (*readyCommand) Help() string {
	return `Examples:

  repricer ready --http 127.0.0.1:8080`
}

func (c *readyCommand) Run(ctx context.Context) error {
	const (
		patience      = 2 * time.Second
		longestReason = 200 // bytes, in case the address is another server's
	)
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+c.HTTP+"/readyz", nil)
	if err != nil {
		return command.Usage(fmt.Errorf("--http: %w", err))
	}
	direct := http.Client{Transport: &http.Transport{DisableKeepAlives: true}} // no proxy
	response, err := direct.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		reason, _ := io.ReadAll(io.LimitReader(response.Body, longestReason))
		return fmt.Errorf("not ready: %s", bytes.TrimSpace(reason))
	}
	return nil
}
