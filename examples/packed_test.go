package examples

import (
	"bufio"
	"context"
	"fmt"
	"math"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/repricer/repricer/config"
	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/testkit/natstest"
	"github.com/repricer/repricer/stream"
	"github.com/repricer/repricer/stream/client"
)

// pythonWithNumpy also tries the system's Python, since one of pyenv's does not see the system's packages.
func pythonWithNumpy(t *testing.T) string {
	t.Helper()
	for _, python := range []string{"python3", "/usr/bin/python3"} {
		if exec.CommandContext(t.Context(), python, "-c", "import numpy.typing").Run() == nil {
			return python
		}
	}
	const lack = "no python3 has numpy; on Debian, install python3-numpy"
	if os.Getenv("REQUIRE_NUMPY") != "" {
		t.Fatal(lack)
	}
	t.Skip(lack)
	return ""
}

// packedRig is a service with three puts on A, of which one is best exercised and one has no rate.
type packedRig struct {
	*testing.T
	api         *client.Client
	python, url string
	lines       *bufio.Scanner
}

func put(id string, strike float64) client.Option {
	return client.Option{ID: id, Underlying: "A", Type: engine.Put, Strike: strike, Expiry: "2030-06-21"}
}

func newPackedRig(t *testing.T, frames string) *packedRig {
	t.Helper()
	r := &packedRig{T: t, python: pythonWithNumpy(t)}
	server := natstest.Start(t, natstest.WithoutJetStream)
	r.url = server.URL
	settings := config.Default()
	settings.Frames = frames
	settings.Greeks = "all"
	settings.Refresh = time.Hour
	settings.AsOf.Time = time.Date(2030, 1, 7, 15, 0, 0, 0, time.UTC)
	service, err := stream.StartService(t.Context(), server.Connect(), settings, nil)
	must(t, err)
	t.Cleanup(service.Close)
	r.api, err = client.New(server.Connect(), client.Options{})
	must(t, err)

	must(t, r.api.Send(client.RateTick("USD", 0.05), client.YieldTick("A", 0), client.VolTick("A", 0.2), client.SpotTick("A", 100)))
	unpriced := put("é\"", 90)
	unpriced.Curve = "EUR"
	r.subscribe(put("near", 100), put("deep", 200), unpriced)
	r.snapshot()
	return r
}

func (r *packedRig) subscribe(options ...client.Option) {
	r.Helper()
	_, _, err := r.api.Subscribe(r.Context(), options)
	must(r.T, err)
}

func (r *packedRig) snapshot() []client.Quote {
	r.Helper()
	quotes, err := r.api.Snapshot(r.Context(), "A")
	must(r.T, err)
	return quotes
}

func (r *packedRig) start(args ...string) {
	r.Helper()
	ctx, cancel := context.WithTimeout(r.Context(), natstest.Patience)
	command := exec.CommandContext(ctx, r.python, args...)
	command.Env = append(os.Environ(), "PYTHONPATH=python", "PYTHONDONTWRITEBYTECODE=1", "PYTHONUTF8=1")
	command.Stderr = r.Output()
	output, err := command.StdoutPipe()
	must(r.T, err)
	must(r.T, command.Start())
	r.Cleanup(func() {
		cancel()
		_ = command.Wait()
	})
	r.lines = bufio.NewScanner(output)
}

// await returns the rest of the next line that has a prefix.
func (r *packedRig) await(prefix string) string {
	r.Helper()
	for r.lines.Scan() {
		r.Log(r.lines.Text())
		if rest, found := strings.CutPrefix(r.lines.Text(), prefix); found {
			return rest
		}
	}
	r.Fatalf("no line starts with %q", prefix)
	return ""
}

func TestNumpyReadsPackedFramesAsThePlainOnes(t *testing.T) {
	t.Parallel()
	r := newPackedRig(t, "both")
	r.start("testdata/compare_frames.py", r.url)
	r.await("listening")
	must(t, r.api.Send(client.SpotTick("A", 101)))
	r.await("101.0 3 id reason exercise vanna")
	must(t, r.api.Send(client.SpotTick("A", 102)))
	r.await("102.0 3 reason exercise vanna")

	r.subscribe(put("new", 95))
	must(t, r.api.Send(client.PremiumTick("A", "near", 4), client.SpotTick("A", 103)))
	r.await("103.0 4 id reason exercise iv vanna")
}

func TestThePackedSubscriberJoinsLateAndFollowsTheBook(t *testing.T) {
	t.Parallel()
	r := newPackedRig(t, "packed")
	r.start("python/packed_subscriber.py", "A", "--nats", r.url, "--subject", "px.chain")
	r.await("'near' spot=100")
	for _, spot := range []float64{101, 102} {
		must(t, r.api.Send(client.SpotTick("A", spot)))
		r.await(fmt.Sprintf("spot=%.1f quotes=3 ok=2 ", spot))
	}

	r.subscribe(put("new", 95))
	r.await("spot=102.0 quotes=")
	must(t, r.api.Send(client.SpotTick("A", 103)))
	var got, want float64
	_, err := fmt.Sscan(r.await("spot=103.0 quotes=4 ok=3 delta="), &got)
	must(t, err)
	for _, q := range r.snapshot() {
		want += q.Delta.Value
	}
	if math.Abs(got-want) > 1e-12 {
		t.Errorf("the deltas add up to %v, want %v", got, want)
	}
}
