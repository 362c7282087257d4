//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/repricer/repricer/config"
)

const (
	standInGo   = "repricer-stand-in-go"
	standInNATS = "repricer-stand-in-nats"
)

// stack is docker-compose.yml, run as a project of its own on free ports.
type stack struct {
	*lab
	compose, env []string
	project      string
	access       config.Connection
	http         []string
}

func (s *stack) run(ctx context.Context, argv ...string) (string, error) {
	cmd := exec.CommandContext(ctx, argv[0], argv[1:]...)
	cmd.Env = append(os.Environ(), s.env...)
	var complaints strings.Builder
	cmd.Stderr = &complaints
	output, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%s%s", strings.Join(argv, " "), err, output, &complaints)
	}
	return strings.TrimSpace(string(output)), nil
}

func (s *stack) do(ctx context.Context, args ...string) (string, error) {
	return s.run(ctx, slices.Concat(s.compose, []string{"--project-name", s.project}, args)...)
}

// newStack uses the stand-in images, built if need be, unless GO_IMAGE and NATS_IMAGE are set.
func (l *lab) newStack(ctx context.Context) (*stack, error) {
	ports, err := freePorts(5)
	if err != nil {
		return nil, err
	}
	s := &stack{
		lab: l, compose: []string{"docker", "compose"}, project: filepath.Base(l.folder),
		access: config.Connection{NATS: config.Servers("127.0.0.1:" + strings.Join(ports[:3], ",127.0.0.1:")), User: "desk", Password: "faults-desk"},
		http:   []string{"127.0.0.1:" + ports[3], "127.0.0.1:" + ports[4]},
	}
	s.env = []string{"DESK_PASSWORD=" + string(s.access.Password)}
	for i, name := range []string{"NATS1", "NATS2", "NATS3", "HTTP1", "HTTP2"} {
		s.env = append(s.env, name+"_PORT="+ports[i])
	}
	if _, err := s.do(ctx, "version"); err != nil {
		s.compose = []string{"docker-compose"}
	}
	if os.Getenv("GO_IMAGE") != "" && os.Getenv("NATS_IMAGE") != "" {
		return s, nil
	}
	s.env = append(s.env, "GO_IMAGE="+standInGo, "NATS_IMAGE="+standInNATS)
	if _, err = s.run(ctx, "docker", "image", "inspect", standInGo, standInNATS); err != nil {
		_, err = s.run(ctx, "deploy/stand-in-images")
	}
	return s, err
}

func (l *lab) containers(ctx context.Context) (err error) {
	s, err := l.newStack(ctx)
	if err != nil {
		return err
	}
	defer func() {
		cleaning := context.WithoutCancel(ctx)
		logs, logsErr := s.do(cleaning, "logs", "--no-color", "--tail", "300")
		_, downErr := s.do(cleaning, "down", "--volumes", "--rmi", "local")
		err = errors.Join(err, logsErr, downErr, os.WriteFile(filepath.Join(l.folder, "containers.log"), []byte(logs), 0o600))
	}()
	if _, err := s.do(ctx, "up", "--build", "--detach"); err != nil {
		return err
	}
	if err := awaitSharing(ctx, s.http...); err != nil {
		return err
	}
	a, err := startAudit(ctx, s.access)
	if err != nil {
		return err
	}
	defer a.close()
	for _, service := range []string{"repricer1", "repricer2", "nats1"} {
		if err := s.cutOff(ctx, a, service); err != nil {
			return err
		}
	}
	if err := pause(ctx, feedsimResends); err != nil {
		return err
	}
	if seen, err := s.do(ctx, "logs", "--tail", "50", "subscriber"); err != nil || !strings.Contains(seen, "status=ok") {
		return errors.Join(err, fmt.Errorf("the subscriber prints no quotes: %s", seen))
	}
	if _, err := s.do(ctx, "stop", "feedsim"); err != nil {
		return err
	}
	a.quiet()
	return l.verdict(ctx, a, time.Now())
}

// cutOff takes a container off the network for long enough that it loses its
// connections, and brings it back.
func (s *stack) cutOff(ctx context.Context, a *audit, service string) error {
	container, err := s.do(ctx, "ps", "--quiet", service)
	if err != nil {
		return err
	}
	network := s.project + "_default"
	if _, err := a.silenceOf(ctx, func() error { return nil }); err != nil {
		return err
	}
	silence, err := a.silenceOf(ctx, func() error {
		_, err := s.run(ctx, "docker", "network", "disconnect", network, container)
		return errors.Join(err, pause(ctx, 10*time.Second))
	})
	if err != nil {
		return err
	}
	limit := patience
	if strings.HasPrefix(service, "repricer") {
		limit = failoverLimit
		if _, err := s.run(ctx, "docker", "exec", container, "repricer", "ready"); err == nil {
			return fmt.Errorf("%s says that it is ready while it is cut off", service)
		}
	}
	_, err = a.silenceOf(ctx, func() error {
		_, err := s.run(ctx, "docker", "network", "connect", "--alias", service, network, container)
		return errors.Join(err, awaitSharing(ctx, s.http...), a.awaitWritable(ctx))
	})
	return errors.Join(err, s.report(service+" cut off for 10 s", limit, silence))
}
