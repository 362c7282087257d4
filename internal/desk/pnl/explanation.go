package pnl

import (
	"github.com/repricer/repricer/internal/num/units"
	"github.com/repricer/repricer/stream/client"
)

// Explanation splits the change in value since the start by the greeks of that
// moment. The parts after PnL add up to it.
type Explanation struct {
	PnL   client.Number `json:"pnl"`
	Delta client.Number `json:"delta"`
	Gamma client.Number `json:"gamma"`
	Vega  client.Number `json:"vega"`
	Theta client.Number `json:"theta"`
	// Rates covers both the rate and the yield.
	Rates    client.Number `json:"rates"`
	Residual client.Number `json:"residual"`
	// These are there if the service sends the second-order greeks.
	Vanna client.Number `json:"vanna,omitzero"`
	Volga client.Number `json:"volga,omitzero"`
	Charm client.Number `json:"charm,omitzero"`
}

func (e *Explanation) add(start, now *client.Quote, size float64) {
	move := change(start.Spot, now.Spot)
	total := change(start.Price, now.Price)
	delta := start.Delta.Value * move
	gamma := start.Gamma.Value * move * move / 2
	points := change(start.Vol, now.Vol) * units.PointsPerUnit
	days := -change(start.Years, now.Years) * units.DaysPerYear
	vega, theta := start.Vega.Value*points, start.Theta.Value*days
	rates := (start.Rho.Value*change(start.Rate, now.Rate) + start.YieldRho.Value*change(start.Yield, now.Yield)) * units.PointsPerUnit
	add(&e.PnL, size*total)
	add(&e.Delta, size*delta)
	add(&e.Gamma, size*gamma)
	add(&e.Vega, size*vega)
	add(&e.Theta, size*theta)
	add(&e.Rates, size*rates)
	residual := total - delta - gamma - vega - theta - rates
	second := func(part *client.Number, greek client.Number, moves float64) {
		if greek.Valid {
			add(part, size*greek.Value*moves)
			residual -= greek.Value * moves
		}
	}
	second(&e.Vanna, start.Vanna, move*points)
	second(&e.Volga, start.Volga, points*points/2)
	second(&e.Charm, start.Charm, move*days)
	add(&e.Residual, size*residual)
}

// change is 0 for an input that one of the quotes does not have.
func change(from, to client.Number) float64 {
	if !from.Valid || !to.Valid {
		return 0
	}
	return to.Value - from.Value
}
