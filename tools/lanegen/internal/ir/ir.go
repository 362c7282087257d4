// Package ir holds a kernel in static single assignment form, and the
// optimisations that do not depend on an instruction set.
package ir

// Class is the kind of register that a value needs.
type Class uint8

// The classes.
const (
	Scalar Class = iota // an int, address or bool that all lanes share
	Vector              // 64 bits for each lane
	Mask                // a bool for each lane
)

// Op is an operation. An address is Args[0] + Scale*Args[1] + Imm, where Args[1] may be absent.
type Op uint8

// The operations.
const (
	Const  Op = iota // the bits Imm
	Param            // the word of the arguments with number Imm
	Phi              // set by each jump to its block
	Global           // the address of the package variable Name

	Address // the address itself
	IntMul
	IntScale // Args[0] * Imm
	IntShift // Args[0] >> Imm
	IntAnd
	IntMin
	IntMax
	IntCompare // by the Relation Imm, giving 0 or 1
	Widen      // a bool parameter as 0 or 1
	Spread     // a float64 parameter in every lane
	ToFloat

	LoadInt
	LoadBool
	Broadcast // one float64 from memory into every lane
	Load
	Store // of the last argument

	Add
	Sub
	Mul
	Div
	Min // Args[0] if it is less, else Args[1]
	Max // Args[0] if it is greater, else Args[1]
	Sqrt
	Floor
	Round
	MulAdd    // Args[0]*Args[1] + Args[2]
	MulSub    // Args[0]*Args[1] - Args[2]
	NegMulAdd // -Args[0]*Args[1] + Args[2]
	NegMulSub // -Args[0]*Args[1] - Args[2]

	And // of vectors or of masks, as are Or and Xor
	Or
	Xor
	Not // of a mask
	BitsAdd
	BitsSub
	ShiftLeft  // by Imm
	ShiftRight // by Imm
	Compare    // by the Relation Imm
	Select     // Args[1] where the mask Args[0] is set, else Args[2]
)

// Commutes reports whether the two arguments can change places.
func (op Op) Commutes() bool {
	return op == Add || op == Mul || op == And || op == Or || op == Xor || op == BitsAdd || op == IntMul
}

// Relation is the test made by a comparison.
type Relation int64

// The relations.
const (
	Equal Relation = iota
	NotEqual
	Less
	LessOrEqual
)

// Value is an operation and its result.
type Value struct {
	ID    int
	Op    Op
	Class Class
	Args  []*Value
	Imm   int64
	Scale uint8
	Name  string
	Block *Block // nil for constants and parameters, which are always in memory

	// Folded marks a load that its only user performs. It is in no block's Values.
	Folded bool
}

// AddressArgs returns the base and any index of an operation that has an address.
func (v *Value) AddressArgs() []*Value {
	if v.Op == Store {
		return v.Args[:len(v.Args)-1]
	}
	return v.Args
}

// Inputs returns the values that v reads, looking through folded loads.
func (v *Value) Inputs() []*Value {
	var inputs []*Value
	for _, arg := range v.Args {
		if arg.Folded {
			inputs = append(inputs, arg.Args...)
		} else {
			inputs = append(inputs, arg)
		}
	}
	return inputs
}

// Depth returns the number of loops around the definition of v.
func (v *Value) Depth() int {
	if v.Block == nil {
		return 0
	}
	return v.Block.Loop.Depth()
}

// Block is straight-line code. With no successor it returns. With one it jumps,
// passing Out to the successor's Phis. With two it goes to the first if Out[0]
// and Out[1] satisfy Test; neither successor then has another predecessor.
type Block struct {
	Phis, Values []*Value
	Succs        []*Block
	Out          []*Value
	Test         Relation
	Dominator    *Block
	Loop         *Loop // the innermost around it, or nil
}

func (b *Block) dominates(other *Block) bool {
	for other != nil && other != b {
		other = other.Dominator
	}
	return other == b
}

// Loop is a loop with a single entry, the jump from Before to Header.
type Loop struct {
	Before, Header *Block
	Parent         *Loop
}

// Depth counts l and the loops around it.
func (l *Loop) Depth() int {
	if l == nil {
		return 0
	}
	return 1 + l.Parent.Depth()
}

// Contains reports whether b, which may be nil, is in l or a loop within it.
func (l *Loop) Contains(b *Block) bool {
	if b == nil {
		return false
	}
	inner := b.Loop
	for inner != nil && inner != l {
		inner = inner.Parent
	}
	return inner == l
}

// Func is a kernel. Only the jump that repeats a loop goes to an earlier block.
type Func struct {
	Blocks []*Block
}
