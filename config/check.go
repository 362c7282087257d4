package config

import (
	"net"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/repricer/repricer/engine"
)

const (
	mostReplicas = 5    // JetStream's limit
	mostWorkers  = 1024 // far above any machine's cores, so more is a slip

	// Less than these is of no use, and is probably in the wrong unit.
	leastCache       Bytes = 1 << 20
	leastStorage     Bytes = 1 << 20
	leastUnusedTicks Bytes = 64 << 10
	leastRefresh           = 10 * time.Millisecond

	// Times are sent as positive Unix nanoseconds, which run from 1970 to 2262.
	firstYear, lastYear = 1971, 2200
)

// Check returns an error that names the first unusable setting.
func (c *Config) Check() error {
	if err := c.Connection.Check(); err != nil {
		return err
	}
	for _, s := range c.settings() {
		if choices := s.choices(); choices != nil && !slices.Contains(choices, s.value.String()) {
			return invalid(s.name, "%q is not one of %s", s.value.String(), strings.Join(choices, ", "))
		}
		if s.value.CanInt() && s.value.Int() < 0 {
			return invalid(s.name, "%v is negative", s.value)
		}
	}
	switch {
	case !isAddress(c.Listen):
		return invalid("listen", "%q is not an address like 127.0.0.1:4222", Servers(c.Listen))
	case c.HTTP != "" && !isAddress(c.HTTP):
		return invalid("http", "%q is not an address like 127.0.0.1:8080", c.HTTP)
	case c.Positions != "" && c.HTTP == "":
		return invalid("positions", "only the monitor page shows them; set http too")
	case c.Replicas > mostReplicas:
		return invalid("replicas", "%d is more than the %d that JetStream allows", c.Replicas, mostReplicas)
	case c.Replicas > 1 && c.NATS == "":
		return invalid("replicas", "the embedded server keeps one copy; give nats the URLs of a cluster")
	case c.Vector != "auto" && !slices.Contains(engine.VectorPaths(), c.Vector):
		return invalid("vector", "this CPU has only %s", strings.Join(engine.VectorPaths(), ", "))
	case c.Workers > mostWorkers:
		return invalid("workers", "%d is more than %d", c.Workers, mostWorkers)
	case c.Cache < leastCache:
		return invalid("cache", "%v is less than %v", c.Cache, leastCache)
	case !c.AsOf.IsZero() && (c.AsOf.Year() < firstYear || c.AsOf.Year() > lastYear):
		return invalid("as-of", "%v is outside the years %d to %d", c.AsOf, firstYear, lastYear)
	case c.ExpiryZone.Location == nil:
		return invalid("expiry-zone", "is missing")
	case !(c.MaxSpotJump >= 0 && c.MaxSpotJump < 1):
		return invalid("max-spot-jump", "%v is not between 0 and 1; for a percentage, write it like 10%%", c.MaxSpotJump)
	case c.Refresh < leastRefresh:
		return invalid("refresh", "%v is less than %v", c.Refresh, leastRefresh)
	case c.MaxOptions == 0:
		return invalid("max-options", "must be at least 1")
	case c.MaxUnderlyings == 0:
		return invalid("max-underlyings", "must be at least 1")
	case c.MaxUnusedTicks < leastUnusedTicks:
		return invalid("max-unused-ticks", "%v is less than %dKiB", c.MaxUnusedTicks, leastUnusedTicks>>10)
	}
	return c.checkStorage()
}

func (c *Config) checkStorage() error {
	switch {
	case c.JetStreamDomain != "" && c.NATS == "":
		return invalid("jetstream-domain", "the embedded server has no domain; give nats the URL of your own")
	case strings.ContainsAny(c.JetStreamDomain, ".*> \t\r\n"):
		return invalid("jetstream-domain", "%q is not one word without dots or wildcards", c.JetStreamDomain)
	}
	for _, s := range []struct {
		name string
		size Bytes
	}{{"book-storage", c.BookStorage}, {"market-storage", c.MarketStorage}, {"capture-storage", c.CaptureStorage}} {
		if s.size != 0 && s.size < leastStorage {
			return invalid(s.name, "%v is less than %v", s.size, leastStorage)
		}
	}
	return nil
}

func isAddress(address string) bool {
	_, port, err := net.SplitHostPort(address)
	if err != nil {
		return false
	}
	_, err = strconv.ParseUint(port, 10, 16)
	return err == nil
}
