//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
)

const soakSamples = 120

func (l *lab) soak(ctx context.Context) error {
	return l.onSite(ctx, l.program("nats-server"), 2, (*trial).watchResources, (*trial).standStill)
}

// soakMetrics are the resources that are watched. The live heap shows a leak
// without the noise of the garbage between collections.
var soakMetrics = []struct {
	label, name  string
	unit         float64
	ratio, spare float64
}{
	{"resident MB", "process_resident_memory_bytes", 1e6, 1.10, 0},
	{"live heap MB", "go_gc_heap_live_bytes", 1e6, 1.05, 1}, // the witness adds 300 options of some 3 KB
	{"cache MB", "repricer_cache_bytes", 1e6, 1.05, 2},
	{"goroutines", "go_goroutines", 1, 1, 5},
}

func (t *trial) watchResources(ctx context.Context) error {
	samples := map[*child][]map[string]float64{}
	for range soakSamples {
		if err := pause(ctx, t.Soak/soakSamples); err != nil {
			return err
		}
		for _, r := range t.repricers {
			m, err := metrics(ctx, r.http)
			if err != nil {
				return err
			}
			samples[r] = append(samples[r], m)
		}
	}
	var failures []error
	for _, r := range t.repricers {
		for _, metric := range soakMetrics {
			var values []float64
			for _, sample := range samples[r] {
				values = append(values, sample[metric.name]/metric.unit)
			}
			// The first quarter is for warming up.
			medians := quarterMedians(values)
			t.say("%s over %v, by quarter: %s %.1f", r.name, t.Soak, metric.label, medians)
			if medians[3] > medians[1]*metric.ratio+metric.spare {
				failures = append(failures, fmt.Errorf("%s: %s grew", r.name, metric.label))
			}
		}
	}
	return errors.Join(failures...)
}

func quarterMedians(samples []float64) (medians []float64) {
	for quarter := range slices.Chunk(samples, len(samples)/4) {
		medians = append(medians, slices.Sorted(slices.Values(quarter))[len(quarter)/2])
	}
	return medians
}
