package paper

import (
	"context"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/repricer/repricer/engine"
)

// strike is the strike of every option in the paper.
const strike = 100

// table is one of the paper's tables, with our figure beside each printed one.
type table struct {
	title    string
	headings []string
	rows     []tableRow
}

type tableRow struct {
	label string
	cells []cell
}

// cell is a figure as the paper prints it, and as it comes out here.
type cell struct {
	printed string
	ours    float64
}

// newRow pairs our figures with printed ones, which are separated by spaces. A
// dash stands for a figure that the paper does not give.
func newRow(label, printed string, ours ...float64) tableRow {
	row := tableRow{label: label}
	for i, figure := range strings.Fields(printed) {
		row.cells = append(row.cells, cell{figure, ours[i]})
	}
	return row
}

// String gives our figure to the same digits as the printed one.
func (c cell) String() string {
	mantissa, _, scientific := strings.Cut(c.printed, "e")
	_, decimals, _ := strings.Cut(mantissa, ".")
	ours := strconv.FormatFloat(c.ours, 'f', len(decimals), 64)
	switch {
	case math.IsNaN(c.ours):
		ours = "diverges"
	case scientific:
		ours = strings.NewReplacer("e-0", "e-", "e+0", "e").Replace(strconv.FormatFloat(c.ours, 'e', len(decimals), 64))
	}
	return fmt.Sprintf("%s (%s)", ours, c.printed)
}

func (t table) write(out io.Writer) error {
	var text strings.Builder
	text.WriteString(strings.Join(t.headings, "\t") + "\n")
	for _, row := range t.rows {
		text.WriteString(row.label)
		for _, c := range row.cells {
			text.WriteString("\t" + c.String())
		}
		text.WriteString("\n")
	}
	columns := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	if _, err := fmt.Fprintf(columns, "\n%s\n\n%s", t.title, text.String()); err != nil {
		return err
	}
	return columns.Flush()
}

// option returns the put at the paper's strike.
func (p put) option(spot float64) engine.Option {
	return engine.Option{Type: engine.Put, Spot: spot, Strike: strike, Rate: p.r, Yield: p.q, Vol: p.vol, Years: p.years}
}

// referencePrices prices options by the engine at its finest.
func referencePrices(options ...engine.Option) ([]float64, error) {
	pricer, err := engine.NewPricer(engine.Settings{Precision: engine.Precise})
	if err != nil {
		return nil, err
	}
	prices := make([]float64, len(options))
	for i, result := range pricer.PriceOnly(nil, options) {
		if result.Err != nil {
			return nil, fmt.Errorf("reference price: %w", result.Err)
		}
		prices[i] = result.Price
	}
	return prices, nil
}

// WriteTables computes and prints the paper's tables, each as soon as it is ready.
func WriteTables(ctx context.Context, out io.Writer) error {
	if _, err := io.WriteString(out, "Each figure is ours, with the paper's in brackets. The strike is 100.\n"); err != nil {
		return err
	}
	ready := func(build func() table) func() (table, error) { return func() (table, error) { return build(), nil } }
	for _, build := range []func() (table, error){
		ready(battauzTable), ready(twoCycleTable), ready(iterationTable),
		ready(juZhongAt8.table), ready(juZhongAt22.table), ready(fixedPointTable),
		positiveSet.table, shortSet.table, longSet.table,
	} {
		if err := ctx.Err(); err != nil {
			return err
		}
		t, err := build()
		if err != nil {
			return err
		}
		if err := t.write(out); err != nil {
			return err
		}
	}
	return nil
}
