package board

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/repricer/repricer/internal/desk/terminal"
	"github.com/repricer/repricer/internal/num/units"
	"github.com/repricer/repricer/stream/client"
)

var columns = []terminal.Column{
	{Title: "underlying", Left: true, Spare: 6}, {Title: "id", Left: true}, {Title: "spot", Spare: 2}, {Title: "days", Spare: 7}, {Title: "vol", Spare: 4},
	{Title: "price"}, {Title: "delta"}, {Title: "gamma", Spare: 1}, {Title: "vega", Spare: 3}, {Title: "theta", Spare: 5}, {Title: "rho", Spare: 8},
	{Title: "method", Left: true}, {Title: "status", Left: true},
}

// cells rounds a quote for the eye, by the size of its spot. A View that is not
// live replaces the status and the mark for exercise, which it can no longer vouch for.
func cells(q *client.Quote, state client.ViewState) []string {
	scaled := func(n client.Number, factor float64, decimals int, unit string) string {
		if !n.Valid {
			return terminal.Missing
		}
		return terminal.Fixed(n.Value*factor, decimals) + unit
	}
	fixed := func(n client.Number, decimals int) string { return scaled(n, 1, decimals, "") }
	fine := max(2, terminal.Decimals(q.Spot.Value, 6))
	gammaDecimals := 4
	if q.Spot.Valid {
		gammaDecimals = terminal.Decimals(2/q.Spot.Value, 3) // gamma at the money is about 2 over the spot
	}
	status := string(q.Status)
	switch {
	case state != client.ViewLive:
		status = string(state)
	case q.Exercise:
		status += " EX"
	}
	return []string{
		q.Underlying, q.ID, fixed(q.Spot, max(2, fine-1)), scaled(q.Years, units.DaysPerYear, 1, ""), scaled(q.Vol, 100, 2, "%"),
		fixed(q.Price, fine), fixed(q.Delta, 3), fixed(q.Gamma, gammaDecimals), fixed(q.Vega, fine), fixed(q.Theta, fine+1), fixed(q.Rho, fine),
		cmp.Or(q.Method, terminal.Missing), status,
	}
}

// Page returns a table of as many quotes as fit.
func (b *Board) Page(width, height int) []terminal.Line {
	const otherLines = 3 // the titles, a warning and the footer
	chains, matched := b.pick(max(height-otherLines, 1))
	quotes := terminal.Table{Columns: columns}
	var behind []string
	shown, reason := 0, ""
	for _, chain := range chains {
		if chain.State != client.ViewLive {
			behind = append(behind, fmt.Sprintf("%s is %s", chain.Underlying, chain.State))
		}
		for i := range chain.Quotes {
			q, style := &chain.Quotes[i], terminal.Plain
			if q.Status != client.StatusOK || chain.State != client.ViewLive {
				style = terminal.Warning
			}
			if reason == "" && q.Status != client.StatusOK {
				reason = q.ID + ": " + q.Reason
			}
			quotes.Add(style, cells(q, chain.State)...)
			shown++
		}
	}
	if len(behind) > 0 {
		reason = "Not current: " + strings.Join(behind, ", ")
	}
	footer := fmt.Sprintf("%s  %s. Ctrl-C ends.", time.Now().Format(time.TimeOnly), b.summary(shown, matched))
	return append(quotes.Lines(width), terminal.Line{Text: reason, Style: terminal.Warning}, terminal.Line{Text: footer, Style: terminal.Dim})
}

func (b *Board) summary(shown, matched int) string {
	count := fmt.Sprintf("%d of %s options", shown, terminal.Grouped(float64(matched), 0))
	switch {
	case matched == 0 && b.Match != "":
		return fmt.Sprintf("No quote has %q in its id", b.Match)
	case matched == 0:
		return "No quotes yet. 'repricer subscribe FILE' adds options"
	case shown < matched:
		return count + ", near the money"
	default:
		return count
	}
}
