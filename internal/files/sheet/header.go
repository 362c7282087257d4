package sheet

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/text/clean"
)

// column is where a row has one of its values.
type column struct {
	reading
	index  int
	sparse bool
}

// view is the columns of one option in a row: of the only one, or of the call or the put.
type view struct {
	side    engine.Type
	columns map[string]column
}

type header struct {
	line      int
	separator byte
	cells     []string
	// views has one entry, or two if a row has a call and a put.
	views []view
	// unread has the index of each heading that is not known.
	unread []int
	// tag is the first cell of the table's lines, in a statement that starts each with its section.
	tag     string
	foreign bool
	missing []string
	err     error
}

func (h *header) has(name string) bool {
	_, ok := h.views[0].columns[name]
	return ok
}

func (h *header) heading(v *view, column string) string {
	if at, ok := v.columns[column]; ok {
		return strings.TrimSpace(clean.Plain(h.cells[at.index]))
	}
	return ""
}

// known is how many columns it has.
func (h *header) known() int { return len(h.views[0].columns) }

// fits reports whether it heads a table of the layout.
func (h *header) fits() bool { return len(h.missing) == 0 && !h.foreign }

// nearlyFits reports whether a table of a statement lacks just one of several columns. To pass over it could lose rows.
func (v *vocabulary) nearlyFits(h *header) bool {
	return v.Sections && len(v.Required) > 2 && len(h.missing) == 1 && !h.foreign && looksLikeHeader(h.cells)
}

// lack names the columns that are missing, or is nil.
func (h *header) lack() error {
	if len(h.missing) == 0 {
		return nil
	}
	return errors.New("the header has no column " + listChoices(h.missing) + "; --column NAME=HEADING maps another heading")
}

// listChoices names the first few of each choice of columns.
func listChoices(choices []string) string {
	const most = 3
	var list []string
	for _, choice := range choices {
		names := strings.Split(choice, "|")
		list = append(list, strings.Join(names[:min(len(names), most)], " or "))
	}
	return strings.Join(list, ", ")
}

func isTagged(cells []string, kind string) bool {
	return len(cells) > 2 && strings.EqualFold(cells[1], kind)
}

// match reads cells as if they were a header. The line above may say on which side the calls are.
func (v *vocabulary) match(cells []string, above string) *header {
	h := &header{cells: cells}
	found := map[string][]column{}
	for i, cell := range cells[:min(len(cells), maxColumns)] {
		if len(cell) > maxHeadingBytes {
			continue
		}
		if r, known := v.read(cell); known {
			found[r.name] = append(found[r.name], column{r, i, slices.Contains(v.Sparse, r.name)})
		} else {
			h.unread = append(h.unread, i)
		}
		key := squash(cell)
		h.foreign = h.foreign || slices.ContainsFunc(v.Foreign, func(heading string) bool { return squash(heading) == key })
	}
	if v.Tag != "" && isTagged(cells, "Header") {
		h.tag = cells[0]
		h.foreign = !strings.HasSuffix(squash(h.tag), squash(v.Tag))
	}
	h.views = []view{{}}
	if v.markSides(found, above) {
		h.views = []view{{side: engine.Call}, {side: engine.Put}}
	}
	for i := range h.views {
		h.views[i].columns = v.choose(h, found, h.views[i].side)
	}
	for _, choice := range v.Required {
		if !slices.ContainsFunc(strings.Split(choice, "|"), h.has) {
			h.missing = append(h.missing, choice)
		}
	}
	return h
}

// choose gives each column its best heading on one side.
func (v *vocabulary) choose(h *header, found map[string][]column, side engine.Type) map[string]column {
	columns := map[string]column{}
	for _, name := range slices.Sorted(maps.Keys(found)) {
		rivals := best(slices.DeleteFunc(slices.Clone(found[name]), func(c column) bool { return c.side != 0 && c.side != side }))
		if len(rivals) == 0 {
			continue
		}
		columns[name] = rivals[0]
		if len(rivals) > 1 && !slices.Contains(v.Hints, name) {
			h.err = fmt.Errorf("columns %d and %d both give %s; rename or remove one", rivals[0].index+1, rivals[1].index+1, name)
		}
	}
	return columns
}

// best returns the columns of the lowest rank.
func best(columns []column) (lowest []column) {
	for _, c := range columns {
		switch {
		case len(lowest) == 0 || c.rank < lowest[0].rank:
			lowest = []column{c}
		case c.rank == lowest[0].rank:
			lowest = append(lowest, c)
		}
	}
	return lowest
}

var (
	callsFirst = regexp.MustCompile(`(?i)^\W*calls?\b[^\d]*\bputs?\b`)
	putsFirst  = regexp.MustCompile(`(?i)^\W*puts?\b[^\d]*\bcalls?\b`)
)

// markSides reports whether a row has both a call and a put. It then gives a side to each heading that stands twice.
func (v *vocabulary) markSides(found map[string][]column, above string) bool {
	if len(found["type"])+len(found["call_put"]) == 1 {
		return false
	}
	left, paired := v.leftSide(found, above)
	if !paired {
		return false
	}
	for name, columns := range found {
		if twins := best(columns); len(twins) == 2 && twins[0].side == 0 && twins[1].side == 0 {
			twins[0].side = left
			twins[1].side = engine.Call + engine.Put - left
			found[name] = twins
		}
	}
	return true
}

// leftSide goes by the headings, then by the line above, and then by the custom that calls are left of the strike.
func (v *vocabulary) leftSide(found map[string][]column, above string) (left engine.Type, paired bool) {
	twice, aroundStrike := false, false
	for _, name := range v.Paired {
		twins := best(found[name])
		if len(twins) != 2 {
			continue
		}
		if twins[0].side != 0 && twins[1].side != 0 && twins[0].side != twins[1].side {
			return twins[0].side, true
		}
		twice = true
		aroundStrike = aroundStrike || slices.ContainsFunc(found["strike"], func(c column) bool {
			return twins[0].index < c.index && c.index < twins[1].index
		})
	}
	if putsFirst.MatchString(above) {
		return engine.Put, twice
	}
	return engine.Call, aroundStrike || twice && callsFirst.MatchString(above)
}

// checkChosen refuses a header that lacks a heading which the user has named.
func (v *vocabulary) checkChosen(h *header) error {
	for _, name := range slices.Sorted(maps.Keys(v.chosen)) {
		if heading := v.chosen[name]; squash(heading) != "" && !h.has(name) {
			return fmt.Errorf("--column %s: the header has no heading %s", name, clean.Quote(heading))
		}
	}
	return nil
}
