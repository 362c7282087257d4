package quote

import (
	"math"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/num/units"
)

// Row is the numbers of one quote, by Column. What does not exist is NaN.
type Row [Columns]float64

// EmptyRow returns a Row with no number in it.
func EmptyRow() Row {
	var row Row
	for column := range row {
		row[column] = math.NaN()
	}
	return row
}

// DeskUnits converts the engine's price and plain derivatives to the first columns of a quote.
func DeskUnits(r *engine.Result) (values [FirstInput]float64) {
	setDeskUnits(&values, r)
	return values
}

func setDeskUnits(values *[FirstInput]float64, r *engine.Result) {
	const perPoint = 1.0 / units.PointsPerUnit
	values[Price] = r.Price
	values[Delta] = r.Delta
	values[Gamma] = r.Gamma
	values[Vega] = r.Vega * perPoint
	values[Theta] = r.Theta * units.Day
	values[Rho] = r.Rho * perPoint
	values[YieldRho] = r.YieldRho * perPoint
}

// SetResult writes the price and the greeks.
func (row *Row) SetResult(r *engine.Result) { setDeskUnits((*[FirstInput]float64)(row[:]), r) }

// SetInputs writes what an option is priced from.
func (row *Row) SetInputs(o *engine.Option) {
	row[Vol], row[Years] = o.Vol, o.Years
	row[Rate], row[Yield] = o.Rate, o.Yield
}

// SecondOrder is the columns from FirstSecondOrder on, for a standard contract.
type SecondOrder struct{ Vanna, Volga, Charm, SmileDelta float64 }

// Scaled returns them in order, for a contract on so many units.
func (g *SecondOrder) Scaled(units float64) [Columns - FirstSecondOrder]float64 {
	return [...]float64{units * g.Vanna, units * g.Volga, units * g.Charm, units * g.SmileDelta}
}
