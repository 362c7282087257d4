package main

import (
	"fmt"
	"strconv"
	"strings"
)

func (b *benchmark) heading(cells ...string) {
	fmt.Fprintln(b.out)
	b.line(cells...)
	fmt.Fprintf(b.out, "|%s\n", strings.Repeat("---|", len(cells)))
}

func (b *benchmark) line(cells ...string) { fmt.Fprintf(b.out, "| %s |\n", strings.Join(cells, " | ")) }

func (b *benchmark) timeAndRatio(m measurement) string {
	return timeText(m.nanoseconds) + " = " + inQ(m.nanoseconds/b.q)
}

// rounded gives three significant digits, and never an exponent.
func rounded(x float64) string {
	x, _ = strconv.ParseFloat(fmt.Sprintf("%.3g", x), 64)
	return strconv.FormatFloat(x, 'f', -1, 64)
}

func timeText(nanoseconds float64) string {
	switch {
	case nanoseconds < 1e3:
		return rounded(nanoseconds) + " ns"
	case nanoseconds < 1e6:
		return rounded(nanoseconds/1e3) + " µs"
	default:
		return rounded(nanoseconds/1e6) + " ms"
	}
}

func inQ(ratio float64) string {
	if ratio < 1 {
		return "Q/" + rounded(1/ratio)
	}
	return rounded(ratio) + " Q"
}

func errorText(x float64) string {
	return strings.NewReplacer("e-0", "e-", ".0e-0", "e-").Replace(fmt.Sprintf("%.1e", x))
}
