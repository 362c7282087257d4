// Package heap fits the garbage collector to a process that holds large, lasting
// tables and passes large, short-lived messages.
package heap

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
)

const (
	// With the default of 100%, a large book would take twice its size. Its tables
	// hold few pointers, so collecting more often costs little.
	leastPercent   = 33
	loadingPercent = 800
	// A small book would be collected every few frames, which shows in its latency.
	leastHeadroom = 64 << 20
	// Up to ampleHeadroom, the heap may double.
	ampleHeadroom = 256 << 20
	// runtimeFloor is the heap size below which the runtime scales a floor instead.
	runtimeFloor = 4 << 20
)

type tuner struct {
	mu      sync.Mutex
	percent int
	undone  bool
}

func userHasTuned() bool { return os.Getenv("GOGC") != "" || os.Getenv("GOMEMLIMIT") != "" }

// Load collects seldom until done is called. It is for building tables, when nearly all that is allocated stays.
func Load() (done func()) {
	if userHasTuned() {
		return func() {}
	}
	before := debug.SetGCPercent(loadingPercent)
	return func() { debug.SetGCPercent(before) }
}

// Tune lets the heap grow between collections by its own size within 64 to 256 MB, or by a third
// if that is more, until undo is called. If the user has set GOGC or
// GOMEMLIMIT, it does nothing.
func Tune() (undo func()) {
	if userHasTuned() {
		return func() {}
	}
	t, before := new(tuner), debug.SetGCPercent(leastPercent)
	t.adjust()
	return func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.undone = true
		debug.SetGCPercent(before)
	}
}

// adjust sets the percentage for the present heap, and runs again after the next collection.
func (t *tuner) adjust() {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.undone {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	size := max(float64(live[0].Value.Uint64()), runtimeFloor)
	headroom := min(max(size, leastHeadroom), ampleHeadroom)
	percent := max(int(100*headroom/size), leastPercent)
	// Setting it stops the world for a moment, so small changes are left alone.
	if percent > t.percent*5/4 || percent < t.percent*4/5 {
		t.percent = percent
		debug.SetGCPercent(percent)
	}
	runtime.AddCleanup(new(*tuner), (*tuner).adjust, t)
}
