package pricing

import "github.com/repricer/repricer/engine"

const (
	pointsPerUnit = 100 // vol points, or percentage points, in 1
	daysPerYear   = 365
)

// Greeks is a price with its greeks in desk units, per one unit of the
// underlying: Delta and Gamma per 1 of spot, Vega per vol point, Theta per
// calendar day, Rho and YieldRho per percentage point.
type Greeks struct {
	Price, Delta, Gamma, Vega, Theta, Rho, YieldRho float64
}

// DeskUnits converts the engine's plain derivatives.
func DeskUnits(r *engine.Result) Greeks {
	return Greeks{
		Price:    r.Price,
		Delta:    r.Delta,
		Gamma:    r.Gamma,
		Vega:     r.Vega * (1.0 / pointsPerUnit),
		Theta:    r.Theta * (1.0 / daysPerYear),
		Rho:      r.Rho * (1.0 / pointsPerUnit),
		YieldRho: r.YieldRho * (1.0 / pointsPerUnit),
	}
}
