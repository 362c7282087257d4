package optionrow

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/files/sheet"
	"github.com/repricer/repricer/internal/market"
)

// readPayoff reads the columns deliverable, cash and underlying_type, which may be empty or absent.
func readPayoff(row sheet.Row, strike float64) (market.Payoff, error) {
	deliverable, deliverableErr := row.OptionalNumber("deliverable")
	cash, cashErr := row.OptionalNumber("cash")
	if err := cmp.Or(deliverableErr, cashErr); err != nil {
		return market.Payoff{}, err
	}
	payoff, err := market.NewPayoff(deliverable, cash, row.Plain("underlying_type"), strike)
	if bad, ok := errors.AsType[*engine.InputError](err); ok {
		return payoff, row.Fail(string(bad.Input), errors.New(bad.Reason))
	}
	return payoff, row.Fail("underlying_type", err)
}

// CheckStandard refuses a contract that the row marks as adjusted, without saying what it delivers.
func (r *Reader) CheckStandard(row sheet.Row, t *Terms) error {
	const fix = "give its deliverable, and any cash, from the OCC's memo"
	if t.Payoff.Deliverable != 0 {
		return nil
	}
	if yes, isFlag := row.Flag("non_standard"); yes || !isFlag && row.Has("non_standard") {
		return row.Fail("deliverable", fmt.Errorf("is missing, and the column %s marks the contract as adjusted; %s", row.Heading("non_standard"), fix))
	}
	if shares, remark, isSeries := seriesIn(row.Title); isSeries && (shares != "100" || strings.ContainsAny(remark, "$;0123456789")) {
		return row.Fail("deliverable", fmt.Errorf("is missing, and the title %q is that of an adjusted contract; %s", row.Title, fix))
	}
	shares, err := row.OptionalNumber("shares_per_contract")
	if shares.Set && err == nil && t.Listed && shares.Value != r.Exchange.Product(t.Symbol.Root).Multiplier {
		return row.Fail("deliverable", fmt.Errorf("is missing, and the contract has %v shares; %s", shares.Value, fix))
	}
	return err
}
