package risk

import (
	"cmp"
	"maps"
	"slices"

	"github.com/repricer/repricer/internal/desk/pnl"
	"github.com/repricer/repricer/stream/client"
)

// line is an underlying in one currency or, with no underlying, that currency's total.
type line struct{ currency, underlying string }

func (l line) compare(other line) int {
	return cmp.Or(cmp.Compare(l.currency, other.currency), cmp.Compare(l.underlying, other.underlying))
}

type expiryLine struct {
	line
	// at is in Unix ns, or 0 for the underlying itself.
	at int64
}

// sums adds positions up, by underlying and by expiry.
type sums struct {
	grid      *Grid
	scenarios map[line][]float64
	expiries  map[expiryLine]*Expiry
}

func (s *sums) addScenarios(h *pnl.Holding, change func(scenario int) float64) {
	for _, key := range [...]line{{h.Currency, h.Underlying}, {currency: h.Currency}} {
		sum := s.scenarios[key]
		if sum == nil {
			sum = make([]float64, len(s.grid.SpotMoves)*len(s.grid.VolMoves))
			s.scenarios[key] = sum
		}
		for i := range sum {
			sum[i] += change(i)
		}
	}
}

// addShares takes the drop on an ex-date and the dividend to cancel.
func (s *sums) addShares(h *pnl.Holding) {
	moves := s.grid.SpotMoves
	s.addScenarios(h, func(scenario int) float64 { return h.Units * h.Spot * moves[scenario%len(moves)] })
	s.addGreeks(h, 0, "")
}

func (s *sums) addOption(p *position) {
	s.addScenarios(p.Holding, func(scenario int) float64 { return p.size * (p.moved[scenario] - p.base) })
	s.addGreeks(p.Holding, p.expiry.UnixNano(), p.Option.Expiry)
}

func (s *sums) addGreeks(h *pnl.Holding, at int64, expiry string) {
	key := expiryLine{line{h.Currency, h.Underlying}, at}
	e, q := s.expiries[key], h.Quote
	if e == nil {
		e = &Expiry{Underlying: h.Underlying, Currency: h.Currency, Expiry: expiry}
		s.expiries[key] = e
	}
	second := func(sum *client.Number, greek client.Number) {
		*sum = client.Number{Value: sum.Value + h.Units*greek.Value, Valid: greek.Valid && (sum.Valid || e.Positions == 0)}
		if !sum.Valid {
			sum.Value = 0
		}
	}
	second(&e.Vanna, q.Vanna)
	second(&e.Volga, q.Volga)
	second(&e.Charm, q.Charm)
	e.Positions++
	e.Delta += h.Units * q.Delta.Value
	e.Gamma += h.Units * q.Gamma.Value
	e.Vega += h.Units * q.Vega.Value
	e.Theta += h.Units * h.Theta
	e.Rho += h.Units * q.Rho.Value
	e.YieldRho += h.Units * q.YieldRho.Value
}

func (s *sums) write(report *Report) {
	spots := len(s.grid.SpotMoves)
	for _, key := range slices.SortedFunc(maps.Keys(s.scenarios), line.compare) {
		into := &report.Scenarios
		if key.underlying == "" {
			into = &report.Totals
		}
		for i, change := range s.scenarios[key] {
			*into = append(*into, Scenario{key.underlying, key.currency, s.grid.SpotMoves[i%spots], s.grid.VolMoves[i/spots], change})
		}
	}
	inOrder := func(a, b expiryLine) int { return cmp.Or(a.compare(b.line), cmp.Compare(a.at, b.at)) }
	for _, key := range slices.SortedFunc(maps.Keys(s.expiries), inOrder) {
		report.Expiries = append(report.Expiries, *s.expiries[key])
	}
}
