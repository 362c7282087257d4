package engine

import "fmt"

// Type says whether an option is a call or a put. The zero value is invalid.
type Type uint8

// The option types.
const (
	Call Type = iota + 1
	Put
)

func (t Type) String() string { return nameOf(t, "invalid", "call", "put") }

// Style says when an option may be exercised.
type Style uint8

// The exercise styles.
const (
	American Style = iota
	European
)

func (s Style) String() string { return nameOf(s, "american", "european") }

// Dividend is a cash payment per unit of the underlying. The spot drops by
// Amount, never below zero, Years from now.
type Dividend struct {
	Years, Amount float64
}

// Option is a contract together with the market that it is priced in.
type Option struct {
	Type  Type
	Style Style
	// Spot and Strike are in any one currency unit.
	Spot, Strike float64
	// Rate, Yield and Vol are annual fractions; the first two are continuously
	// compounded. With Curves they are the values to expiry.
	Rate, Yield, Vol float64
	// Years is the time to expiry, ACT/365.
	Years float64
	// Dividends may come in any order. Only those with 0 < Years ≤ the option's count.
	Dividends []Dividend
	// Curves, if not nil, are followed exactly through time.
	Curves *Curves
}

// Result is a price with its plain derivatives: per 1 of spot, of vol, of rate
// and of yield. Theta is per year of calendar time, and 0 where exercise is
// optimal. When Err is not nil the other fields are zero.
type Result struct {
	Price, Delta, Gamma, Vega, Theta, Rho, YieldRho float64
	Method                                          Method
	Err                                             error
}

// Method is the way in which a price was computed.
type Method uint8

// The methods.
const (
	MethodNone          Method = iota // no price
	MethodEuropean                    // closed form: early exercise never pays
	MethodFPB                         // integral equation, one boundary
	MethodFPBPrime                    // integral equation, two boundaries
	MethodTRBDF2                      // finite differences
	MethodDeterministic               // no vol or no time left
)

func (m Method) String() string {
	return nameOf(m, "none", "european", "fp-b", "fp-b-prime", "tr-bdf2", "deterministic")
}

func nameOf[T ~uint8](value T, names ...string) string {
	if int(value) < len(names) {
		return names[value]
	}
	return fmt.Sprintf("invalid(%d)", uint8(value))
}
