package ops

import (
	"context"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"
	"go.uber.org/zap"

	"github.com/repricer/repricer/config"
	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/process/broker"
	"github.com/repricer/repricer/internal/testkit/natstest"
	"github.com/repricer/repricer/stream"
	"github.com/repricer/repricer/stream/client"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func start(t *testing.T, change func(*config.Config)) *Process {
	t.Helper()
	settings := config.Default()
	settings.Listen, settings.HTTP = "127.0.0.1:0", "127.0.0.1:0"
	change(&settings)
	ctx, cancel := context.WithTimeout(t.Context(), natstest.Patience)
	defer cancel()
	p, err := Start(ctx, settings, zap.NewNop())
	check(t, err)
	t.Cleanup(p.Close)
	return p
}

func newClient(t *testing.T, access config.Connection) *client.Client {
	t.Helper()
	conn, err := broker.Connect(access, "test")
	check(t, err)
	t.Cleanup(conn.Close)
	api, err := client.New(conn, client.Options{})
	check(t, err)
	return api
}

func get(t *testing.T, p *Process, path string) (status int, body string) {
	t.Helper()
	response, err := http.Get(p.HTTPURL() + path)
	check(t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	check(t, err)
	return response.StatusCode, string(text)
}

var (
	aPut    = []client.Option{{ID: "p", Underlying: "A", Type: engine.Put, Strike: 100, Expiry: time.Now().AddDate(1, 0, 0).Format(time.DateOnly)}}
	aMarket = []client.Tick{client.RateTick("USD", 0.05), client.YieldTick("A", 0), client.VolTick("A", 0.2), client.SpotTick("A", 100)}
)

func awaitPriced(t *testing.T, api *client.Client) {
	t.Helper()
	natstest.Eventually(t, "the option is priced", func() bool {
		quotes, err := api.Snapshot(t.Context(), "A")
		return err == nil && len(quotes) == 1 && quotes[0].Status == client.StatusOK
	})
}

func TestAnEmbeddedServiceReportsItsWorkAndKeepsItsBook(t *testing.T) {
	folder := t.TempDir()
	p := start(t, func(c *config.Config) { c.Data = folder })
	api := newClient(t, config.Connection{NATS: config.Servers(p.URL())})
	_, _, err := api.Subscribe(t.Context(), aPut)
	check(t, err)
	check(t, api.Send(aMarket...))
	awaitPriced(t, api)

	_, metrics := get(t, p, "/metrics")
	for _, want := range []string{
		`ticks_total{kind="spot"} 1`, "ticks_rejected_total 0", "ticks_conflated_total ", "cache_hits_total ", "cache_misses_total 1",
		"cache_invalidations_total 0", `solves_total{method="fp-b"} 1`, `latency_seconds_bucket{le="+Inf"} `, `input_age_seconds{kind="rate"} `,
		"shards_owned 64", "options 1", "ready 1", "storage_up 1",
	} {
		if !strings.Contains(metrics, "\nrepricer_"+want) {
			t.Errorf("the metrics lack %s", want)
		}
	}
	if _, page := get(t, p, "/"); !strings.Contains(page, "<html") {
		t.Errorf("the monitor page is %.100s", page)
	}

	p.Close()
	p = start(t, func(c *config.Config) { c.Data = folder })
	awaitPriced(t, newClient(t, config.Connection{NATS: config.Servers(p.URL())}))
}

func TestReadinessFollowsNATSAndHealthDoesNot(t *testing.T) {
	server := natstest.Start(t)
	p := start(t, func(c *config.Config) { c.NATS = config.Servers(server.URL) })
	await := func(want int) {
		natstest.Eventually(t, "/readyz is "+http.StatusText(want), func() bool {
			status, _ := get(t, p, "/readyz")
			return status == want
		})
		if status, _ := get(t, p, "/healthz"); status != http.StatusOK {
			t.Errorf("/healthz is %d", status)
		}
	}
	await(http.StatusOK)
	server.Stop()
	await(http.StatusServiceUnavailable)
	server.Restart()
	await(http.StatusOK)
}

func TestLatencyQuantilesAreThoseOfRecentFrames(t *testing.T) {
	histogram := func(quick, slow uint64) []stream.LatencyBucket {
		return []stream.LatencyBucket{{UpTo: 100, Count: quick}, {UpTo: 200, Count: quick + slow}, {UpTo: time.Hour, Count: quick + slow}}
	}
	var window latencyWindow
	began := time.Now()
	if got := quantile(window.recent(histogram(1000, 0), began), 0.5); got != 50 {
		t.Errorf("first median = %d", got)
	}
	if got := quantile(window.recent(histogram(1000, 10), began.Add(2*latencySpan)), 0.5); got != 150 {
		t.Errorf("second median = %d", got)
	}
	if got := quantile(window.recent(histogram(1000, 10), began.Add(4*latencySpan)), 0.5); got != 0 {
		t.Errorf("idle median = %d", got)
	}
	if got := quantile(window.recent(histogram(2000, 10), began.Add(time.Hour)), 0.5); got != 0 {
		t.Errorf("ticks of the last hour gave a recent median of %v", got)
	}
}
