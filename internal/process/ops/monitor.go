package ops

import (
	"maps"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/repricer/repricer/internal/desk/monitor"
	"github.com/repricer/repricer/stream"
	"github.com/repricer/repricer/stream/client"
)

// connectReader gives a reader of quotes a connection of its own, so that a backlog
// on it cannot hold up the service. The reader's views recover what that drops.
func (p *Process) connectReader(name string) (*client.Client, error) {
	conn, err := p.connect(name, nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}))
	if err != nil {
		return nil, err
	}
	return client.New(conn, client.Options{Namespace: p.config.Namespace})
}

func (p *Process) mountMonitor(service *stream.Service) error {
	api, err := p.connectReader("repricer monitor")
	if err != nil {
		return err
	}
	var window latencyWindow
	page, err := monitor.New(monitor.Config{
		Client: api, Settings: p.config.Engine(), Zone: p.config.ExpiryZone.Location, Inputs: service.Inputs,
		Stats:       func() monitor.Stats { return monitorStats(service.Stats(), &window) },
		Underlyings: func() []monitor.Size { return chainSizes(service.Underlyings()) },
	})
	if err != nil {
		return err
	}
	p.closers = append(p.closers, page.Close)
	p.page = page
	p.web.routes.Handle("/", page)
	return nil
}

func chainSizes(counts map[string]int) []monitor.Size {
	var sizes []monitor.Size
	for _, name := range slices.Sorted(maps.Keys(counts)) {
		sizes = append(sizes, monitor.Size{Underlying: name, Options: counts[name]})
	}
	return sizes
}

func monitorStats(s stream.ServiceStats, window *latencyWindow) monitor.Stats {
	recent := window.recent(s.Latency, time.Now())
	stats := monitor.Stats{
		Conflated: s.Conflated, Rejected: s.Rejected, Quotes: s.Quotes, CacheHits: s.Cache.Hits, CacheMisses: s.Cache.Misses,
		LatencyP50: quantile(recent, 0.5), LatencyP99: quantile(recent, 0.99),
	}
	for _, count := range s.Ticks {
		stats.Ticks += count
	}
	return stats
}
