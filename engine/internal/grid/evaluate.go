package grid

import (
	"github.com/repricer/repricer/internal/num/black"
	"github.com/repricer/repricer/internal/num/lane"
)

// Query asks a grid without error for its value at a spot that it spans, with
// the Years left of a problem that it covers.
type Query struct {
	Grid        *Grid
	Spot, Years float64
}

// Evaluate writes each query's price and greeks to out. It only reads the grids.
func (s *Solver) Evaluate(queries []Query, out []black.Greeks) {
	q := &s.quotes
	for len(queries) > 0 {
		n := min(len(queries), lane.Width)
		for l := range lane.Width {
			query := &queries[min(l, n-1)]
			g := query.Grid
			q.Sign[l] = g.model.sign
			q.Spot[l] = query.Spot
			q.Deviation[l] = g.deviation
			q.Carry[l] = g.model.whole.carry() - g.model.shift
			q.Discount[l], q.YieldDiscount[l] = g.discount*(1+g.model.cash), g.yieldDiscount
		}
		european(s.marcher.path, n, q)
		for l := range n {
			queries[l].Grid.evaluate(q, l, queries[l].Years, &out[l])
		}
		queries, out = queries[n:], out[n:]
	}
}

func (g *Grid) evaluate(q *quotes, l int, years float64, out *black.Greeks) {
	m, spot := &g.model, q.Spot[l]
	intrinsic := m.sign * (spot - 1)
	var pt point
	if g.profile.at(q.X[l], &pt) && intrinsic > 0 {
		*out = black.Greeks{Price: intrinsic, Delta: m.sign}
		return
	}
	beyondProfile := pt.value == 0
	if m.cash == 0 { // otherwise the profile also corrects the European price for the dividends
		pt.value = max(pt.value, 0)
	}
	if m.uplift {
		asset := q.Asset[l]
		cash := q.Cash[l]
		bend := q.Density[l] / g.deviation
		pt.value += asset - cash
		pt.slope += asset
		pt.curve += asset + bend
		pt.by[byVol] += 0.5 * bend * m.whole.varianceSlope
		pt.by[byRate] += m.years * cash
		pt.by[byYield] -= m.years * asset
	}
	theta, perSpot := m.theta(pt.value, pt.slope, pt.curve), 1/spot
	price := max(pt.value+theta*(m.years-years), 0)
	if m.american && price < intrinsic {
		if beyondProfile && m.gain(spot) > 0 {
			*out = black.Greeks{Price: intrinsic, Delta: m.sign}
			return
		}
		price = intrinsic
	}
	*out = black.Greeks{
		Price: price, Delta: pt.slope * perSpot, Gamma: (pt.curve - pt.slope) * perSpot * perSpot,
		Vega: pt.by[byVol], Theta: theta, Rho: pt.by[byRate], YieldRho: pt.by[byYield],
	}
}
