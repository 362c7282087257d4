package monitor

import (
	"net/http"
	"strings"
	"time"
)

// maxListedUnderlyings bounds an answer. The page's filter finds the others.
const maxListedUnderlyings = 300

type overview struct {
	Underlyings []underlyingSize `json:"underlyings"`
	// Matches counts the underlyings that pass the filter, listed or not.
	Matches    int    `json:"matches"`
	Options    int    `json:"options"`
	VectorPath string `json:"vectorPath"`
	Precision  string `json:"precision"`

	ClockMs     int64   `json:"clockMs"`
	Ticks       uint64  `json:"ticks"`
	Conflated   uint64  `json:"conflated"`
	Rejected    uint64  `json:"rejected"`
	Quotes      uint64  `json:"quotes"`
	CacheHits   uint64  `json:"cacheHits"`
	CacheMisses uint64  `json:"cacheMisses"`
	P50Seconds  float64 `json:"p50Seconds"`
	P99Seconds  float64 `json:"p99Seconds"`
}

type underlyingSize struct {
	Name    string `json:"name"`
	Options int    `json:"options"`
}

func (m *Monitor) overview(r *http.Request) (overview, error) {
	stats := m.config.Stats()
	o := overview{
		Underlyings: []underlyingSize{}, VectorPath: m.pricer.VectorPath(), Precision: m.config.Settings.Precision.String(),
		ClockMs: time.Now().UnixMilli(), Ticks: stats.Ticks, Conflated: stats.Conflated, Rejected: stats.Rejected,
		Quotes: stats.Quotes, CacheHits: stats.CacheHits, CacheMisses: stats.CacheMisses,
		P50Seconds: stats.LatencyP50.Seconds(), P99Seconds: stats.LatencyP99.Seconds(),
	}
	filter := strings.ToLower(r.FormValue("filter"))
	for _, size := range m.config.Underlyings() {
		o.Options += size.Options
		if !strings.Contains(strings.ToLower(size.Underlying), filter) {
			continue
		}
		o.Matches++
		if o.Matches <= maxListedUnderlyings {
			o.Underlyings = append(o.Underlyings, underlyingSize{size.Underlying, size.Options})
		}
	}
	return o, nil
}
