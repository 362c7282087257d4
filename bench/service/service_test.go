package service

import (
	"errors"
	"io"
	"os"
	"runtime"
	"runtime/debug"
	"strings"
	"testing"
	"time"
)

func TestAnUnknownRowIsRefused(t *testing.T) {
	err := Run(t.Context(), io.Discard, Config{Q: time.Microsecond, Rows: []string{"speed"}})
	if err == nil || !strings.Contains(err.Error(), "throughput") {
		t.Errorf("got %v", err)
	}
}

func TestUsageSeesMemoryBeingTaken(t *testing.T) {
	debug.FreeOSMemory() // or the text would take what other tests have left
	self := process{pid: os.Getpid()}
	before, err := self.usage()
	if errors.Is(err, errNoUsage) {
		t.Skip(err)
	}
	text := strings.Repeat("x", 50e6)
	after, err := self.usage()
	runtime.KeepAlive(text)
	if err != nil || after.residentMB < before.residentMB+0.8*float64(len(text))/1e6 ||
		after.greatestMB < after.residentMB || after.cpu < before.cpu {
		t.Errorf("got %+v, then %+v, %v", before, after, err)
	}
}

func TestRowsAreChosenByNameOrItsStart(t *testing.T) {
	for want, names := range map[string][]string{
		strings.Join(Rows(), " "):         nil,
		"lone a-crossing-rate":            {"a-crossing-rate", "lone"},
		strings.Join(LongRows(), " "):     {"clock"},
		"a-dividends-rate clock-crossing": {"clock-crossing", "a-dividends-rate"},
	} {
		chosen, err := choose(names)
		if got := strings.Join(namesOf(chosen), " "); err != nil || got != want {
			t.Errorf("%v: got %s, %v", names, got, err)
		}
	}
}
