package heap

import (
	"runtime"
	"runtime/metrics"
	"testing"
	"time"
)

var sink []byte

// collections counts those that 200 frames of 250 KB set off.
func collections() uint32 {
	var before, after runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&before)
	for range 200 {
		sink = make([]byte, 250_000)
	}
	runtime.ReadMemStats(&after)
	return after.NumGC - before.NumGC
}

func TestASmallHeapIsSeldomCollected(t *testing.T) {
	t.Setenv("GOGC", "")
	t.Setenv("GOMEMLIMIT", "")
	defer Tune()()
	if got := collections(); got > 1 {
		t.Errorf("%d collections", got)
	}
}

func TestALargeHeapGrowsByAThird(t *testing.T) {
	t.Setenv("GOGC", "")
	t.Setenv("GOMEMLIMIT", "")
	defer Tune()()
	sink = make([]byte, 4*ampleHeadroom)
	defer func() { sink = nil }()
	percent := []metrics.Sample{{Name: "/gc/gogc:percent"}}
	for deadline := time.Now().Add(30 * time.Second); time.Now().Before(deadline); runtime.GC() {
		metrics.Read(percent)
		if percent[0].Value.Uint64() == leastPercent {
			return
		}
	}
	t.Errorf("the heap may grow by %d%%", percent[0].Value.Uint64())
}
