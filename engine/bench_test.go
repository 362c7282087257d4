package engine_test

import (
	"testing"

	"github.com/repricer/repricer/engine"
)

// unshared returns a set's options that the method prices, each with a model of its own.
func unshared(b *testing.B, set string, method engine.Method) (options []engine.Option) {
	b.Helper()
	_, all := load(b, set)
	for i, r := range newPricer(b, engine.Settings{Precision: engine.Fast}).PriceOnly(nil, all) {
		if r.Method == method {
			all[i].Vol *= 1 + 1e-13*float64(i)
			options = append(options, all[i])
		}
	}
	return options
}

func perOption(b *testing.B, options int) {
	b.Helper()
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*options), "ns/option")
}

func BenchmarkCold(b *testing.B) {
	for _, c := range []struct {
		set    string
		method engine.Method
	}{{"paper_positive", engine.MethodFPB}, {"paper_negative_short", engine.MethodFPBPrime}, {"paper_negative_short", engine.MethodTRBDF2}} {
		options, p := unshared(b, c.set, c.method), newPricer(b, engine.Settings{})
		var results []engine.Result
		b.Run(c.method.String()+"/price", func(b *testing.B) {
			for b.Loop() {
				results = p.PriceOnly(results[:0], options)
			}
			perOption(b, len(options))
		})
		b.Run(c.method.String()+"/greeks", func(b *testing.B) {
			for b.Loop() {
				results = p.Price(results[:0], options)
			}
			perOption(b, len(options))
		})
	}
}
