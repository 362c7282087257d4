package command

import (
	"runtime"
	"syscall"
)

// GiveWay has the calling goroutine run only when other processes leave a core free. Its thread ends with it.
func GiveWay() {
	const nicest = 19
	runtime.LockOSThread()
	_ = syscall.Setpriority(syscall.PRIO_PROCESS, syscall.Gettid(), nicest) // a sandbox may forbid it, and the work is still worth doing
}
