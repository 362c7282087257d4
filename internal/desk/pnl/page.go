package pnl

import (
	"fmt"
	"slices"
	"time"

	"github.com/repricer/repricer/internal/desk/terminal"
	"github.com/repricer/repricer/stream/client"
)

// Page lays the report out for a terminal. On a short one, lines of single
// underlyings give way to the totals and the warnings.
func (r *Report) Page(width, height int) []terminal.Line {
	const (
		fixedLines    = 10 // headings, titles and spaces, with a few to spare
		tables        = 2  // each underlying and each total has a line in both
		leastProblems = 5
	)
	problems := r.Problems[:min(len(r.Problems), max(leastProblems, height/4))]
	room := max((height-fixedLines-len(problems))/tables-len(r.Totals), 0)
	shown := r.Underlyings[:min(len(r.Underlyings), room)]

	risk := terminal.Table{Columns: []terminal.Column{
		{Title: "underlying", Left: true}, {Title: "ccy", Left: true}, {Title: "status", Left: true}, {Title: "spot", Spare: 3},
		{Title: "value"}, {Title: "P&L"}, {Title: "day"}, {Title: "realised", Spare: 6}, {Title: "unrealised", Spare: 7},
		{Title: "delta", Spare: 1}, {Title: "gamma", Spare: 2}, {Title: "cash delta"},
		{Title: "cash gamma 1%", Spare: 5}, {Title: "vega"}, {Title: "theta"}, {Title: "rho", Spare: 4}, {Title: "yield rho", Spare: 8},
	}}
	explained := terminal.Table{Columns: []terminal.Column{
		{Title: "underlying", Left: true}, {Title: "ccy", Left: true}, {Title: "P&L"},
		{Title: "delta"}, {Title: "gamma"}, {Title: "vega"}, {Title: "theta"}, {Title: "rates"}, {Title: "residual"},
	}}
	secondOrder := slices.ContainsFunc(r.Totals, func(l Line) bool { return l.Explained.Vanna.Valid })
	if secondOrder {
		explained.Columns = slices.Insert(explained.Columns, len(explained.Columns)-1, terminal.Column{Title: "vanna"}, terminal.Column{Title: "volga"}, terminal.Column{Title: "charm"})
	}
	for _, l := range slices.Concat(shown, r.Totals) {
		name, style := l.Underlying, terminal.Plain
		if name == "" {
			name, style = "Total", terminal.Heading
		}
		if l.Status != StatusOK {
			style = terminal.Warning
		}
		e := &l.Explained
		risk.Add(style, name, l.Currency, string(l.Status), amount(l.Spot, max(2, terminal.Decimals(l.Spot.Value, 5))), money(l.Value), money(l.PnL),
			money(l.Day), money(l.Realised), money(l.Unrealised),
			exposure(l.Delta), exposure(l.Gamma), amount(l.CashDelta, 0), amount(l.CashGamma, 0),
			money(l.Vega), money(l.Theta), money(l.Rho), money(l.YieldRho))
		parts := []string{name, l.Currency, money(e.PnL), money(e.Delta), money(e.Gamma), money(e.Vega), money(e.Theta), money(e.Rates)}
		if secondOrder {
			parts = append(parts, money(e.Vanna), money(e.Volga), money(e.Charm))
		}
		explained.Add(style, append(parts, money(e.Residual))...)
	}

	heading := terminal.Line{Text: "Positions at " + r.Time.Local().Format(time.TimeOnly), Style: terminal.Dim}
	if len(shown) < len(r.Underlyings) {
		heading.Text += fmt.Sprintf(" (%d of %d underlyings fit; totals cover all)", len(shown), len(r.Underlyings))
	}
	if r.Status != StatusOK {
		heading = terminal.Line{Text: fmt.Sprintf("%s: %d with stale or missing quotes", heading.Text, len(r.Problems)), Style: terminal.Warning}
	}
	page := slices.Concat([]terminal.Line{heading}, risk.Lines(width),
		[]terminal.Line{{}, {Text: "Explained since " + r.Since.Local().Format(time.TimeOnly), Style: terminal.Dim}}, explained.Lines(width))
	if len(problems) > 0 {
		page = append(page, terminal.Line{})
	}
	return append(page, ProblemLines(r.Problems, len(problems))...)
}

// ProblemLines counts the positions that are left out, and lists the first so many problems.
func ProblemLines(problems []Problem, most int) (lines []terminal.Line) {
	missing := 0
	for _, p := range problems {
		if p.Status == StatusMissing {
			missing++
		}
	}
	if missing > 0 {
		lines = append(lines, terminal.Line{Text: fmt.Sprintf("Positions that the totals leave out: %d", missing), Style: terminal.Warning})
	}
	for _, p := range problems[:min(len(problems), most)] {
		lines = append(lines, terminal.Line{Text: p.String(), Style: terminal.Warning})
	}
	return lines
}

func (p Problem) String() string { return fmt.Sprintf("%s is %s: %s", p.Name, p.Status, p.Reason) }

func money(n client.Number) string { return amount(n, 2) }

func exposure(n client.Number) string { return amount(n, min(2, terminal.Decimals(n.Value, 4))) }

func amount(n client.Number, decimals int) string {
	if !n.Valid {
		return terminal.Missing
	}
	return terminal.Grouped(n.Value, decimals)
}
