package ir

import "math"

// SignBit is the sign of a float64. Negation is Xor with it.
const SignBit = 1 << 63

func (v *Value) float() (x float64, isConstant bool) {
	return math.Float64frombits(uint64(v.Imm)), v.Op == Const
}

func (v *Value) is(x float64) bool { return v.Op == Const && uint64(v.Imm) == math.Float64bits(x) }

// negated returns x if v is -x, and otherwise nil.
func (v *Value) negated() *Value {
	if v.Op == Xor {
		for i, arg := range v.Args {
			if arg.Op == Const && uint64(arg.Imm) == SignBit {
				return v.Args[1-i]
			}
		}
	}
	return nil
}

// Negate returns -x.
func (b *Builder) Negate(x *Value) *Value {
	if inner := x.negated(); inner != nil {
		return inner
	}
	return b.Op(Xor, x, b.Bits(SignBit))
}

// Compare returns a mask for vectors and a scalar bool for scalars.
func (b *Builder) Compare(test Relation, x, y *Value) *Value {
	if x.Class == Vector {
		return b.Pure(Value{Op: Compare, Class: Mask, Args: []*Value{x, y}, Imm: int64(test)})
	}
	if x.Op != Const || y.Op != Const {
		return b.Pure(Value{Op: IntCompare, Class: Scalar, Args: []*Value{x, y}, Imm: int64(test)})
	}
	if [...]bool{Equal: x.Imm == y.Imm, NotEqual: x.Imm != y.Imm, Less: x.Imm < y.Imm, LessOrEqual: x.Imm <= y.Imm}[test] {
		return b.Int(1)
	}
	return b.Int(0)
}

// simplify returns a cheaper form with exactly the same result, or nil.
func (b *Builder) simplify(op Op, args []*Value) *Value {
	switch {
	case op == Select:
		return b.simplifySelect(args[0], args[1], args[2])
	case len(args) != 2 || args[0].Class != Vector:
		return nil
	}
	x, y := args[0], args[1]
	if folded := b.fold(op, x, y); folded != nil {
		return folded
	}
	if op.Commutes() && (x.Op == Const || op == Add && x.negated() != nil) {
		x, y = y, x
	}
	divisor, constant := y.float()
	fraction, exponent := math.Frexp(divisor)
	switch {
	case op == Mul && y.is(1), op == Sub && y.is(0):
		return x
	case op == Mul && y.is(-1):
		return b.Negate(x)
	case op == Mul && constant && x.negated() != nil:
		return b.Op(Mul, x.negated(), b.Negate(y))
	case op == Div && constant && math.Abs(fraction) == 0.5 && exponent > -1000:
		return b.Op(Mul, x, b.Float(1/divisor))
	case op == Add && y.negated() != nil:
		return b.Op(Sub, x, y.negated())
	case op == Sub && y.negated() != nil:
		return b.Op(Add, x, y.negated())
	}
	return nil
}

func (b *Builder) fold(op Op, left, right *Value) *Value {
	x, leftConstant := left.float()
	y, rightConstant := right.float()
	if !leftConstant || !rightConstant {
		return nil
	}
	switch op {
	case Add:
		return b.Float(x + y)
	case Sub:
		return b.Float(x - y)
	case Mul:
		return b.Float(x * y)
	case Div:
		return b.Float(x / y)
	case Xor:
		return b.Bits(uint64(left.Imm ^ right.Imm))
	default:
		return nil
	}
}

func (b *Builder) simplifySelect(mask, yes, no *Value) *Value {
	less := mask.Op == Compare && Relation(mask.Imm) == Less
	switch {
	case yes == no:
		return yes
	case mask.Op == Not:
		return b.Op(Select, mask.Args[0], no, yes)
	case yes.Class == Mask:
		return b.Op(Or, b.Op(And, mask, yes), b.Op(And, b.Op(Not, mask), no))
	case no.Op == Select && no.Args[0] == mask:
		return b.Op(Select, mask, yes, no.Args[2])
	case yes.Op == Select && yes.Args[0] == mask:
		return b.Op(Select, mask, yes.Args[1], no)
	case less && mask.Args[0] == yes && mask.Args[1] == no:
		return b.Op(Min, yes, no)
	case less && mask.Args[0] == no && mask.Args[1] == yes:
		return b.Op(Max, yes, no)
	}
	return nil
}
