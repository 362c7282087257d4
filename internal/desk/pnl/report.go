package pnl

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/repricer/repricer/internal/num/units"
	"github.com/repricer/repricer/stream/client"
)

// Status says what a sum rests on.
type Status string

// The statuses, from best to worst.
const (
	StatusOK      Status = "ok"
	StatusStale   Status = "stale"   // some quotes may be old
	StatusMissing Status = "missing" // some positions have no quote and are left out
)

func worse(a, b Status) Status {
	if a == StatusMissing || b == StatusOK {
		return a
	}
	return b
}

// Report is the positions' worth at one moment.
type Report struct {
	Time time.Time `json:"time"`
	// Since is when the explanation starts.
	Since  time.Time `json:"since"`
	Status Status    `json:"status"`
	// Totals has a line for each currency, and Underlyings for each underlying in each currency.
	Totals      []Line    `json:"totals"`
	Underlyings []Line    `json:"underlyings"`
	Problems    []Problem `json:"problems"`
	// Settled is false while snapshots or the book are still being fetched.
	Settled bool `json:"-"`
}

// Line sums positions of one currency. Its numbers are null if none has a quote.
type Line struct {
	Underlying string `json:"underlying,omitempty"`
	Currency   string `json:"currency"`
	Status     Status `json:"status"`
	Positions  int    `json:"positions"`
	Stale      int    `json:"stale"`
	Missing    int    `json:"missing"`

	// Spot, Delta and Gamma are in units of one underlying, so totals have none.
	Spot  client.Number `json:"spot,omitzero"`
	Delta client.Number `json:"delta,omitzero"`
	Gamma client.Number `json:"gamma,omitzero"`

	Value client.Number `json:"value"`
	// PnL is Value less cost, with what has been realised.
	PnL client.Number `json:"pnl"`
	// CashDelta is delta × spot. CashGamma is its change through gamma on a move of 1%.
	CashDelta client.Number `json:"cash_delta"`
	CashGamma client.Number `json:"cash_gamma"`
	Vega      client.Number `json:"vega"`
	Theta     client.Number `json:"theta"`
	Rho       client.Number `json:"rho"`
	YieldRho  client.Number `json:"yield_rho"`

	Explained Explanation `json:"explained"`

	// Realised and Unrealised add up to PnL. Realised includes Dividends, and fees.
	Realised   client.Number `json:"realised"`
	Unrealised client.Number `json:"unrealised"`
	Dividends  client.Number `json:"dividends"`
	// Day is the change of PnL since DaySince, a valuation time.
	Day      client.Number `json:"day"`
	DaySince time.Time     `json:"day_since,omitzero"`
}

// Problem is a position that is not StatusOK.
type Problem struct {
	Name   string `json:"name"`
	Status Status `json:"status"`
	Reason string `json:"reason"`
}

type lineKey struct{ currency, underlying string }

func newReport(marks []mark) Report {
	report := Report{Totals: []Line{}, Underlyings: []Line{}, Problems: problemsOf(marks)}
	report.Status = StatusOf(report.Problems)
	lines := map[lineKey]*Line{}
	var unplaced []*mark
	for i := range marks {
		m := &marks[i]
		if m.Currency == "" {
			unplaced = append(unplaced, m)
			continue
		}
		for _, key := range slices.Compact([]lineKey{{m.Currency, ""}, {m.Currency, m.Underlying}}) {
			if lines[key] == nil {
				lines[key] = &Line{Underlying: key.underlying, Currency: key.currency, Status: StatusOK}
			}
			lines[key].add(m)
		}
	}
	for _, key := range slices.SortedFunc(maps.Keys(lines), func(a, b lineKey) int {
		return cmp.Or(cmp.Compare(a.currency, b.currency), cmp.Compare(a.underlying, b.underlying))
	}) {
		line := lines[key]
		line.doubtUnplaced(unplaced)
		if key.underlying == "" {
			report.Totals = append(report.Totals, *line)
		} else {
			report.Underlyings = append(report.Underlyings, *line)
		}
	}
	return report
}

// StatusOf is the worst of the problems'.
func StatusOf(problems []Problem) Status {
	status := StatusOK
	for _, p := range problems {
		status = worse(status, p.Status)
	}
	return status
}

func problemsOf(marks []mark) []Problem {
	problems := []Problem{}
	for i := range marks {
		if m := &marks[i]; m.status != StatusOK {
			problems = append(problems, Problem{m.Name(), m.status, m.reason})
		}
	}
	return problems
}

// doubtUnplaced marks the line if a position of unknown currency may belong in it.
func (l *Line) doubtUnplaced(unplaced []*mark) {
	for _, m := range unplaced {
		if l.Underlying == "" || l.Underlying == m.Underlying {
			l.Status = StatusMissing
			l.Missing++
		}
	}
}

func add(sum *client.Number, value float64) {
	*sum = client.Number{Value: sum.Value + value, Valid: true}
}

func (l *Line) add(m *mark) {
	l.Positions++
	l.Status = worse(l.Status, m.status)
	if l.Underlying != "" && m.spot.Valid {
		l.Spot = m.spot
	}
	if m.quote == nil {
		l.Missing++
		return
	}
	if m.status == StatusStale {
		l.Stale++
	}
	q, size := m.quote, m.Units()
	add(&l.PnL, m.pnl())
	add(&l.Realised, m.realised+m.cash)
	add(&l.Unrealised, m.pnl()-m.realised-m.cash)
	add(&l.Dividends, m.dividends)
	add(&l.Day, m.pnl()-m.open.PnL)
	if l.DaySince.IsZero() || !m.open.Time.IsZero() && m.open.Time.Before(l.DaySince) {
		l.DaySince = m.open.Time.UTC()
	}
	if m.start != nil {
		l.Explained.add(m.start, q, size)
	}
	if q.Status == client.StatusExpired {
		size = 0 // it has paid its cash, or what it has delivered is a lot of its own
	}
	add(&l.Value, size*q.Price.Value)
	spot := q.Spot.Value
	if l.Underlying != "" {
		add(&l.Delta, size*q.Delta.Value)
		add(&l.Gamma, size*q.Gamma.Value)
	}
	add(&l.CashDelta, size*q.Delta.Value*spot)
	add(&l.CashGamma, size*q.Gamma.Value*spot*spot/units.PointsPerUnit)
	add(&l.Vega, size*q.Vega.Value)
	add(&l.Theta, size*m.theta)
	add(&l.Rho, size*q.Rho.Value)
	add(&l.YieldRho, size*q.YieldRho.Value)
}
