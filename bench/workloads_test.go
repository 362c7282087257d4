package main

import (
	"testing"

	"github.com/repricer/repricer/engine"
)

// The benchmark itself needs QuantLib and minutes. This keeps its rows from rotting unseen.
func TestEachRowDoesTheWorkThatItClaims(t *testing.T) {
	const passes, perSet = 2, 40
	pricer, err := engine.NewPricer(engine.Settings{})
	if err != nil {
		t.Fatal(err)
	}
	for _, r := range engineRows() {
		t.Run(r.name, func(t *testing.T) {
			cases, err := r.cases(perSet)
			if err != nil {
				t.Fatal(err)
			}
			work, err := r.start(pricer, cases)
			if err != nil {
				t.Fatal(err)
			}
			for n := range passes + 1 {
				work.pass(n)
			}
			misses, err := work.check(passes)
			if err != nil {
				t.Fatal(err)
			}
			if largest := (measurement{misses: misses}).largestError(); !(largest <= 2e-4) {
				t.Errorf("largest error %g", largest)
			}
		})
	}
}
