// Package monitor serves the read-only monitor page. The page polls for just
// what is on screen, so its cost does not grow with the book.
package monitor

import (
	"context"
	"embed"
	"encoding/json"
	"errors"
	"io/fs"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/stream/client"
)

//go:embed page
var embedded embed.FS

const requestTimeout = 20 * time.Second

// Config connects the page to one instance of the service. Every field is required.
type Config struct {
	// Client reads quotes and lists options, as any subscriber would.
	Client *client.Client
	// Settings are those of the service's pricers.
	Settings engine.Settings
	// Zone is that of ex-dates.
	Zone  *time.Location
	Stats func() Stats
	// Underlyings lists those that this instance prices, by name.
	Underlyings func() []Size
	// Inputs returns what an option is being priced from.
	Inputs func(ctx context.Context, id string) (engine.Option, error)
}

// Size is the number of options on one underlying.
type Size struct {
	Underlying string
	Options    int
}

// Stats are the instance's counters since it started, and its recent tick-to-quote times.
type Stats struct {
	Ticks, Conflated, Rejected, Quotes uint64
	CacheHits, CacheMisses             uint64
	// LatencyP50 and LatencyP99 are 0 when no tick was priced lately.
	LatencyP50, LatencyP99 time.Duration
}

// Monitor is an http.Handler for the page at / and its data under /api/.
type Monitor struct {
	config Config
	routes *http.ServeMux
	chains chainPool
	// shown is nil while there is no account.
	shown atomic.Pointer[account]

	pricerMu sync.Mutex
	pricer   *engine.Pricer
}

// New returns a Monitor, which does no work until a page is open. Close it after use.
func New(config Config) (*Monitor, error) {
	if config.Client == nil || config.Zone == nil || config.Stats == nil || config.Underlyings == nil || config.Inputs == nil {
		return nil, errors.New("the monitor needs Client, Zone, Stats, Underlyings and Inputs")
	}
	pricer, err := engine.NewPricer(config.Settings)
	if err != nil {
		return nil, err
	}
	page, err := fs.Sub(embedded, "page")
	if err != nil {
		return nil, err
	}
	m := &Monitor{config: config, pricer: pricer, routes: http.NewServeMux(), chains: chainPool{api: config.Client}}
	m.routes.Handle("GET /", http.FileServerFS(page))
	m.routes.Handle("GET /api/overview", api(m.overview))
	m.routes.Handle("GET /api/chain", api(m.chain))
	m.routes.Handle("GET /api/region", api(m.region))
	m.routes.Handle("GET /api/terms", api(m.terms))
	m.routes.Handle("GET /api/account", api(m.account))
	return m, nil
}

func (m *Monitor) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	header := w.Header()
	header.Set("Content-Security-Policy", "default-src 'self'; base-uri 'none'; form-action 'none'")
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Cache-Control", "no-store")
	m.routes.ServeHTTP(w, r)
}

// Close ends the Monitor's subscriptions.
func (m *Monitor) Close() { m.chains.close() }

// api serves a function's result as JSON, and its error as plain text.
func api[T any](answer func(*http.Request) (T, error)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), requestTimeout)
		defer cancel()
		result, err := answer(r.WithContext(ctx))
		var body []byte
		if err == nil {
			body, err = json.Marshal(result)
		}
		if err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		_, _ = w.Write(body) // fails only if the page has gone
	})
}
