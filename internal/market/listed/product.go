package listed

import "strings"

// Ending is when an option ends on its last day.
type Ending uint8

// The endings.
const (
	AtClose    Ending = iota // with the stock market: 16:00, or 13:00 on a half day
	AfterClose               // 15 minutes later
	AtOpen                   // at 09:30, since it settles on opening prices
)

const (
	standardMultiplier = 100
	flexCaveat         = "a root that starts with a digit is probably a FLEX option, which may be European or settle at the open; state its underlying, style and expiry time"
)

// Product is the terms that all options of one root share.
type Product struct {
	// Underlying is SPX for SPXW. For an adjusted root it is the root itself,
	// since what that delivers is no longer just the parent's stock.
	Underlying string
	// Parent is ACME for the adjusted root ACME1, and otherwise empty.
	Parent   string
	European bool
	Ends     Ending
	// Multiplier is the currency that one contract is worth per unit of quoted price.
	Multiplier float64
	// Caveat is a warning for whoever subscribes the option on Underlying, or empty.
	Caveat string
}

// Product returns the terms of a root, in any letter case. An unknown root is
// a standard American equity option on itself.
func (e *Exchange) Product(root string) Product {
	root = strings.ToUpper(root)
	p, listed := e.products[root]
	if listed {
		return p
	}
	if isAdjusted(root) {
		return e.adjusted(root)
	}
	p = Product{Underlying: root, Multiplier: standardMultiplier}
	if isFlex(root) {
		p.Caveat = flexCaveat
	}
	return p
}

// OwnMultipliers returns, by root, those of an underlying's products that differ from the shipped ones.
func (e *Exchange) OwnMultipliers(underlying string) map[string]float64 {
	own := map[string]float64{}
	for root, p := range e.products {
		if p.Underlying == underlying && p.Multiplier != Shipped().Product(root).Multiplier {
			own[root] = p.Multiplier
		}
	}
	return own
}

// isFlex reports whether root looks like that of a FLEX option, such as 2SPY,
// whose terms its buyer and seller chose.
func isFlex(root string) bool {
	return len(root) > 1 && isDigit(root[0]) && !isDigit(root[1])
}

// isAdjusted reports whether root ends in the one digit, from 1 to 9, that the
// OCC adds after a corporate action. A longer number is part of a name.
func isAdjusted(root string) bool {
	last := len(root) - 1
	return last > 0 && isDigit(root[last]) && root[last] != '0' && !isDigit(root[last-1])
}

func (e *Exchange) adjusted(root string) Product {
	parent := root[:len(root)-1]
	p := e.Product(parent)
	p.Underlying = root
	p.Parent = parent
	return p
}
