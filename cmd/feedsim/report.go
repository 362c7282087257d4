package main

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/repricer/repricer/internal/feed/sim"
	"github.com/repricer/repricer/internal/text/clean"
)

func (c *feedFlags) progress(now, last *sim.Report) string {
	seconds := (now.Elapsed - last.Elapsed).Seconds()
	line := fmt.Sprintf("%6v %9.0f ticks/s", now.Elapsed.Round(time.Second), float64(now.Ticks-last.Ticks)/seconds)
	if c.Measure {
		line += fmt.Sprintf(" %10.0f quotes/s   so far %s", float64(now.Quotes-last.Quotes)/seconds, latency(&now.Latency))
	}
	return line
}

func latency(h *sim.Histogram) string {
	if h.Count() == 0 {
		return "no tick was answered"
	}
	ms := func(share float64) float64 { return h.Quantile(share).Seconds() * 1000 }
	return fmt.Sprintf("p50 %.2f ms, p99 %.2f ms, p99.9 %.2f ms", ms(0.5), ms(0.99), ms(0.999))
}

func (c *feedFlags) summary(r *sim.Report, underlyings int) string {
	var text strings.Builder
	line := func(name, format string, args ...any) {
		fmt.Fprintf(&text, "%-14s %s\n", name, fmt.Sprintf(format, args...))
	}
	trouble := func(name string, count uint64, meaning string) {
		if count > 0 {
			line(name, "%d %s", count, meaning)
		}
	}
	line("book", "%d options on %d underlyings", len(r.Options), underlyings)
	line("ticks", "%d in %v, %.0f ticks/s", r.Ticks, r.Elapsed.Round(time.Millisecond), r.PerSecond(r.Ticks))
	trouble("skipped", r.Skipped, "ticks, while NATS was away")
	if !c.Measure {
		return text.String()
	}
	line("quotes", "%d, %.0f quotes/s", r.Quotes, r.PerSecond(r.Quotes))
	line("conflated", "%d ticks (%.1f%%)", r.Conflated, 100*float64(r.Conflated)/float64(max(r.Ticks, 1)))
	line("tick-to-quote", "%s", latency(&r.Latency))
	var methods []string
	for _, name := range slices.Sorted(maps.Keys(r.Methods)) {
		methods = append(methods, fmt.Sprintf("%s %.1f%%", clean.Printable(name), 100*float64(r.Methods[name])/float64(r.Quotes)))
	}
	if len(methods) > 0 {
		line("methods", "%s", strings.Join(methods, ", "))
	}
	trouble("unpriced", r.Unpriced, "quotes were waiting or in error")
	trouble("stale", r.Stale, "quotes were stale")
	trouble("unanswered", r.Unanswered, "ticks had no quote")
	trouble("lost", r.Lost, "messages of quotes were not read")
	return text.String()
}
