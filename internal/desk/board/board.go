// Package board shows a View's quotes as a table, or as plain lines.
package board

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/repricer/repricer/internal/num/units"
	"github.com/repricer/repricer/stream/client"
)

// repickAfter is how long a sample of options stays, so that rows hold still.
const repickAfter = 30 * time.Second

// Board picks and formats quotes. Use it from one goroutine.
type Board struct {
	View *client.View
	// Match keeps only the options whose id contains it, in any letter case.
	Match string

	samples map[string]sample
	printed map[string]printed
}

// sample is the options chosen to stand for an underlying.
type sample struct {
	ids        []string
	rows, from int // how many were wanted, and out of how many
	until      time.Time
}

// pick returns a chain for each underlying that there is room for, with at most
// rows quotes between them, and the number of quotes that matched.
func (b *Board) pick(rows int) (chains []client.Chain, matched int) {
	if b.samples == nil {
		b.samples = map[string]sample{}
	}
	underlyings := b.View.Underlyings()
	for i, underlying := range underlyings {
		share := rows/(len(underlyings)-i) + min(rows%(len(underlyings)-i), 1)
		chain := b.sampled(underlying, share)
		chains = append(chains, chain)
		rows -= len(chain.Quotes)
		matched += b.samples[underlying].from
	}
	return chains, matched
}

func (b *Board) sampled(underlying string, rows int) client.Chain {
	if s := b.samples[underlying]; s.rows == rows && s.from > rows && time.Now().Before(s.until) {
		// No option has the empty id; without it, no ids would mean all.
		if chain := b.View.Chain(underlying, append([]string{""}, s.ids...)...); len(chain.Quotes) == len(s.ids) {
			return chain
		}
	}
	chain := b.View.Chain(underlying)
	match := strings.ToLower(b.Match)
	chain.Quotes = slices.DeleteFunc(chain.Quotes, func(q client.Quote) bool { return !strings.Contains(strings.ToLower(q.ID), match) })
	s := sample{rows: rows, from: len(chain.Quotes)}
	if chain.State == client.ViewLive && slices.ContainsFunc(chain.Quotes, func(q client.Quote) bool { return q.Price.Valid }) {
		s.until = time.Now().Add(repickAfter)
	}
	chain.Quotes = representatives(chain.Quotes, rows)
	slices.SortFunc(chain.Quotes, func(x, y client.Quote) int {
		return cmp.Or(cmp.Compare(hoursLeft(&x), hoursLeft(&y)), compareIDs(x.ID, y.ID))
	})
	for i := range chain.Quotes {
		s.ids = append(s.ids, chain.Quotes[i].ID)
	}
	b.samples[underlying] = s
	return chain
}

// hoursLeft is rounded, so that the options of one expiry stay together although they were priced moments apart.
func hoursLeft(q *client.Quote) float64 { return math.Round(q.Years.Value * 24 * units.DaysPerYear) }

// representatives takes from each method and status in turn the option nearest
// the money, so that a few rows show what is going on in a whole chain.
func representatives(quotes []client.Quote, rows int) []client.Quote {
	if len(quotes) <= rows {
		return quotes
	}
	type ranked struct {
		quote *client.Quote
		turn  int
	}
	order := make([]ranked, len(quotes))
	for i := range quotes {
		order[i].quote = &quotes[i]
	}
	distance := func(r ranked) float64 { return math.Abs(math.Abs(r.quote.Delta.Value) - 0.5) }
	slices.SortStableFunc(order, func(x, y ranked) int { return cmp.Compare(distance(x), distance(y)) })
	turns := map[[2]string]int{}
	for i, r := range order {
		kind := [2]string{r.quote.Method, string(r.quote.Status)}
		// The closed form says least about an American chain, so it comes last in each round.
		order[i].turn = 2 * turns[kind]
		if r.quote.Method == "european" {
			order[i].turn++
		}
		turns[kind]++
	}
	slices.SortStableFunc(order, func(x, y ranked) int { return cmp.Compare(x.turn, y.turn) })
	picked := make([]client.Quote, rows)
	for i := range picked {
		picked[i] = *order[i].quote
	}
	return picked
}

// compareIDs puts P-95 before P-100.
func compareIDs(a, b string) int {
	const digits = "0123456789"
	common := 0
	for common < min(len(a), len(b)) && a[common] == b[common] {
		common++
	}
	run := func(id string) int { return len(id) - common - len(strings.TrimLeft(id[common:], digits)) }
	inFraction := strings.HasSuffix(strings.TrimRight(a[:common], digits), ".")
	if inFraction {
		return strings.Compare(a, b)
	}
	return cmp.Or(cmp.Compare(run(a), run(b)), strings.Compare(a, b))
}
