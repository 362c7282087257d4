//go:build linux

package main

import (
	"context"
	"fmt"
	"slices"
)

const (
	soakSamples = 120
	// The last quarter of a soak may exceed the second by this much. Growth of one
	// goroutine or a kilobyte for each request would be far more.
	spareMemory     = 1.10
	spareGoroutines = 5
)

func (l *lab) soak(ctx context.Context) error {
	return l.onSite(ctx, l.program("nats-server"), 2, (*trial).watchResources, (*trial).standStill)
}

func (t *trial) watchResources(ctx context.Context) error {
	memory, goroutines := map[*child][]float64{}, map[*child][]float64{}
	for range soakSamples {
		if err := pause(ctx, t.Soak/soakSamples); err != nil {
			return err
		}
		for _, r := range t.repricers {
			m, err := metrics(ctx, r.http)
			if err != nil {
				return err
			}
			memory[r], goroutines[r] = append(memory[r], m["process_resident_memory_bytes"]/1e6), append(goroutines[r], m["go_goroutines"])
		}
	}
	for _, r := range t.repricers {
		mb, count := quarterMedians(memory[r]), quarterMedians(goroutines[r])
		t.say("%s over %v, by quarter: resident MB %.0f, goroutines %.0f", r.name, t.Soak, mb, count)
		if mb[3] > mb[1]*spareMemory || count[3] > count[1]+spareGoroutines {
			return fmt.Errorf("%s grew", r.name)
		}
	}
	return nil
}

func quarterMedians(samples []float64) (medians []float64) {
	for quarter := range slices.Chunk(samples, len(samples)/4) {
		medians = append(medians, slices.Sorted(slices.Values(quarter))[len(quarter)/2])
	}
	return medians
}
