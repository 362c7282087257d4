//go:build !race

package heap

import (
	"bytes"
	"math"
	"os"
	"runtime/debug"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	// mostAdvised holds the heap of the whole US options market.
	mostAdvised = 8 << 30
	// smallHeap stays on small pages. Clearing a huge one would show in a small book's slowest ticks.
	smallHeap = 256 << 20
	// A third of the machine's memory is far from what the kernel would refuse to map.
	memoryShare = 3
)

// UseHugePages asks for huge pages under the heap, where Linux gives them only on request. They spare a
// large book most of its page faults and misses in the TLB. Call it while the heap is small.
//
// Go cannot advise a heap that it has yet to map. So this allocates a block that nothing touches,
// advises that and frees it. The heap then grows into the block's addresses, which keep the advice.
func UseHugePages() {
	mode, err := os.ReadFile("/sys/kernel/mm/transparent_hugepage/enabled")
	if err != nil || !bytes.Contains(mode, []byte("[madvise]")) {
		return
	}
	var machine unix.Sysinfo_t
	if userHasTuned() || strings.Contains(os.Getenv("GODEBUG"), "disablethp=1") || unix.Sysinfo(&machine) != nil {
		return
	}
	size := min(uint64(machine.Totalram)*uint64(machine.Unit)/memoryShare, mostAdvised) //nolint:unconvert // narrower on 32 bits
	if size <= smallHeap || size > math.MaxInt/2 || !canMap(2*int(size)) {
		return
	}
	_ = unix.Madvise(untouched(int(size))[smallHeap:], unix.MADV_HUGEPAGE) // small pages work too
	debug.FreeOSMemory()
}

// untouched allocates without clearing. make would write to every page if any had been used before.
func untouched(size int) []byte {
	var block strings.Builder
	block.Grow(size)
	block.WriteByte(0)
	return unsafe.Slice(unsafe.StringData(block.String()), size)
}

// canMap spares Go an allocation that a limit on the address space would make fatal.
func canMap(size int) bool {
	block, err := unix.Mmap(-1, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS)
	return err == nil && unix.Munmap(block) == nil
}
