package front

import (
	"cmp"
	"slices"

	"github.com/repricer/repricer/tools/lanegen/internal/ir"
)

// linear is an int or address kept as a sum, so that a[i-1], a[i] and a[i+1]
// share their registers and the part that a loop does not change leaves it.
type linear struct {
	terms    []term // those from outer loops first
	constant int64
}

type term struct {
	value  *ir.Value
	factor int64
}

func linearOf(v *ir.Value) linear {
	if v.Op == ir.Const {
		return linear{constant: v.Imm}
	}
	return linear{terms: []term{{v, 1}}}
}

func (x linear) isConstant() bool { return len(x.terms) == 0 }

func (x linear) isZero() bool { return x.isConstant() && x.constant == 0 }

func (x linear) offset(by int64) linear { return linear{x.terms, x.constant + by} }

func (x linear) plus(y linear) linear {
	terms := slices.Clone(x.terms)
	for _, t := range y.terms {
		if i := slices.IndexFunc(terms, func(other term) bool { return other.value == t.value }); i >= 0 {
			terms[i].factor += t.factor
		} else {
			terms = append(terms, t)
		}
	}
	terms = slices.DeleteFunc(terms, func(t term) bool { return t.factor == 0 })
	slices.SortFunc(terms, func(a, b term) int {
		return cmp.Or(a.value.Depth()-b.value.Depth(), cmp.Compare(a.rank(), b.rank()), a.value.ID-b.value.ID)
	})
	return linear{terms, x.constant + y.constant}
}

// rank puts first a term that can be the base of an address.
func (t term) rank() int {
	if t.factor == 1 {
		return 0
	}
	return 1
}

func (x linear) times(factor int64) linear {
	product := linear{constant: x.constant * factor}
	for _, t := range x.terms {
		product.terms = append(product.terms, term{t.value, t.factor * factor})
	}
	return linear{}.plus(product)
}

func (c *compiler) scaled(t term) *ir.Value {
	if t.factor == 1 {
		return t.value
	}
	return c.Pure(ir.Value{Op: ir.IntScale, Class: ir.Scalar, Args: []*ir.Value{t.value}, Imm: t.factor})
}

// addressOf leaves the last term and the constant to the addressing mode.
func (c *compiler) addressOf(x linear) ir.Place {
	if x.isConstant() {
		return ir.Place{Base: c.Int(x.constant)}
	}
	rest, last := linear{terms: x.terms[:len(x.terms)-1]}, x.terms[len(x.terms)-1]
	switch {
	case rest.isConstant():
		return ir.Place{Base: c.scaled(last), Offset: x.constant}
	case last.factor == 2 || last.factor == 4 || last.factor == 8:
		return ir.Place{Base: c.compute(rest), Index: last.value, Scale: uint8(last.factor), Offset: x.constant}
	default:
		return ir.Place{Base: c.compute(rest), Index: c.scaled(last), Scale: 1, Offset: x.constant}
	}
}

func (c *compiler) compute(x linear) *ir.Value { return c.Address(c.addressOf(x)) }
