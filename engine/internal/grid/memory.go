package grid

import (
	"unsafe"
)

// resize returns a slice of n elements, reusing s if it can. Their values are arbitrary.
// Fresh memory costs a page fault where it is touched, so it grows in few steps.
func resize[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n, 2*n)
	}
	return s[:n]
}

// resizeKeeping is resize for elements whose own memory is to be reused.
func resizeKeeping[T any](s []T, n int) []T {
	if n > cap(s) {
		s = append(s[:cap(s)], make([]T, n-cap(s))...)
	}
	return s[:n]
}

// copyInto copies src to dst's array if that fits it well, or else to a new one.
func copyInto[T any](dst, src []T) []T {
	const slack = 8
	if cap(dst) < len(src) || cap(dst) > 4*len(src)+128 {
		dst = make([]T, 0, len(src)+len(src)/slack)
	}
	return append(dst[:0], src...)
}

func bytesOf[T any](s []T) int {
	var element T
	return cap(s) * int(unsafe.Sizeof(element))
}
