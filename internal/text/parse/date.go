package parse

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/repricer/repricer/internal/text/clean"
)

// The years that may be written, within those of Unix time in nanoseconds.
const firstYear, lastYear = 1900, 2260

// The spreadsheet serial numbers that are read as dates: 2000-01-01 to 2099-12-31.
const (
	FirstSerialDate = 36526
	lastSerialDate  = 73050
)

// widestOffset is the most hours by which a zone may differ from UTC.
const widestOffset = 18

// Moment is an instant, or a calendar date.
type Moment struct {
	// Time is the instant, in the offset in which it was written. For a date it is midnight in the Format's zone, or in UTC.
	Time time.Time
	// DateOnly is set for a date, and for midnight without an offset, which is
	// how spreadsheets write a date.
	DateOnly bool
}

// String returns YYYY-MM-DD for a date, and RFC 3339 in UTC for an instant.
func (m Moment) String() string {
	if m.DateOnly {
		return m.Time.Format(time.DateOnly)
	}
	return m.Time.UTC().Format(time.RFC3339Nano)
}

var (
	// clockShape splits lower-case text into date, hour, minute, second, fraction, am or pm, and zone.
	clockShape  = regexp.MustCompile(`^(.+?)(?:t|,? +)([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:[.,]([0-9]{1,9}))?)? *([ap]m)? *(.*)$`)
	offsetShape = regexp.MustCompile(`^(?:utc|gmt)?([-+])([0-9]{1,2})(?::?([0-5][0-9]))?$`)
	stampShape  = regexp.MustCompile(`^([0-9]{5,19})(?:[.,]([0-9]+))?$`)
	weekday     = regexp.MustCompile(`^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]? +`)
	// dateShape is three numbers or words, with the first separator.
	dateShape = regexp.MustCompile(`^([0-9]+|[a-z]+)(?:st|nd|rd|th)?([-/., 年년]*)([0-9]+|[a-z]+)(?:st|nd|rd|th)?[-/., '月월]*([0-9]+)[.日일]?$`)
	dateParts = regexp.MustCompile(`[0-9]+|[a-z]{3,}`)

	errNoDate = errors.New("is not a date or a time; write it like 2027-01-15 or 2027-01-15T16:00:00-05:00")
)

// Time reads a date or an instant: RFC 3339 and its looser spellings, dates in
// any unambiguous order, English month names, YYYYMMDD, spreadsheet serial
// numbers, and Unix time in s, ms, µs or ns.
func (f Format) Time(text string) (Moment, error) {
	if t, err := time.Parse(time.RFC3339Nano, text); err == nil && t.Year() >= firstYear && t.Year() <= lastYear {
		return Moment{Time: t}, nil
	}
	moment, err := f.moment(strings.ToLower(clean.Plain(text)))
	if err != nil {
		return Moment{}, fmt.Errorf("%s %w", clean.Quote(text), err)
	}
	return moment, nil
}

func (f Format) moment(text string) (Moment, error) {
	if stamp := stampShape.FindStringSubmatch(text); stamp != nil && len(stamp[1]) != len("YYYYMMDD") {
		return f.stamp(stamp[1], stamp[2])
	}
	clock := clockShape.FindStringSubmatch(text)
	if clock == nil {
		clock = []string{text, text, "", "", "", "", "", ""}
	}
	day, err := f.date(clock[1])
	if err != nil {
		return Moment{}, err
	}
	hour := atoi(clock[2])
	minute := atoi(clock[3])
	second := atoi(clock[4])
	half := clock[6]
	if hour > 23 || minute > 59 || second > 59 || half != "" && (hour == 0 || hour > 12) {
		return Moment{}, errors.New("has a time of day that does not exist")
	}
	switch half {
	case "am":
		hour %= 12
	case "pm":
		hour = hour%12 + 12
	}
	wall := day.Add(time.Duration((hour*60+minute)*60+second)*time.Second + time.Duration(nanos(clock[5])))
	return f.place(wall, clock[7])
}

// stamp reads a count of days since 1899-12-30, or Unix time.
func (f Format) stamp(whole, fraction string) (Moment, error) {
	count, err := strconv.ParseInt(whole, 10, 64)
	switch {
	case err != nil:
		return Moment{}, errNoDate
	case count >= FirstSerialDate && count <= lastSerialDate:
		millis := math.Round(float64(nanos(fraction)) * 86400 / 1e6)
		day := time.Date(1899, time.December, 30+int(count), 0, 0, 0, 0, time.UTC)
		return f.place(day.Add(time.Duration(millis)*time.Millisecond), "")
	}
	// Each unit covers the years 2001 to 2255.
	for unit := int64(time.Second); unit >= 1; unit /= 1000 {
		if count >= 1e18/unit && count < 9e18/unit {
			return Moment{Time: time.Unix(0, count*unit+nanos(fraction)*unit/int64(time.Second)).UTC()}, nil
		}
	}
	return Moment{}, errNoDate
}

// place turns a wall-clock reading, held as if in UTC, into a Moment.
func (f Format) place(wall time.Time, zone string) (Moment, error) {
	if zone == "z" || zone == "utc" || zone == "gmt" {
		return Moment{Time: wall}, nil
	}
	if zone != "" {
		offset := offsetShape.FindStringSubmatch(zone)
		if offset == nil || atoi(offset[2]) > widestOffset {
			return Moment{}, errors.New("has an unknown or ambiguous zone; write an offset such as -05:00")
		}
		shift := time.Duration(atoi(offset[2])*60+atoi(offset[3])) * time.Minute
		if offset[1] == "+" {
			shift = -shift
		}
		return Moment{Time: wall.Add(shift).In(time.FixedZone("", -int(shift.Seconds())))}, nil
	}
	t := time.Date(wall.Year(), wall.Month(), wall.Day(), wall.Hour(), wall.Minute(), wall.Second(), wall.Nanosecond(), cmp.Or(f.Zone.Location, time.UTC))
	reads := func(t time.Time) bool { return t.Format(time.DateTime) == wall.Format(time.DateTime) }
	switch {
	case wall.Equal(wall.Truncate(24 * time.Hour)):
		if !reads(t) && t.Day() != wall.Day() { // The clocks skip midnight.
			t = t.Add(time.Hour)
		}
		return Moment{Time: t, DateOnly: true}, nil
	case f.Zone.Location == nil:
		return Moment{}, errors.New("is ambiguous: it has no time zone; add Z or an offset such as -05:00, or give --zone")
	case !reads(t) || reads(t.Add(time.Hour)) || reads(t.Add(-time.Hour)):
		return Moment{}, fmt.Errorf("is ambiguous: the clocks change then in %s; add an offset", f.Zone.Location)
	}
	return Moment{Time: t}, nil
}

// splitDate returns the three numbers or words of a date, and its first separator.
func splitDate(text string) (parts [3]string, separator string, ok bool) {
	if len(text) == len("YYYYMMDD") && atoi(text) > 0 && stampShape.MatchString(text) {
		return [3]string{text[:4], text[4:6], text[6:]}, "", true
	}
	text = weekday.ReplaceAllString(text, "")
	shape, found := dateShape.FindStringSubmatch(text), dateParts.FindAllString(text, 4)
	if shape == nil || len(found) != len(parts) {
		return parts, "", false
	}
	return [3]string(found), shape[2], true
}

// date returns midnight UTC of the day that text names.
func (f Format) date(text string) (time.Time, error) {
	parts, separator, ok := splitDate(text)
	if !ok {
		return time.Time{}, errNoDate
	}
	year := parts[2]
	month := parts[1]
	day := parts[0]
	switch {
	case len(parts[0]) == 4 && atoi(parts[0]) > 0:
		year, day = day, year
	case monthNamed(parts[0]) > 0:
		month, day = day, month
	case monthNamed(parts[1]) == 0:
		order, err := f.order(parts, separator)
		if err != nil {
			return time.Time{}, err
		}
		if order == MonthFirst {
			month, day = day, month
		}
	}
	if len(year) == 2 {
		year = "20" + year
	}
	y := atoi(year)
	m := cmp.Or(monthNamed(month), atoi(month))
	d := atoi(day)
	if y < firstYear || y > lastYear || m == 0 || d == 0 {
		return time.Time{}, errNoDate
	}
	t := time.Date(y, time.Month(m), d, 0, 0, 0, 0, time.UTC)
	if int(t.Month()) != m || t.Day() != d {
		return time.Time{}, fmt.Errorf("is not in the calendar: month %d of %d has no day %d", m, y, d)
	}
	return t, nil
}

// order decides which of a date's first two numbers is the day.
func (f Format) order(parts [3]string, separator string) (DateOrder, error) {
	const fix = "write it as YYYY-MM-DD, or give --date-order dmy or --date-order mdy"
	first, second := atoi(parts[0]), atoi(parts[1])
	switch {
	case first == 0 || second == 0:
		return 0, errNoDate
	case f.DateOrder == DayFirst || f.DateOrder == MonthFirst:
		return f.DateOrder, nil
	case separator == "-" && len(parts[2]) == 2:
		return 0, errors.New("is ambiguous: the year may be first or last; " + fix)
	case first > 12 || first == second:
		return DayFirst, nil
	case second > 12:
		return MonthFirst, nil
	case strings.HasPrefix(separator, ".") && f.DateOrder != OrderMixed: // Countries that use dots put the day first.
		return DayFirst, nil
	}
	return 0, fmt.Errorf("is ambiguous: it may be %d %v or %v %d; %s", first, time.Month(second), time.Month(first), second, fix)
}

// OrderShown returns the order that text proves, if it is a date.
func OrderShown(text string) DateOrder {
	text = strings.ToLower(clean.Plain(text))
	if clock := clockShape.FindStringSubmatch(text); clock != nil {
		text = clock[1]
	}
	parts, separator, ok := splitDate(text)
	first, second := atoi(parts[0]), atoi(parts[1])
	if !ok || len(parts[0]) > 2 || max(first, second) <= 12 {
		return 0
	}
	order, _ := Format{}.order(parts, separator) // No order is no evidence.
	return order
}

// monthNamed returns the number of an English month name of three or more letters, or 0.
func monthNamed(word string) int {
	for m := time.January; m <= time.December && len(word) >= 3; m++ {
		if strings.HasPrefix(strings.ToLower(m.String()), word) {
			return int(m)
		}
	}
	return 0
}

// atoi returns 0 for anything but a small number.
func atoi(digits string) int {
	n, err := strconv.ParseInt(digits, 10, 32)
	if err != nil {
		return 0
	}
	return int(n)
}

// nanos returns the digits after a decimal mark in billionths.
func nanos(fraction string) int64 { return int64(atoi((fraction + "000000000")[:9])) }

// Schedule reads date:amount pairs between spaces, or "none". It gives the dates as Moment.String does.
func (f Format) Schedule(text string) (dates []string, amounts []float64, err error) {
	dates, amounts = []string{}, []float64{}
	if strings.EqualFold(text, "none") {
		return dates, amounts, nil
	}
	for pair := range strings.FieldsSeq(pairSpacing.Replace(text)) {
		colon := strings.LastIndexByte(pair, ':')
		if colon < 0 {
			return nil, nil, fmt.Errorf("%s is not a pair of an ex-date and an amount, such as 2027-02-08:0.25", clean.Quote(pair))
		}
		date, dateErr := f.Time(pair[:colon])
		amount, amountErr := f.Number(pair[colon+1:])
		if err := cmp.Or(dateErr, amountErr); err != nil {
			return nil, nil, err
		}
		dates = append(dates, date.String())
		amounts = append(amounts, amount)
	}
	return dates, amounts, nil
}

var timeOfDay = regexp.MustCompile(`^\d\d?:\d\d`)

// IsTimeOfDay reports whether text starts with an hour and a minute, and so has no date.
func IsTimeOfDay(text string) bool { return timeOfDay.MatchString(text) }
