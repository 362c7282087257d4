package book

import (
	"fmt"
	"runtime/debug"
)

// guard passes an underlying's panics on to the Sink.
type guard struct {
	book       *Book
	underlying string
}

// run reports whether work ran to its end.
func (g guard) run(work func()) (finished bool) {
	defer func() {
		if finished {
			return
		}
		message := fmt.Sprint(recover())
		g.book.panics.Add(1)
		if report := g.book.config.Sink.Panicked; report != nil {
			report(g.underlying, message, debug.Stack())
		}
	}()
	work()
	return true
}
