package positionfile

import (
	"errors"
	"fmt"
	"math"
	"regexp"

	"github.com/repricer/repricer/internal/files/sheet"
)

// Basis says what an amount was paid for.
type Basis uint8

// The bases.
const (
	PerUnit Basis = iota // one unit of the underlying, as a price is quoted
	PerContract
	PerPosition
)

// Cost is what was paid or received for a position. Brokers differ on its sign, so it has none.
type Cost struct {
	Amount float64
	Basis  Basis
	// Heading is set if nothing but that gives the Basis, since brokers use one heading in several senses.
	Heading string
}

func (c Cost) perUnit(quantity, multiplier float64) float64 {
	switch {
	case c.Basis == PerContract:
		return c.Amount / multiplier
	case c.Basis == PerPosition && quantity == 0:
		return 0
	case c.Basis == PerPosition:
		return c.Amount / math.Abs(quantity*multiplier)
	}
	return c.Amount
}

// Choices names what else the Heading may mean, with the flag for each.
func (c Cost) Choices() string {
	return fmt.Sprintf("give --column total_cost=%[1]q if it is for the whole position, --column contract_cost=%[1]q if it is for one contract, "+
		"or --column unit_cost=%[1]q if it is a price", c.Heading)
}

// costColumns are those whose heading has one meaning. A total comes first, since an average is rounded.
var costColumns = [...]struct {
	name  string
	basis Basis
}{{"total_cost", PerPosition}, {"contract_cost", PerContract}, {"unit_cost", PerUnit}}

// interactiveCost is Interactive Brokers' heading, which stands beside Position.
var interactiveCost = regexp.MustCompile(`^(?:Avg |avg|average)Cost$`)

// errNoCost is the fault of a position whose broker does not know what it cost.
var errNoCost = errors.New("its cost is not known")

func (r *reader) readCost(row sheet.Row, p *Position) (Cost, error) {
	var stated []Cost
	var heading string
	for _, column := range costColumns {
		if !row.Has(column.name) {
			continue
		}
		amount, err := readSize(row, column.name)
		cost := Cost{Amount: math.Abs(amount), Basis: column.basis}
		if err != nil || r.Chosen(column.name) {
			return cost, err
		}
		stated = append(stated, cost)
		heading = row.Heading(column.name)
	}
	switch {
	case row.Has("cost"), len(stated) == 0 && row.Heading("cost") != "":
		return r.readPlainCost(row, p, stated)
	case len(stated) == 0:
		return Cost{}, row.Fail("", errNoCost)
	case len(stated) == 1:
		return Cost{stated[0].Amount, stated[0].Basis, heading}, nil
	}
	return reconcile(row, p, stated)
}

// readPlainCost reads the column cost, whose heading has several meanings.
func (r *reader) readPlainCost(row sheet.Row, p *Position, stated []Cost) (Cost, error) {
	amount, err := readSize(row, "cost")
	plain := Cost{Amount: amount, Heading: row.Heading("cost")}
	switch {
	case err != nil:
		return plain, err
	case r.Chosen("cost") && amount >= 0:
		return Cost{Amount: amount}, nil
	case len(stated) > 0:
		return r.explain(row, p, plain, stated)
	case row.Heading("dte") != "" && row.Heading("call_put") == "Call/Put" && plain.Heading == "Cost": // tastytrade
		return Cost{math.Abs(amount), PerPosition, plain.Heading}, nil
	case row.Heading("quantity") == "" && interactiveCost.MatchString(plain.Heading):
		return Cost{math.Abs(amount), PerContract, plain.Heading}, nil
	case amount < 0:
		return plain, row.Fail("cost", errors.New("is a price and cannot be negative; a short position has a negative quantity; or else "+plain.Choices()))
	}
	return plain, nil
}

// agree allows for fees, and for an average that is rounded to a cent.
func agree(a, b float64) bool {
	const factor, cents = 1.5, 0.02
	return max(a, b) <= factor*min(a, b)+cents
}

// multiplierOf is 0 if the book has yet to give it.
func (r *reader) multiplierOf(p *Position) float64 {
	switch {
	case p.Multiplier > 0:
		return p.Multiplier
	case p.Kind == Option:
		return r.multiplier
	}
	return 1
}

// reconcile returns the first of several costs, if they agree.
func reconcile(row sheet.Row, p *Position, stated []Cost) (Cost, error) {
	first, last := stated[0], stated[len(stated)-1]
	switch multiplier := max(p.Multiplier, 1); {
	case p.Quantity == 0 || agree(first.perUnit(p.Quantity, multiplier), last.perUnit(p.Quantity, multiplier)):
		return first, nil
	case agree(first.Amount, last.Amount) || p.Multiplier == 0 && agree(first.perUnit(p.Quantity, usualMultiplier), last.Amount):
		return last, nil
	}
	return first, row.Fail("cost", fmt.Errorf("a total of %v does not agree with %v for each of %v units; check the multiplier, or choose one with --column total_cost= or --column unit_cost=",
		first.Amount, last.Amount, math.Abs(p.Units())))
}

// usualMultiplier is tried where a row has no multiplier that makes its costs agree.
const usualMultiplier = 100

// explain finds what a plain cost is for, from a column whose meaning is clear.
func (r *reader) explain(row sheet.Row, p *Position, plain Cost, stated []Cost) (Cost, error) {
	multiplier := r.multiplierOf(p)
	for _, tried := range []float64{multiplier, usualMultiplier} {
		for _, basis := range []Basis{PerUnit, PerPosition, PerContract} {
			cost := Cost{Amount: math.Abs(plain.Amount), Basis: basis}
			if tried > 0 && agree(cost.perUnit(p.Quantity, tried), stated[len(stated)-1].perUnit(p.Quantity, tried)) {
				return cost, nil
			}
		}
	}
	return plain, row.Fail("cost", errors.New("does not agree with the row's other cost; "+plain.Choices()))
}
