//go:build !linux

package command

// GiveWay does nothing here, where a thread has no priority of its own that Go can set.
func GiveWay() {}
