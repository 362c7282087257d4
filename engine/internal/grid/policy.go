package grid

import "math"

// policy solves a stage by policy iteration, for any number of exercise intervals.
type policy struct {
	tie, reduced []float64
	pinned       []bool
}

// repair replaces a lane's double-sweep solution, which is too low between two
// intervals of exercise, with the exact one. Usually it is exact already.
func (p *policy) repair(l int, nodes []node, st *stage) {
	decay := 1 + st.Alpha[l]*st.Rate[l]
	last := len(nodes) - 2
	// shortfall is how far a node lies below what holding on is worth.
	shortfall := func(i int) float64 {
		n := &nodes[i]
		held := n.Load[l]
		if i > 1 && i < last {
			held += n.Lo[l]*nodes[i-1].excess(l) + n.Up[l]*nodes[i+1].excess(l)
		}
		return held/(decay+n.Lo[l]+n.Up[l]) - n.excess(l)
	}
	const rounding = 1e-13
	intervals, exact := 0, true
	p.pinned = resize(p.pinned, len(nodes))
	p.pinned[0] = false
	for i := 1; i <= last; i++ {
		p.pinned[i] = st.exercises(l, &nodes[i])
		if p.pinned[i] && !p.pinned[i-1] {
			intervals++
		}
		exact = exact && !(p.pinned[i] && nodes[i].Load[l] > rounding)
	}
	if exact && intervals < 2 {
		return
	}
	// The sweeps give a lower bound, so the values only rise: nodes are freed and
	// never pinned again. A node that the sweeps lifted keeps its lift as its bound.
	for i := 1; i <= last; i++ {
		p.pinned[i] = p.pinned[i] || shortfall(i) < -rounding*(1+math.Abs(nodes[i].excess(l)))
	}
	for solved := false; ; solved = true {
		freed := false
		for i := 1; i <= last; i++ {
			if p.pinned[i] && shortfall(i) > rounding {
				p.pinned[i], freed = false, true
			}
		}
		if solved && !freed {
			return
		}
		p.solve(l, nodes, decay)
	}
}

// solve holds the pinned nodes at their excess and solves for the others.
func (p *policy) solve(l int, nodes []node, decay float64) {
	p.tie, p.reduced = resize(p.tie, len(nodes)), resize(p.reduced, len(nodes))
	var tie, z, w float64
	for i := 1; i < len(nodes)-1; i++ {
		if n := &nodes[i]; p.pinned[i] {
			tie, z = 0, n.excess(l)
		} else {
			pivot := 1 / (decay + n.Lo[l]*(1-tie) + n.Up[l])
			tie, z = n.Up[l]*pivot, (n.Load[l]+n.Lo[l]*z)*pivot
		}
		p.tie[i], p.reduced[i] = tie, z
	}
	for i := len(nodes) - 2; i > 0; i-- {
		w = p.reduced[i] + p.tie[i]*w
		if !p.pinned[i] {
			nodes[i].Value[l] = w + nodes[i].Obstacle[l]
		}
	}
}
