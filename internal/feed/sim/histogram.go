package sim

import (
	"math"
	"time"
)

// Histogram counts durations in buckets that are 1% wide, up to some hours.
type Histogram struct {
	counts [30 * bucketsPerE]uint64 // e³⁰ ns are three hours
	total  uint64
}

// bucketsPerE is how many buckets span a factor of e.
const bucketsPerE = 100

// Add counts one duration.
func (h *Histogram) Add(d time.Duration) {
	h.counts[min(int(bucketsPerE*math.Log(float64(max(d, 1)))), len(h.counts)-1)]++
	h.total++
}

// Count is the number of durations.
func (h *Histogram) Count() uint64 { return h.total }

// Quantile returns the duration that a share of them do not exceed, or 0 if there are none.
func (h *Histogram) Quantile(share float64) time.Duration {
	var seen uint64
	for i, count := range h.counts {
		seen += count
		if count > 0 && float64(seen) >= share*float64(h.total) {
			return time.Duration(math.Exp((float64(i) + 0.5) / bucketsPerE))
		}
	}
	return 0
}
