package amd64

import (
	"maps"
	"slices"

	"github.com/repricer/repricer/tools/lanegen/internal/ir"
)

// distances gives, for each live value, how many operations away its next use is.
type distances map[*ir.Value]int

// loopLength is the distance charged for leaving a loop.
const loopLength = 10_000

// liveness holds the values that are live on entry to each block, its phis aside.
type liveness map[*ir.Block]distances

func findLiveness(f *ir.Func) liveness {
	live := liveness{}
	for changed := true; changed; {
		changed = false
		for _, b := range slices.Backward(f.Blocks) {
			in := distances{}
			for v, positions := range live.uses(b) {
				if v.Block != b {
					in[v] = positions[0]
				}
			}
			changed = changed || !maps.Equal(in, live[b])
			live[b] = in
		}
	}
	return live
}

// uses returns the rising positions at which each value is used from the start
// of b on. The block's jump is at len(b.Values), and other blocks lie beyond.
func (live liveness) uses(b *ir.Block) map[*ir.Value][]int {
	uses := map[*ir.Value][]int{}
	for i, v := range b.Values {
		for _, input := range v.Inputs() {
			uses[input] = append(uses[input], i)
		}
	}
	for _, out := range b.Out {
		uses[out] = append(uses[out], len(b.Values))
	}
	for _, next := range b.Succs {
		start := len(b.Values) + 1
		if next.Loop.Depth() < b.Loop.Depth() {
			start += loopLength
		}
		for v, distance := range live[next] {
			uses[v] = append(uses[v], start+distance)
			slices.Sort(uses[v])
		}
	}
	return uses
}

// byID returns the keys of m in an order that makes the output reproducible.
func byID[T any](m map[*ir.Value]T) []*ir.Value {
	return slices.SortedFunc(maps.Keys(m), func(a, b *ir.Value) int { return a.ID - b.ID })
}

// loopDemand describes the registers that a loop wants.
type loopDemand struct {
	own       [bankCount]int    // the most of its own values that are live at once
	outsiders map[*ir.Value]int // how often it uses each value from outside
	innermost bool
}

func (g *generator) demand(loop *ir.Loop) loopDemand {
	d := loopDemand{outsiders: map[*ir.Value]int{}, innermost: true}
	for _, b := range g.function.Blocks {
		if !loop.Contains(b) {
			continue
		}
		d.innermost = d.innermost && b.Loop == loop
		born := map[*ir.Value]int{}
		for i, v := range b.Values {
			born[v] = i
		}
		counts := make([][bankCount]int, len(b.Values)+1)
		for v, positions := range g.live.uses(b) {
			if loop.Contains(v.Block) {
				for i := born[v]; i < min(positions[len(positions)-1], len(counts)); i++ {
					counts[i][g.bank(v)]++
					d.own[g.bank(v)] = max(d.own[g.bank(v)], counts[i][g.bank(v)])
				}
			} else if within, _ := slices.BinarySearch(positions, len(counts)); within > 0 {
				d.outsiders[v] += within
			}
		}
	}
	return d
}
