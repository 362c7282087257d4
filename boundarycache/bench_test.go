package boundarycache_test

import (
	"slices"
	"testing"

	"github.com/repricer/repricer/boundarycache"
	"github.com/repricer/repricer/engine"
)

// benchmarkTick times a tick on 2,000 options, each with its own boundary, on every vector path.
func benchmarkTick(b *testing.B, volMove float64) {
	b.Helper()
	const expiries, strikes = 10, 200
	for _, path := range slices.Backward(engine.VectorPaths()) {
		b.Run(path, func(b *testing.B) {
			cache, _ := setUp(b, roomy)
			pricer, err := engine.NewPricer(engine.Settings{Vector: path})
			if err != nil {
				b.Fatal(err)
			}
			var chains [expiries]*boundarycache.Chain
			var options [expiries][]engine.Option
			for i := range chains {
				chains[i], options[i] = cache.NewChain(), puts(strikes, 0.045, 0.01, 0.35, -0.000517, 0.1*float64(i+1))
				chains[i].Update(pricer, options[i])
			}
			results, sign := make([]engine.Result, 0, strikes), 1.0
			b.ReportAllocs()
			for b.Loop() {
				sign = -sign
				for i, chain := range chains {
					if volMove != 0 {
						for j := range options[i] {
							options[i][j].Vol += sign * volMove
						}
						chain.Update(pricer, options[i])
					}
					results = chain.Evaluate(pricer, results[:0], 100+sign*0.05)
				}
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*expiries*strikes), "ns/option")
		})
	}
}

func BenchmarkSpotTick(b *testing.B)  { benchmarkTick(b, 0) }
func BenchmarkSmileTick(b *testing.B) { benchmarkTick(b, 0.001) }
