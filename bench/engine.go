package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market/quote"
	"github.com/repricer/repricer/internal/testkit/reference"
)

// row is one line of the table of engine speeds.
type row struct {
	name, work string
	target     float64 // in Q
	start      setup
	sets       []source
	keep       func(engine.Result) bool // nil keeps all
	limit      int                      // on the number of options, if not 0
}

// source gives cases: no more than limit of them, unless that is 0.
type source func(limit int) ([]reference.Case, error)

func referenceSet(name string) source {
	return func(limit int) ([]reference.Case, error) {
		cases, err := reference.Load(name)
		return sample(cases, limit), err
	}
}

func engineRows() []row {
	const (
		book       = 2000
		volPoint   = 0.01
		usefulVega = 0.01
		spotMove   = 0.05
	)
	short := []source{referenceSet("paper_negative_short")}
	negative := []source{short[0], referenceSet("paper_negative_long")}
	positive := []source{referenceSet("paper_positive")}
	mixed := []source{referenceSet("greeks")}
	paying := []source{listedChain(0.045, 0.002, 0.40)}
	crossing := []source{listedChain(-0.005, -0.01, 0)}
	by := func(method engine.Method) func(engine.Result) bool {
		return func(r engine.Result) bool { return r.Method == method }
	}
	hasVega := func(r engine.Result) bool { return quote.DeskUnits(&r)[quote.Vega] > usefulVega }
	vegaOnGrid := func(onGrid bool) func(engine.Result) bool {
		return func(r engine.Result) bool { return hasVega(r) && by(engine.MethodTRBDF2)(r) == onGrid }
	}
	spotTick := ticks(spotMove, 0)
	return []row{
		{"spot", "Spot tick, price and six greeks, one boundary", 1.0 / 200, spotTick, positive, by(engine.MethodFPB), book},
		{"spot-two", "Spot tick, two boundaries", 1.0 / 100, spotTick, negative, by(engine.MethodFPBPrime), book},
		{"spot-grid", "Spot tick, TR-BDF2 grid", 1.0 / 100, spotTick, negative, by(engine.MethodTRBDF2), book},
		{"cold", "Cold price", 1.0 / 15, coldPrice, positive, nil, 0},
		{"cold-greeks", "Cold price and six greeks", 1.0 / 8, coldGreeks, positive, nil, 0},
		{"smile", "Smile tick: new boundary, price and six greeks", 1.0 / 15, ticks(0, volPoint/10), positive, by(engine.MethodFPB), book},
		{"smile-dividends", "Smile tick with dividends", 1.0 / 15, smileTicks, paying, by(engine.MethodTRBDF2), 0},
		{"smile-crossing", "Smile tick on crossing", 1.0 / 15, smileTicks, crossing, by(engine.MethodTRBDF2), 0},
		{"cold-two", "Cold FP-B′ price", 1.0 / 5, coldPrice, negative, by(engine.MethodFPBPrime), 0},
		{"cold-grid", "Cold TR-BDF2 price on crossing", 5, coldPrice, short, by(engine.MethodTRBDF2), 0},
		{"implied", "Implied vol, positive rates", 1.0 / 3, impliedVols, positive, hasVega, 0},
		{"implied-mixed", "Implied vol, all regimes but crossing", 1.0 / 4, impliedVols, mixed, vegaOnGrid(false), 0},
		{"implied-grid", "Implied vol on crossing", 1.0 / 3, impliedVols, mixed, vegaOnGrid(true), 0},
		{"repeated-dividends", "Repeated implied vol with dividends", 1.0 / 5, repeatedVols, paying, vegaOnGrid(true), 0},
		{"repeated-crossing", "Repeated implied vol on crossing", 1.0 / 5, repeatedVols, crossing, vegaOnGrid(true), 0},
	}
}

// cases returns the row's options, looking at no more than perSet of each set unless that is 0.
func (r row) cases(perSet int) ([]reference.Case, error) {
	pricer, err := engine.NewPricer(engine.Settings{})
	if err != nil {
		return nil, err
	}
	var kept []reference.Case
	for _, set := range r.sets {
		cases, err := set(perSet)
		if err != nil {
			return nil, err
		}
		for i, result := range pricer.Price(nil, newPriced(pricer, cases).options) {
			if result.Err != nil {
				return nil, fmt.Errorf("option %s: %w", cases[i].ID, result.Err)
			}
			if r.keep == nil || r.keep(result) {
				kept = append(kept, cases[i])
			}
		}
	}
	if len(kept) == 0 {
		return nil, errors.New("no option fits")
	}
	return sample(kept, r.limit), nil
}

// sample returns at most limit evenly spaced cases, or all if limit is 0.
func sample(cases []reference.Case, limit int) []reference.Case {
	if limit == 0 || len(cases) <= limit {
		return cases
	}
	chosen := make([]reference.Case, limit)
	for i := range chosen {
		chosen[i] = cases[i*len(cases)/limit]
	}
	return chosen
}

// engineTable prints the chosen rows at standard precision on each vector path.
func (b *benchmark) engineTable(ctx context.Context) error {
	rows := slices.DeleteFunc(engineRows(), func(r row) bool { return !b.wants(r.name) && !b.wants("engine") })
	if len(rows) == 0 {
		return nil
	}
	b.heading(slices.Concat([]string{"Work, per option", "Options", "Largest error", "Allocations", "Target"}, b.Paths)...)
	for _, r := range rows {
		cases, err := r.cases(0)
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return fmt.Errorf("%s: %w", r.name, err)
		}
		var times []string
		var largestError, allocations float64
		for i, path := range b.Paths {
			m, err := measure(engine.Settings{Vector: path}, r.start, cases, b.Seconds)
			if err != nil {
				return fmt.Errorf("%s on %s: %w", r.name, path, err)
			}
			largestError = max(largestError, m.largestError())
			allocations = max(allocations, m.allocations)
			times = append(times, b.timeAndRatio(m))
			if i == 0 && m.nanoseconds > r.target*b.q {
				times[0] += " (missed)"
			}
		}
		b.line(slices.Concat([]string{r.work, fmt.Sprint(len(cases)), errorText(largestError), fmt.Sprintf("%.2f", allocations), inQ(r.target)}, times)...)
	}
	return nil
}
