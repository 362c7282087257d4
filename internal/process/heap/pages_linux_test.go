//go:build !race

package heap

import (
	"runtime"
	"testing"

	"golang.org/x/sys/unix"
)

func TestABlockStaysUntouchedEvenOverUsedPages(t *testing.T) {
	const size = 1 << 30
	residentKiB := func() int {
		var usage unix.Rusage
		if err := unix.Getrusage(unix.RUSAGE_SELF, &usage); err != nil {
			t.Fatal(err)
		}
		return int(usage.Maxrss)
	}
	untouched(size / 2)
	runtime.GC()
	before := residentKiB()
	block := untouched(size)
	if grown := residentKiB() - before; len(block) != size || grown<<10 > size/4 {
		t.Errorf("a block of %d bytes made %d KiB resident", len(block), grown)
	}
}
