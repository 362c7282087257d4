//go:build !linux || race

package heap

// UseHugePages does nothing but on Linux. The race detector would touch the shadow of its whole block.
func UseHugePages() {}
