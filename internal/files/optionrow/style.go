package optionrow

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/files/sheet"
	"github.com/repricer/repricer/internal/market"
)

// readStyle takes the style from any column that gives it, and refuses two that differ.
func (t *Terms) readStyle(row sheet.Row) (err error) {
	state := func(column string, style engine.Style) {
		if t.StyleStated && t.Style != style {
			err = row.Fail(column, fmt.Errorf("says %v, but another column says %v", style, t.Style))
		}
		t.Style, t.StyleStated = style, true
	}
	if row.Has("style") {
		style, styleErr := row.Style("style")
		if styleErr != nil {
			return fmt.Errorf("%w; if the heading %q means something else, give --column style=", styleErr, row.Heading("style"))
		}
		state("style", style)
	}
	for _, column := range typeColumns {
		if word := row.Word(column); word == "european" || word == "american" {
			style, _ := market.ParseStyle(word)
			state(column, style)
		}
	}
	for _, flag := range [...]struct {
		column     string
		yes, other engine.Style
	}{{"european", engine.European, engine.American}, {"american", engine.American, engine.European}} {
		if yes, isFlag := row.Flag(flag.column); yes {
			state(flag.column, flag.yes)
		} else if isFlag {
			state(flag.column, flag.other)
		}
	}
	return err
}

// styleHeading is one under which a lone E may mean European.
var styleHeading = regexp.MustCompile(`(?i)styl|exer|^a\w*/e`)

// checkUnreadStyle refuses a column that looks like the style, and would be ignored.
func (r *Reader) checkUnreadStyle() error {
	for row := range r.Sample() {
		for heading, text := range row.Unread() {
			isEuropean := strings.EqualFold(text, "european") || strings.EqualFold(text, "e") && styleHeading.MatchString(heading)
			if isEuropean && !r.Has("style") && !r.Chosen("style") {
				return row.Fail(heading, fmt.Errorf("says %s; give --column style=%q if that is the style of exercise, or --column style= if not", text, heading))
			}
		}
	}
	return nil
}
