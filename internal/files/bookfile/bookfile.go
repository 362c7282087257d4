// Package bookfile reads and writes a book of options. A vendor's chain or a broker's positions will do for one.
package bookfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/repricer/repricer/internal/files/optionrow"
	"github.com/repricer/repricer/internal/files/positionfile"
	"github.com/repricer/repricer/internal/files/sheet"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/stream/client"
)

// The limits that keep memory bounded.
const (
	maxOptions = 5_000_000
	maxFailed  = 100_000
	maxFaults  = 50
)

var layout = sheet.Layout{
	Names:    []string{"curve"},
	Values:   []string{"vol_source", "publish"},
	Hints:    []string{"bid", "ask", "quantity", "asset"},
	Required: []string{optionrow.Naming + "|root|strike"},
	Aliases: map[string]string{
		"curve":    "currency ccy",
		"quantity": positionfile.QuantityHeadings + " position",
		"asset":    positionfile.AssetHeadings,
	},
	Bare: "symbol",
}

// Book is the content of one file.
type Book struct {
	Options []client.Option
	// Lines gives each option's line in the file, by id.
	Lines map[string]int
	// Faults has an error for each of the first rows that are not in Options. Failed counts them all.
	Faults []error
	Failed int
	// Notes say what was inferred about the file.
	Notes []string
}

// Fail notes a bad row.
func (b *Book) Fail(err error) {
	b.Failed++
	if len(b.Faults) < maxFaults {
		b.Faults = append(b.Faults, err)
	}
}

// Err joins the faults, or is nil.
func (b *Book) Err() error {
	if more := b.Failed - len(b.Faults); more > 0 {
		return errors.Join(errors.Join(b.Faults...), fmt.Errorf("and %d more bad rows", more))
	}
	return errors.Join(b.Faults...)
}

// reader builds a Book.
type reader struct {
	*optionrow.Reader
	book Book
	// index gives each option's place in the book, by id.
	index map[string]int
	// isAccount is set once a table has had quantities. Such a file also lists shares and cash, which others counts.
	isAccount bool
	others    int
}

// Read reads a table of options, or a bare list of their symbols. The error is
// for a file that cannot be read at all.
func Read(file optionrow.Source) (*Book, error) {
	rows, err := optionrow.Open(file, layout)
	if err != nil {
		return nil, err
	}
	rows.IndexStyles = rows.Has("bid") || rows.Has("quantity") // a book of one's own states them
	r := reader{Reader: rows, book: Book{Lines: map[string]int{}}, index: map[string]int{}}
	for len(r.index) <= maxOptions {
		row, err := rows.Next()
		if errors.Is(err, io.EOF) {
			return r.finish(), nil
		} else if err != nil {
			return nil, err
		}
		if err := r.take(row); err != nil {
			r.book.Fail(err)
		}
		if r.book.Failed+r.others > maxFailed {
			return nil, errors.Join(fmt.Errorf("more than %d rows are not options", maxFailed), r.book.Err())
		}
	}
	return nil, fmt.Errorf("the file has more than %d options", maxOptions)
}

func (r *reader) finish() *Book {
	if r.others > 0 {
		r.Note("rows that are not listed options were left out: %d", r.others)
	}
	r.book.Notes = r.Notes()
	return &r.book
}

func (r *reader) take(row sheet.Row) error {
	names, err := r.Names(row)
	r.isAccount = r.isAccount || row.Heading("quantity") != ""
	if r.isAccount && !positionfile.IsOption(row, &names) && (err == nil || positionfile.IsBalance(row, &names)) {
		r.others++
		return nil
	}
	if err != nil {
		return err
	}
	option, err := r.option(row, names)
	if err != nil {
		return err
	}
	if earlier, repeated := r.index[option.ID]; repeated {
		if r.book.Options[earlier] != option {
			return row.Fail("id", fmt.Errorf("%q has other terms on line %d", option.ID, r.book.Lines[option.ID]))
		}
		return nil
	}
	r.index[option.ID] = len(r.book.Options)
	r.book.Lines[option.ID] = row.Line
	r.book.Options = append(r.book.Options, option)
	return nil
}

func (r *reader) option(row sheet.Row, names optionrow.Names) (client.Option, error) {
	terms, err := r.Terms(row, names)
	if err != nil {
		return client.Option{}, err
	}
	o := terms.Option()
	o.VolSource = client.VolSource(row.Choice("vol_source", "feed", "premium", "fit"))
	o.Publish = client.Publish(row.Choice("publish", "both", "chain", "option"))
	o.Curve, err = row.Text("curve")
	_, publishErr := market.ParsePublish(string(o.Publish))
	err = cmp.Or(err, row.Fail("publish", publishErr), r.CheckStandard(row, &terms))
	switch {
	case terms.Listed && o.Underlying == "": // the service has it from the product table
		return o, err
	case o.Underlying == "":
		return o, row.Fail("underlying", errors.New("underlying is missing; fill the column, or give --underlying"))
	}
	return o, cmp.Or(err, row.Fail("underlying", market.CheckName("underlying", o.Underlying)))
}
