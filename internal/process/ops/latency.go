package ops

import (
	"slices"
	"sync"
	"time"

	"github.com/repricer/repricer/stream"
)

const latencySpan = 3 * time.Second

// latencyWindow turns a histogram since the start into one of the last one or two spans.
type latencyWindow struct {
	mu           sync.Mutex
	older, newer []stream.LatencyBucket
	turned       time.Time
}

func (w *latencyWindow) recent(total []stream.LatencyBucket, now time.Time) []stream.LatencyBucket {
	w.mu.Lock()
	defer w.mu.Unlock()
	if age := now.Sub(w.turned); age > latencySpan {
		w.older = w.newer
		if w.newer != nil && age > 2*latencySpan { // no page has been open, so that reading is not recent
			w.older = total
		}
		w.newer = total
		w.turned = now
	}
	recent := slices.Clone(total)
	for i := range w.older {
		recent[i].Count -= min(w.older[i].Count, recent[i].Count)
	}
	return recent
}

// quantile interpolates within a bucket. It is 0 for an empty histogram.
func quantile(buckets []stream.LatencyBucket, fraction float64) time.Duration {
	rank := fraction * float64(buckets[len(buckets)-1].Count)
	var below stream.LatencyBucket
	for _, b := range buckets[:len(buckets)-1] {
		if b.Count > 0 && float64(b.Count) >= rank {
			share := (rank - float64(below.Count)) / float64(b.Count-below.Count)
			return below.UpTo + time.Duration(share*float64(b.UpTo-below.UpTo))
		}
		below = b
	}
	if rank == 0 {
		return 0
	}
	return below.UpTo
}
