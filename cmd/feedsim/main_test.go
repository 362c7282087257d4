package main

import (
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/alecthomas/kong"

	"github.com/repricer/repricer/config"
	"github.com/repricer/repricer/internal/feed/sim"
	"github.com/repricer/repricer/internal/process/command"
	"github.com/repricer/repricer/internal/testkit/natstest"
	"github.com/repricer/repricer/stream"
	"github.com/repricer/repricer/stream/client"
)

// expect runs feedsim and checks its exit code and that its output has each text.
func expect(t *testing.T, input string, args []string, code int, texts ...string) {
	t.Helper()
	var out strings.Builder
	got := program().Run(t.Context(), args, &command.Streams{In: strings.NewReader(input), Out: &out, Err: &out})
	for _, text := range texts {
		if got != code || !strings.Contains(out.String(), text) {
			t.Errorf("%v: want exit code %d and %q, got %d and\n%s", args, code, text, got, &out)
		}
	}
}

func TestFlagsDefaultToASmallDesk(t *testing.T) {
	var parsed commands
	if _, err := kong.Must(&parsed).Parse([]string{"--no-measure"}); err != nil {
		t.Fatal(err)
	}
	want := sim.Default()
	want.Mix = sim.Desk
	if got := parsed.Run.with(parsed.Run.market()); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
}

func TestUsage(t *testing.T) {
	expect(t, "", []string{"--help"}, 0, "Examples", "replay")
	expect(t, "", []string{"--version"}, 0, "feedsim ")
	for want, args := range map[string][]string{
		"--rate 0":       {"--rate", "0"},
		"--options":      {"--options", "-1"},
		"--market":       {"--market", "bazaar"},
		"--scenario":     {"--scenario", "boom"},
		"--publish":      {"--publish", "all"},
		"--as-of":        {"--scenario", "expiry", "--as-of", "2027-01-04T15:00:00Z"},
		"needs a user":   {"--password", "secret"},
		"--speed":        {"replay", "-", "--speed", "0"},
		"--duration -1s": {"record", "-", "--duration", "-1s"},
	} {
		expect(t, "", args, command.ExitUsage, want)
	}
}

func TestRunRecordAndReplay(t *testing.T) {
	server := natstest.Start(t)
	service, err := stream.StartService(t.Context(), server.Connect(), config.Default(), nil)
	if err != nil {
		t.Fatal(err)
	}
	defer service.Close()
	with := func(args ...string) []string { return append(args, "--nats", server.URL) }
	expect(t, "", with("--duration", "200ms", "--underlyings", "2", "--options", "10"), 0, "20 options", "ticks/s", "quotes/s", "conflated", "p99.9")

	file := filepath.Join(t.TempDir(), "ticks.jsonl")
	expect(t, "", with("record", file, "--duration", "1s"), 0, "recorded 20 options")
	expect(t, "", with("record", file), command.ExitFailure, "--force")
	if _, err := os.Stat(file); err != nil {
		t.Fatal(err)
	}
	expect(t, "", with("replay", file, "--speed", "max"), 0, "replayed 20 options")
	expect(t, "time,underlying,spot\n10:00,X,1\n10:00,X,-1\n", with("replay", "-"), command.ExitFailure, "replayed 1 ticks", "line 3, column spot")
}

func TestASavedChainKeepsItsTimeToExpiryOnAnyClock(t *testing.T) {
	for _, clock := range []time.Time{{}, time.Date(2031, 3, 3, 15, 0, 0, 0, time.UTC)} {
		server, settings := natstest.Start(t), config.Default()
		settings.AsOf.Time = clock
		service, err := stream.StartService(t.Context(), server.Connect(), settings, nil)
		if err != nil {
			t.Fatal(err)
		}
		args := []string{"--chain", "../../examples/chain.csv", "--rate", "4%", "--nats", server.URL}
		expect(t, "", append(args, "--duration", "300ms", "--ticks", "200"), 0, "252 options on 1 underlyings")
		expect(t, "", append(args, "--scenario", "split"), command.ExitUsage, "cannot happen to a saved chain")
		api, _ := client.New(server.Connect(), client.Options{})
		fitted, err := api.Surface(t.Context(), "ACME")
		if err != nil {
			t.Fatal(err)
		}
		first, last := fitted.Expiries[0], fitted.Expiries[3]
		if math.Abs(first.Years*365-4) > 0.01 || math.Abs(last.Yield.Value-0.025) > 0.002 || last.Inside < last.Quoted {
			t.Errorf("on the clock %v the surface is %+v", clock, fitted)
		}
		service.Close()
	}
}
