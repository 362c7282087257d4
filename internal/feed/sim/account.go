package sim

import (
	"cmp"
	"math"
	"slices"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/files/positionfile"
	"github.com/repricer/repricer/stream/client"
)

// SampleAccount makes a few positions from a book and its quotes, all bought at those quotes. Each of the first
// underlyings has a short put and a long call near the money, hedged in the underlying. The account also
// holds the option that is furthest in the money of those to exercise today, if there is one.
func SampleAccount(book []client.Option, chain func(underlying string) []client.Quote) []positionfile.Position {
	const mostUnderlyings, contractsToExercise = 3, 5
	var positions []positionfile.Position
	var priced []pricedOption
	for _, options := range firstChains(book, mostUnderlyings) {
		own := withPrices(options, chain(options[0].Underlying))
		positions = append(positions, riskReversal(own)...)
		priced = append(priced, own...)
	}
	due := slices.DeleteFunc(priced, func(o pricedOption) bool { return !o.quote.Exercise })
	if len(due) > 0 {
		deepest := slices.MaxFunc(due, func(a, b pricedOption) int { return cmp.Compare(a.depth(), b.depth()) })
		positions = append(positions, deepest.position(contractsToExercise))
	}
	return positions
}

// firstChains groups the options of the underlyings whose names come first.
func firstChains(book []client.Option, most int) (chains [][]client.Option) {
	sorted := slices.SortedFunc(slices.Values(book), func(a, b client.Option) int {
		return cmp.Or(cmp.Compare(a.Underlying, b.Underlying), cmp.Compare(a.ID, b.ID))
	})
	for len(sorted) > 0 && len(chains) < most {
		end := slices.IndexFunc(sorted, func(o client.Option) bool { return o.Underlying != sorted[0].Underlying })
		if end < 0 {
			end = len(sorted)
		}
		chains = append(chains, sorted[:end])
		sorted = sorted[end:]
	}
	return chains
}

type pricedOption struct {
	option *client.Option
	quote  *client.Quote
}

func withPrices(options []client.Option, quotes []client.Quote) (priced []pricedOption) {
	byID := map[string]*client.Quote{}
	for i := range quotes {
		byID[quotes[i].ID] = &quotes[i]
	}
	for i := range options {
		if q := byID[options[i].ID]; q != nil && q.Price.Valid {
			priced = append(priced, pricedOption{&options[i], q})
		}
	}
	return priced
}

// depth is how far it is in the money, in standard deviations, for one that is.
func (o pricedOption) depth() float64 {
	return math.Abs(math.Log(o.option.Strike/o.quote.Spot.Value)) / (o.quote.Vol.Value * math.Sqrt(o.quote.Years.Value))
}

func (o pricedOption) position(quantity float64) positionfile.Position {
	const sharesPerContract, currencyPerContract = 100.0, 10_000.0
	multiplier := sharesPerContract
	if o.option.Curve == euro {
		multiplier = currencyPerContract
	}
	return positionfile.Position{
		ID: o.option.ID, Underlying: o.option.Underlying, Currency: o.option.Curve,
		Quantity: quantity, Multiplier: multiplier, Cost: positionfile.Cost{Amount: o.quote.Price.Value},
	}
}

// riskReversal takes the options of one underlying. Its legs are in the middle expiry.
func riskReversal(priced []pricedOption) (positions []positionfile.Position) {
	if len(priced) == 0 {
		return nil
	}
	var expiries []string
	for _, o := range priced {
		expiries = append(expiries, o.option.Expiry)
	}
	slices.Sort(expiries)
	expiries = slices.Compact(expiries)
	const legDelta = 0.35
	distance := func(o pricedOption) float64 { return math.Abs(math.Abs(o.quote.Delta.Value) - legDelta) }
	delta := 0.0
	for _, leg := range [...]struct {
		kind     engine.Type
		quantity float64
	}{{engine.Put, -20}, {engine.Call, 10}} {
		choices := slices.DeleteFunc(slices.Clone(priced), func(o pricedOption) bool {
			return o.option.Type != leg.kind || o.option.Expiry != expiries[len(expiries)/2]
		})
		if len(choices) > 0 {
			best := slices.MinFunc(choices, func(a, b pricedOption) int { return cmp.Compare(distance(a), distance(b)) })
			position := best.position(leg.quantity)
			positions = append(positions, position)
			delta += position.Quantity * position.Multiplier * best.quote.Delta.Value
		}
	}
	return append(positions, positionfile.Position{
		Underlying: priced[0].option.Underlying, Currency: priced[0].option.Curve,
		Quantity: -math.Round(delta), Multiplier: 1, Cost: positionfile.Cost{Amount: priced[0].quote.Spot.Value},
	})
}
