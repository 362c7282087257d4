package pricefile

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/repricer/repricer/internal/files/sheet"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/market/listed"
	"github.com/repricer/repricer/internal/text/parse"
)

var newYork = market.DefaultCalendar().Zone()

func (in *inputs) findTime(t title, now time.Time) error {
	in.asOf = in.flags.AsOf
	switch {
	case !in.needsTime():
		in.asOf = cmp.Or(in.asOf, t.time, now)
	case in.Has("as_of"):
		in.noteTimeColumn()
	case !in.asOf.IsZero():
		in.Note("the time is %s, from --as-of", in.asOf.Format(time.RFC3339))
	case !t.time.IsZero():
		in.asOf = t.time
		in.Note("the time is %s, from the title", in.asOf.Format(time.RFC3339))
	case t.timeErr != nil:
		return fmt.Errorf("%w; --as-of gives the time in its place", t.timeErr)
	default:
		in.asOf = now
		in.Note("the file has no time, so it is priced as of now, %s; --as-of gives another", now.Format(time.RFC3339))
	}
	return nil
}

// needsTime reports whether there are dividends by date, or rows without years.
func (in *inputs) needsTime() bool {
	lacksYears := false
	for row := range in.Sample() {
		lacksYears = lacksYears || !row.Has("years")
	}
	return in.dated() || in.flags.Dividends != nil || lacksYears && in.HasExpiry()
}

func (in *inputs) noteTimeColumn() {
	heading := in.Heading("as_of")
	for row := range in.Sample() {
		at, err := in.timeIn(row)
		switch {
		case err != nil:
			continue
		case at.Equal(in.flags.AsOf):
			in.Note("the time is %s, from --as-of", at.Format(time.RFC3339))
		default:
			if text := row.Plain("as_of"); !statesZone(text, row.Format()) {
				in.Note("the time is from the column %s; its first, %s, is taken as %s", heading, text, at.Format(time.RFC3339))
			}
			in.noteFallback("as_of", !in.flags.AsOf.IsZero(), "--as-of")
		}
		return
	}
}

// statesZone reports whether a text is a time of day with its own zone, so that nothing about it is inferred.
func statesZone(text string, format parse.Format) bool {
	format.Zone = parse.Zone{}
	moment, err := format.Time(text)
	return err == nil && !moment.DateOnly && strings.Contains(text, ":")
}

func (r *rowReader) time(cells sheet.Row) (time.Time, error) {
	text := cells.Word("as_of")
	if text != "" {
		text += cells.Word("time_of_day")
	}
	if text == "" && !r.asOf.IsZero() {
		return r.asOf, nil
	}
	if text != r.timeText || text == "" {
		at, err := r.timeIn(cells)
		if err != nil {
			return at, err
		}
		r.timeText, r.lastTime = text, at
	}
	return r.lastTime, nil
}

// timeIn reads the column as_of. Where that has only a date, the flag may give the time of that day.
func (in *inputs) timeIn(cells sheet.Row) (time.Time, error) {
	if !cells.Has("as_of") {
		return time.Time{}, cells.Fail("as_of", errors.New("the value is missing; give --as-of"))
	}
	format := cells.Format()
	// Cboe and optionsDX document these headings as New York's time.
	if heading := strings.ToLower(cells.Heading("as_of")); strings.Contains(heading, "quote_datetime") || strings.Contains(heading, "quote_readtime") {
		format.Zone.Location = cmp.Or(format.Zone.Location, newYork)
	}
	moment, err := format.Time(cells.Plain("as_of"))
	if clock := cells.Plain("time_of_day"); err == nil && moment.DateOnly && parse.IsTimeOfDay(strings.ToLower(clock)) {
		moment, err = format.Time(moment.String() + " " + clock)
	}
	given := in.flags.AsOf
	switch {
	case err != nil && !given.IsZero():
		return given, nil
	case moment.DateOnly && !given.IsZero() && market.DateOf(given.In(newYork)) == market.DateOf(moment.Time):
		return given, nil
	case err != nil:
		return time.Time{}, cells.Fail("as_of", err)
	}
	return instantOf(moment, in.flags.Calendar), nil
}

// instantOf takes a date to mean the stock market's close on it, or the last before it.
func instantOf(moment parse.Moment, calendar market.Calendar) time.Time {
	if !moment.DateOnly {
		return moment.Time
	}
	return calendar.Listed().Expiry(listed.Product{}, moment.Time)
}
