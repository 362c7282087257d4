package ir

import "slices"

// Machine is what the optimiser needs to know of an instruction set.
type Machine struct {
	VectorRegisters   int
	BroadcastOperands bool // arithmetic can broadcast a float64 from memory
}

// Optimize prepares a finished function for register allocation.
func (f *Func) Optimize(m Machine) {
	f.removeDead()
	f.fuseProducts()
	f.removeDead()
	f.foldLoads(m)
	uses := f.countUses()
	for _, b := range f.Blocks {
		b.schedule(m, uses)
	}
}

// removeDead keeps what stores and branches depend on.
func (f *Func) removeDead() {
	sources := map[*Value][]*Value{}
	var needed []*Value
	for _, b := range f.Blocks {
		for i, out := range b.Out {
			if len(b.Succs) == 1 {
				phi := b.Succs[0].Phis[i]
				sources[phi] = append(sources[phi], out)
			} else {
				needed = append(needed, out)
			}
		}
		for _, v := range b.Values {
			if v.Op == Store {
				needed = append(needed, v)
			}
		}
	}
	live := map[*Value]bool{}
	for i := 0; i < len(needed); i++ {
		if v := needed[i]; !live[v] {
			live[v] = true
			needed = append(append(needed, v.Args...), sources[v]...)
		}
	}
	for _, b := range f.Blocks {
		if len(b.Succs) != 1 {
			continue
		}
		var kept []*Value
		for i, phi := range b.Succs[0].Phis {
			if live[phi] {
				kept = append(kept, b.Out[i])
			}
		}
		b.Out = kept
	}
	dead := func(v *Value) bool { return !live[v] }
	for _, b := range f.Blocks {
		b.Phis, b.Values = slices.DeleteFunc(b.Phis, dead), slices.DeleteFunc(b.Values, dead)
	}
}

func (f *Func) countUses() map[*Value]int {
	uses := map[*Value]int{}
	for _, b := range f.Blocks {
		for _, v := range b.Values {
			for _, input := range v.Inputs() {
				uses[input]++
			}
		}
		for _, out := range b.Out {
			uses[out]++
		}
	}
	return uses
}

// fuseProducts merges each product that has one use into the sum that uses it.
// Of two products it takes the one that is ready later, and a value carried
// round a loop is latest of all, so that a recurrence costs one operation.
func (f *Func) fuseProducts() {
	uses, ready := f.countUses(), map[*Value]int{}
	for _, b := range f.Blocks {
		for _, phi := range b.Phis {
			if phi.Class == Vector {
				ready[phi] = phi.Depth() << 20
			}
		}
		fusable := func(v *Value) bool { return v.Op == Mul && v.Block == b && uses[v] == 1 }
		for _, v := range b.Values {
			for _, arg := range v.Args {
				ready[v] = max(ready[v], ready[arg]+v.latency())
			}
			if v.Op != Add && v.Op != Sub {
				continue
			}
			x, y := v.Args[0], v.Args[1]
			switch {
			case fusable(y) && (!fusable(x) || ready[y] >= ready[x]):
				v.fuse(y, x, v.Op == Sub, false)
			case fusable(x):
				v.fuse(x, y, false, v.Op == Sub)
			}
		}
	}
}

func (v *Value) fuse(product, addend *Value, minusProduct, minusAddend bool) {
	v.Args = []*Value{product.Args[0], product.Args[1], addend}
	for i, minus := range []*bool{&minusProduct, &minusProduct, &minusAddend} {
		if inner := v.Args[i].negated(); inner != nil {
			v.Args[i], *minus = inner, !*minus
		}
	}
	switch {
	case minusProduct && minusAddend:
		v.Op = NegMulSub
	case minusProduct:
		v.Op = NegMulAdd
	case minusAddend:
		v.Op = MulSub
	default:
		v.Op = MulAdd
	}
}

// foldLoads hands each load that has one use to its user, unless a store in between may change it.
func (f *Func) foldLoads(m Machine) {
	uses := f.countUses()
	for _, b := range f.Blocks {
		var waiting []*Value
		for _, v := range b.Values {
			for _, arg := range v.Args {
				if slices.Contains(waiting, arg) {
					arg.Folded = true
				}
			}
			if v.Op == Store {
				waiting = slices.DeleteFunc(waiting, func(load *Value) bool { return load.Op == Load && mayOverlap(load, v) })
			} else if uses[v] == 1 && (v.Op == Load || v.Op == Broadcast && m.BroadcastOperands) {
				waiting = append(waiting, v)
			}
		}
		b.Values = slices.DeleteFunc(b.Values, func(v *Value) bool { return v.Folded })
	}
}
