package risk

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/repricer/repricer/internal/desk/pnl"
	"github.com/repricer/repricer/stream/client"
)

// Report is an account's risk at one moment.
type Report struct {
	Time   time.Time  `json:"time"`
	Status pnl.Status `json:"status"`
	// The rest of the Grid is in each Scenario.
	RateMove float64 `json:"rate_move"`
	Days     float64 `json:"days"`
	// Scenarios are by underlying and currency, and Totals by currency. Each has the whole grid, by vol move and then by spot move.
	Scenarios []Scenario `json:"scenarios"`
	Totals    []Scenario `json:"totals"`
	Expiries  []Expiry   `json:"expiries"`
	Exercise  []Exercise `json:"exercise"`
	// Problems are the positions that are left out, which are missing, and those that are stale.
	Problems []pnl.Problem `json:"problems"`

	Grid Grid `json:"-"`
	// disagrees is set if some option's terms seem not to be those that the service prices.
	disagrees bool
}

// Scenario is the change in value if the spot and the vol move.
type Scenario struct {
	Underlying string  `json:"underlying,omitempty"`
	Currency   string  `json:"currency"`
	SpotMove   float64 `json:"spot_move"`
	VolMove    float64 `json:"vol_move"`
	PnL        float64 `json:"pnl"`
}

// Expiry is the net greeks of one underlying's options that expire together, or of the underlying itself.
type Expiry struct {
	Underlying string `json:"underlying"`
	Currency   string `json:"currency"`
	// Expiry is an RFC 3339 time, or empty for the underlying itself.
	Expiry    string  `json:"expiry"`
	Positions int     `json:"positions"`
	Delta     float64 `json:"delta"`
	Gamma     float64 `json:"gamma"`
	Vega      float64 `json:"vega"`
	Theta     float64 `json:"theta"`
	Rho       float64 `json:"rho"`
	YieldRho  float64 `json:"yield_rho"`
	// These are there if the service sends them for every position.
	Vanna client.Number `json:"vanna,omitzero"`
	Volga client.Number `json:"volga,omitzero"`
	Charm client.Number `json:"charm,omitzero"`
}

// Follow reports on what a tracker now holds. It fails only if the context ends.
func (r *Revaluer) Follow(ctx context.Context, tracker *pnl.Tracker) (*Report, error) {
	report, err := r.Report(ctx, new(tracker.Book()))
	if err == nil && report.disagrees {
		tracker.Relist()
	}
	return report, err
}

// Report revalues a book. It fails only if the context ends.
func (r *Revaluer) Report(ctx context.Context, book *pnl.Book) (*Report, error) {
	report := &Report{
		Time: time.Now().UTC(), Grid: r.grid, RateMove: r.grid.RateMove, Days: r.grid.Days,
		Scenarios: []Scenario{}, Totals: []Scenario{}, Expiries: []Expiry{}, Exercise: []Exercise{},
		Problems: append([]pnl.Problem{}, book.Problems...),
	}
	sums := sums{grid: &r.grid, scenarios: map[line][]float64{}, expiries: map[expiryLine]*Expiry{}}
	states := statesOf(book.Holdings)
	var positions []*position
	for i := range book.Holdings {
		switch h := &book.Holdings[i]; {
		case h.Quote == nil:
		case h.ID == "":
			sums.addShares(h)
		default:
			if p, err := newPosition(h, states[h.Underlying]); err != nil {
				report.note(h, pnl.StatusMissing, err.Error())
			} else {
				positions = append(positions, p)
			}
		}
	}
	if err := r.revalue(ctx, positions); err != nil {
		return nil, err
	}
	for _, p := range positions {
		if p.err != nil {
			report.note(p.Holding, pnl.StatusMissing, "it cannot be priced in some scenario: "+p.err.Error())
			continue
		}
		if p.Quote.Exercise {
			exercise, err := exerciseOf(p, r.workers[0].pricer)
			if err != nil {
				report.note(p.Holding, pnl.StatusMissing, "it is to be exercised today, but cannot be priced if held: "+err.Error())
				continue
			}
			report.Exercise = append(report.Exercise, exercise)
		}
		if !p.agrees() {
			report.disagrees = true
			report.note(p.Holding, pnl.StatusStale, "revalued, it differs from its quote; its terms or dividends may just have changed")
		}
		sums.addOption(p)
	}
	sums.write(report)
	slices.SortFunc(report.Exercise, func(a, b Exercise) int { return cmp.Or(cmp.Compare(b.Loss, a.Loss), cmp.Compare(a.ID, b.ID)) })
	report.Status = pnl.StatusOf(report.Problems)
	return report, nil
}

func (r *Report) note(h *pnl.Holding, status pnl.Status, reason string) {
	r.Problems = append(r.Problems, pnl.Problem{Name: h.ID, Status: status, Reason: reason})
}
