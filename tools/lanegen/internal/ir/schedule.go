package ir

import "slices"

// A processor overlaps independent chains only if they are close together in
// the code, and source order puts whole polynomials one after another. The
// scheduler follows source order, but fills each stall with later work while
// registers last. Times are in issue slots.
const (
	slotsPerCycle = 3
	lookahead     = 128
	spareVectors  = 5 // for constants and values from other blocks
)

func (v *Value) latency() int {
	switch v.Op {
	case Div, Sqrt:
		return 15 * slotsPerCycle
	case Load, Broadcast, Spread, ToFloat:
		return 6 * slotsPerCycle
	case Mul, MulAdd, MulSub, NegMulAdd, NegMulSub, Compare:
		return 4 * slotsPerCycle
	default:
		if v.Class == Scalar {
			return 0 // the integer unit runs ahead
		}
		return 2 * slotsPerCycle
	}
}

type scheduler struct {
	block    *Block
	after    map[*Value][]*Value // what must be issued first
	finished map[*Value]int      // when each issued value is ready
	usesLeft map[*Value]int
	now      int
	live     int // vector registers in use
}

func (b *Block) schedule(m Machine, uses map[*Value]int) {
	s := scheduler{block: b, after: b.dependencies(), finished: map[*Value]int{}, usesLeft: map[*Value]int{}}
	for _, v := range b.Values {
		s.usesLeft[v] = uses[v]
	}
	if b.Loop != nil {
		for _, phi := range b.Loop.Header.Phis {
			if phi.Class == Vector {
				s.live++
				s.usesLeft[phi] = 1
			}
		}
	}
	pending := b.Values
	b.Values = nil
	for len(pending) > 0 {
		i := s.choose(pending[:min(len(pending), lookahead)], m.VectorRegisters-spareVectors)
		s.issue(pending[i])
		pending = slices.Delete(pending, i, i+1)
	}
}

func (b *Block) dependencies() map[*Value][]*Value {
	after := map[*Value][]*Value{}
	type access struct{ memory, by *Value }
	var earlier []access
	for _, v := range b.Values {
		after[v] = slices.DeleteFunc(v.Inputs(), func(input *Value) bool { return input.Block != b || input.Op == Phi })
		for _, memory := range append(slices.Clone(v.Args), v) {
			if memory.Op != Load && memory.Op != Store || memory != v && !memory.Folded {
				continue
			}
			for _, e := range earlier {
				if e.by != v && (memory.Op == Store || e.memory.Op == Store) && mayOverlap(memory, e.memory) {
					after[v] = append(after[v], e.by)
				}
			}
			earlier = append(earlier, access{memory, v})
		}
	}
	return after
}

// start returns when v could begin, unless it waits for something not yet issued.
func (s *scheduler) start(v *Value) (at int, ready bool) {
	at = s.now
	for _, first := range s.after[v] {
		finish, issued := s.finished[first]
		if !issued {
			return 0, false
		}
		at = max(at, finish)
	}
	return at, true
}

// growth returns the change in live vectors that issuing v brings.
func (s *scheduler) growth(v *Value) int {
	growth := 0
	if v.Class != Scalar && v.Op != Store {
		growth++
	}
	for _, input := range v.Inputs() {
		if input.Class != Scalar && s.usesLeft[input] == 1 {
			growth--
		}
	}
	return growth
}

func (s *scheduler) choose(pending []*Value, registers int) int {
	best := 0
	earliest, _ := s.start(pending[0])
	for i, v := range pending {
		at, ready := s.start(v)
		// Early loads gain nothing and hold registers.
		early := v.Class == Scalar || v.Op == Load || v.Op == Broadcast
		if ready && at < earliest && (s.growth(v) <= 0 && !early || s.live < registers && (!early || i < lookahead/4)) {
			best, earliest = i, at
		}
	}
	return best
}

func (s *scheduler) issue(v *Value) {
	at, _ := s.start(v)
	s.now, s.live = at+1, s.live+s.growth(v)
	s.finished[v] = at + v.latency()
	for _, input := range v.Inputs() {
		s.usesLeft[input]--
	}
	s.block.Values = append(s.block.Values, v)
}
