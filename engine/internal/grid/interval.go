package grid

// interval is a closed range of log spots or of spots.
type interval struct{ lo, hi float64 }

func between(a, b float64) interval { return interval{min(a, b), max(a, b)} }

func (in *interval) include(x float64) { in.lo, in.hi = min(in.lo, x), max(in.hi, x) }

func contains(intervals []interval, x float64) bool {
	for _, in := range intervals {
		if x >= in.lo && x <= in.hi {
			return true
		}
	}
	return false
}

// encloses reports whether one of the intervals holds the whole of inner.
func encloses(intervals []interval, inner interval) bool {
	for _, in := range intervals {
		if in.lo <= inner.lo && inner.hi <= in.hi {
			return true
		}
	}
	return false
}

// without appends to dst what is left of the intervals outside the gap.
func without(dst, intervals []interval, gap interval) []interval {
	for _, in := range intervals {
		if in.lo < gap.lo {
			dst = append(dst, interval{in.lo, min(in.hi, gap.lo)})
		}
		if in.hi > gap.hi {
			dst = append(dst, interval{max(in.lo, gap.hi), in.hi})
		}
	}
	return dst
}
