package service

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/repricer/repricer/config"
	"github.com/repricer/repricer/internal/process/broker"
)

const startTimeout = 30 * time.Second

func build(ctx context.Context, folder string) (string, error) {
	// Windows needs the suffix.
	binary := filepath.Join(folder, "repricer.exe")
	compile := exec.CommandContext(ctx, "go", "build", "-o", binary, "github.com/repricer/repricer/cmd/repricer") //nolint:gosec // The path is our own.
	if output, err := compile.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building repricer: %w\n%s", err, output)
	}
	return binary, nil
}

// process is a run of `repricer serve`, with storage on.
type process struct {
	pid  int
	kill func()
	// log may be read once it is killed.
	log *bytes.Buffer
	// conn is to its own NATS server, if it has one.
	conn *nats.Conn
}

// launch is how a service differs from the default.
type launch struct {
	cores      int
	flags, env []string
}

// withService runs measure against a new service.
func (b *bench) withService(ctx context.Context, how launch, measure func(*process) error) error {
	data, err := os.MkdirTemp(b.folder, "data")
	if err != nil {
		return err
	}
	address, err := freeAddress(ctx)
	if err != nil {
		return err
	}
	how.flags = append([]string{"--listen", address, "--data", data}, how.flags...)
	service, err := b.serve(ctx, how)
	if err != nil {
		return err
	}
	service.conn, err = connect(ctx, address)
	if err == nil {
		err = measure(service)
		service.conn.Close()
	}
	service.kill()
	if err != nil && ctx.Err() == nil {
		return fmt.Errorf("%w\nthe service's log:\n%s", err, service.log)
	}
	return ctx.Err()
}

func (b *bench) serve(ctx context.Context, how launch) (*process, error) {
	serving, stop := context.WithCancel(ctx)
	log := new(bytes.Buffer)
	serve := exec.CommandContext(serving, b.Binary, append([]string{"serve"}, how.flags...)...) //nolint:gosec // The user names the binary.
	serve.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool { return strings.HasPrefix(variable, "REPRICER_") })
	serve.Env = append(serve.Env, "GOMAXPROCS="+strconv.Itoa(how.cores))
	serve.Env = append(serve.Env, "REPRICER_FRAMES="+cmp.Or(b.Frames, "plain"))
	serve.Env = append(serve.Env, how.env...)
	serve.Stderr = log
	if err := serve.Start(); err != nil {
		stop()
		return nil, err
	}
	kill := sync.OnceFunc(func() {
		stop()
		_ = serve.Wait() // it has just been killed
	})
	return &process{pid: serve.Process.Pid, log: log, kill: kill}, nil
}

func freeAddress(ctx context.Context) (string, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	return listener.Addr().String(), listener.Close()
}

func connect(ctx context.Context, address string) (*nats.Conn, error) {
	for deadline := time.Now().Add(startTimeout); ; time.Sleep(50 * time.Millisecond) {
		conn, err := broker.Connect(config.Connection{NATS: config.Servers("nats://" + address)}, "benchmark")
		if err == nil || ctx.Err() != nil || time.Now().After(deadline) {
			return conn, err
		}
	}
}

// usage is what a process has taken so far.
type usage struct {
	cpu                    time.Duration
	residentMB, greatestMB float64
}

var errNoUsage = errors.New("measuring a process's memory and CPU time needs Linux's /proc")

func (p *process) usage() (usage, error) {
	status, statusErr := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.pid))
	stat, statErr := os.ReadFile(fmt.Sprintf("/proc/%d/stat", p.pid))
	if statusErr != nil || statErr != nil {
		return usage{}, errNoUsage
	}
	var u usage
	for line := range strings.Lines(string(status)) {
		var kibibytes float64
		if _, err := fmt.Sscanf(line, "VmHWM: %f", &kibibytes); err == nil {
			u.greatestMB = kibibytes * 1024 / 1e6
		}
		if _, err := fmt.Sscanf(line, "VmRSS: %f", &kibibytes); err == nil {
			u.residentMB = kibibytes * 1024 / 1e6
		}
	}
	// User and system time, in hundredths of a second, are the 12th and 13th fields after the name.
	const userField, clockTick = 11, 10 * time.Millisecond
	fields := bytes.Fields(stat[bytes.LastIndexByte(stat, ')')+1:])
	for _, field := range fields[userField : userField+2] {
		ticks, err := strconv.Atoi(string(field))
		if err != nil {
			return usage{}, err
		}
		u.cpu += time.Duration(ticks) * clockTick
	}
	return u, nil
}
