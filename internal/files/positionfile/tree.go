package positionfile

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/repricer/repricer/internal/files/optionrow"
	"github.com/repricer/repricer/internal/files/sheet"
	"github.com/repricer/repricer/internal/market/listed"
)

// tree is the place in thinkorswim's position statement. There a row with only a ticker
// stands above that ticker's shares, which have the company's name, and its options, which have none.
type tree struct {
	ticker string
	// counted is set if the ticker's own row held the shares.
	counted bool
	// multiplier is the one that the present row starts with, or 0.
	multiplier float64
}

func isTree(row sheet.Row) bool {
	return row.Heading("days") != "" && strings.EqualFold(row.Heading("symbol"), "instrument")
}

// branch is an option such as "100 (Weeklys) 19 FEB 27 95 PUT".
var branch = regexp.MustCompile(`^(\S+) (?:\((\w+)\) )?(\d\d? [A-Z]{3} \d\d) (?:\[AM\] |\(\w+\) )*([\d.]+ (?:CALL|PUT))$`)

// place gives a row the name of its ticker, and reports whether it is a position.
func (r *reader) place(row sheet.Row, names *optionrow.Names) bool {
	t := &r.tree
	t.multiplier = 0
	quantity, _ := row.Number("quantity")
	option := branch.FindStringSubmatch(names.Label)
	switch {
	case !strings.Contains(names.Label, " ") && names.Spelled == "":
		t.ticker, t.counted = names.Label, quantity != 0 && row.Has("unit_cost")
		return t.counted
	case option != nil:
		t.multiplier, _ = strconv.ParseFloat(option[1], 64) // a future's is a fraction
		names.Label = r.RootOf(t.ticker, option[2] != "") + " " + option[3] + " " + option[4]
		if symbol, isOption, _ := listed.ParseSymbol(names.Label); isOption {
			*names = optionrow.Names{Listed: true, Spelled: names.Label, Symbol: symbol}
		}
		return true
	case names.Spelled != "" || strings.HasSuffix(names.Label, "CALL") || strings.HasSuffix(names.Label, "PUT"):
		return true // under its own name, so that it is never taken for shares
	}
	names.Label = t.ticker
	return !t.counted && quantity != 0
}
