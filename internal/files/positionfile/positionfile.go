// Package positionfile reads the positions of an account, as brokers save them.
package positionfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/repricer/repricer/internal/files/optionrow"
	"github.com/repricer/repricer/internal/files/sheet"
)

// The limits of a file.
const (
	// maxSize bounds a quantity, multiplier or cost, so that no product overflows.
	maxSize      = 1e15
	maxPositions = 1_000_000
	maxFaults    = 20
)

// Position is a holding of one option, or of an underlying itself.
type Position struct {
	// ID is the option, or empty for the underlying. If Underlying is empty the
	// book is searched for ID, first among options and then among underlyings.
	ID, Underlying string
	// Terms find the option in a book that has another id for it. They are nil if the row has none.
	Terms *optionrow.Terms
	Kind  Kind
	// Quantity is negative for a short position. Multiplier is the units of the
	// underlying in one contract, or 0 if the row has none.
	Quantity, Multiplier float64
	Cost                 Cost
	// Currency, if empty, is the name of the option's rate curve.
	Currency string
	// Fault is why it cannot be valued, although its file is read: its cost is not known, or it is of a foreign Kind and could not be read.
	Fault error
}

// Name is the option, or else the underlying.
func (p *Position) Name() string { return cmp.Or(p.ID, p.Underlying) }

// Units is how many units of the underlying the position is for.
func (p *Position) Units() float64 { return p.Quantity * cmp.Or(p.Multiplier, 1) }

// UnitCost is the price paid for one unit of the underlying, as a quote's price is.
func (p *Position) UnitCost() float64 { return p.Cost.perUnit(p.Quantity, cmp.Or(p.Multiplier, 1)) }

// The headings by which a book file knows an account.
const (
	QuantityHeadings = "qty shares contracts net_quantity long_quantity"
	AssetHeadings    = "asset_type asset_category asset_class security_type instrument_type sec_type"
)

var layout = sheet.Layout{
	Names:    []string{"currency", "asset"},
	Values:   []string{"quantity", "position", "short", "multiplier", "cost", "unit_cost", "contract_cost", "total_cost"},
	Hints:    []string{"days", "dte"},
	Required: []string{optionrow.Naming, "quantity|position", "cost|unit_cost|total_cost|contract_cost"},
	Sparse:   []string{"quantity", "position", "multiplier", "cost", "unit_cost", "contract_cost", "total_cost", "symbol", "side", "short", "asset"},
	Aliases: map[string]string{
		"currency":   "ccy currency_primary",
		"asset":      AssetHeadings,
		"quantity":   QuantityHeadings,
		"position":   "pos",
		"multiplier": "contract_size mult contract_multiplier option_multiplier price_multiplier multiplier_x point_value units_per_contract",
		"cost":       "avg_cost average_cost",
		"unit_cost": "cost_price cost_basis_price average_cost_basis cost_share cost_per_share cost_basis_per_share " +
			"avg_entry_price entry_price average_price avg_price trade_price price_paid purchase_price open_price",
		"contract_cost": "cost_per_contract",
		"total_cost":    "cost_basis_total cost_basis_money cost_basis cost_total total_cost_basis book_value",
		"short":         "is_short short_quantity short_qty",
		"days":          "bp_effect",
	},
}

// reader builds the positions of a file.
type reader struct {
	*optionrow.Reader
	// multiplier is that of options whose row has none, or 0.
	multiplier float64
	positions  []Position
	faults     []error
	// balances counts the rows of cash, totals and closed positions.
	balances int
	tree     tree
}

// Read reads a file of positions, and notes on what was inferred about it. Options whose
// row has no multiplier take the given one, unless it is 0. Any bad row fails the file: a
// total without it would look right.
func Read(file optionrow.Source, multiplier float64) (positions []Position, notes []string, err error) {
	rows, err := optionrow.Open(file, layout)
	if err != nil {
		return nil, nil, err
	}
	rows.IndexStyles = true
	r := reader{Reader: rows, multiplier: multiplier}
	for len(r.faults) < maxFaults {
		row, err := rows.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, nil, err
		}
		if err := r.take(row); err != nil {
			r.faults = append(r.faults, err)
		}
		if len(r.positions)+r.balances > maxPositions {
			return nil, nil, fmt.Errorf("the file has more than %d positions", maxPositions)
		}
	}
	switch {
	case len(r.faults) > 0:
		return nil, nil, errors.Join(r.faults...)
	case len(r.positions) == 0:
		return nil, nil, errors.New("the file has no positions")
	case r.balances > 0:
		r.Note("rows of cash, totals and closed positions that were left out: %d", r.balances)
	}
	return r.positions, r.Notes(), nil
}

func (r *reader) take(row sheet.Row) error {
	names, err := r.Names(row)
	if IsBalance(row, &names) || closedTitle.MatchString(row.Title) {
		r.balances++
		return nil
	}
	if err != nil {
		return err
	}
	if isTree(row) && !r.place(row, &names) {
		return nil
	}
	if err := r.findInUnread(row, &names); err != nil {
		return err
	}
	p, err := r.position(row, names)
	if p.Kind.IsForeign() || errors.Is(err, errNoCost) {
		p.Fault, err = err, nil
	}
	if err == nil {
		r.positions = append(r.positions, p)
	}
	return err
}
