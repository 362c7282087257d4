package service

import (
	"context"
	"fmt"
	"slices"
	"strings"
)

// row is one measurement, which may print several lines.
type row struct {
	name    string
	measure func(*bench, context.Context) error
}

func chainRow(name string, kind chainKind, measure func(*bench, context.Context, chainKind) error) row {
	return row{name, func(b *bench, ctx context.Context) error { return measure(b, ctx, kind) }}
}

var rows = []row{
	{"latency", (*bench).chainLatency},
	{"lone", (*bench).loneOption},
	chainRow("a-dividends-first", withDividends, (*bench).firstQuotes),
	chainRow("a-dividends-smile", withDividends, (*bench).smileWalk),
	chainRow("a-dividends-rate", withDividends, (*bench).rateWalk),
	chainRow("a-dividends-jump", withDividends, (*bench).rateJump),
	chainRow("a-dividends-memory", withDividends, (*bench).memory),
	chainRow("a-dividends-greeks", withDividends, (*bench).allGreeks),
	chainRow("a-crossing-first", withCrossing, (*bench).firstQuotes),
	chainRow("a-crossing-smile", withCrossing, (*bench).smileWalk),
	chainRow("a-crossing-rate", withCrossing, (*bench).rateWalk),
	chainRow("a-crossing-jump", withCrossing, (*bench).rateJump),
	chainRow("a-crossing-memory", withCrossing, (*bench).memory),
	chainRow("a-crossing-greeks", withCrossing, (*bench).allGreeks),
	chainRow("b-first", fund, (*bench).firstQuotes),
	chainRow("b-rate", fund, (*bench).rateWalk),
	chainRow("b-quotes", fund, (*bench).quoteWalk),
	chainRow("b-unpriced", fund, (*bench).unpriced),
	chainRow("fit-chain", fittedFund, (*bench).refitWhole),
	chainRow("fit-expiry", fittedFund, (*bench).refitExpiry),
	{"throughput", (*bench).throughput},
	{"small-throughput", (*bench).smallThroughput},
	{"simple-throughput", (*bench).simpleThroughput},
	{"cores", (*bench).cores},
	{"simple-cores", (*bench).simpleCores},
	{"overload", (*bench).overload},
	{"million", (*bench).million},
	{"instances-intake", (*bench).sharedIntake},
	{"instances-priced", (*bench).sharedPricing},
}

var longRows = []row{
	chainRow("clock-dividends", withDividends, (*bench).runningClock),
	chainRow("clock-crossing", withCrossing, (*bench).runningClock),
	chainRow("clock-b", fund, (*bench).runningClock),
}

// Rows lists what is measured by default, in order.
func Rows() []string { return namesOf(rows) }

// LongRows lists what is measured only when it is named.
func LongRows() []string { return namesOf(longRows) }

func namesOf(rows []row) []string {
	names := make([]string, len(rows))
	for i, r := range rows {
		names[i] = r.name
	}
	return names
}

func (r row) answersTo(name string) bool {
	return r.name == name || strings.HasPrefix(r.name, name+"-")
}

// choose returns the rows that Config.Rows asks for, in the table's order.
func choose(names []string) ([]row, error) {
	if len(names) == 0 {
		return rows, nil
	}
	all := slices.Concat(rows, longRows)
	for _, name := range names {
		if !slices.ContainsFunc(all, func(r row) bool { return r.answersTo(name) }) {
			return nil, fmt.Errorf("row %q is not one of %s", name, strings.Join(namesOf(all), ", "))
		}
	}
	return slices.DeleteFunc(all, func(r row) bool { return !slices.ContainsFunc(names, r.answersTo) }), nil
}
