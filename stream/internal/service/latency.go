package service

import (
	"math"
	"sync/atomic"
	"time"
)

// Latency buckets grow by √2, from 10 µs to about 10 s.
const (
	shortestLatency  = 10 * time.Microsecond
	bucketsPerOctave = 2
	latencyBuckets   = 42
)

type latencyCounts struct {
	counts [latencyBuckets]atomic.Uint64
	sum    atomic.Int64
}

func (l *latencyCounts) observe(latency time.Duration) {
	bucket := math.Ceil(bucketsPerOctave * math.Log2(float64(max(latency, shortestLatency))/float64(shortestLatency)))
	l.counts[min(int(bucket), latencyBuckets-1)].Add(1)
	l.sum.Add(int64(max(latency, 0)))
}

func (l *latencyCounts) buckets() []LatencyBucket {
	buckets := make([]LatencyBucket, latencyBuckets)
	var total uint64
	for i := range buckets {
		total += l.counts[i].Load()
		buckets[i] = LatencyBucket{time.Duration(float64(shortestLatency) * math.Exp2(float64(i)/bucketsPerOctave)), total}
	}
	buckets[latencyBuckets-1].UpTo = math.MaxInt64
	return buckets
}
