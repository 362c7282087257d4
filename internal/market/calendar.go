package market

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"
	_ "time/tzdata" // expiries must not depend on the host's zone files

	"github.com/repricer/repricer/internal/market/listed"
	"github.com/repricer/repricer/internal/num/units"
)

// When an option that gives only a date expires, unless configured otherwise.
const (
	DefaultExpiryTime = "16:00"
	DefaultZone       = "America/New_York"
)

const compactDate = "20060102"

// Years is the time from one instant to another, ACT/365.
func Years(from, to time.Time) float64 { return float64(to.Sub(from)) / float64(units.Year) }

// Date is a calendar day as the number YYYYMMDD.
type Date int32

// DateOf returns the day of an instant in the instant's own zone.
func DateOf(t time.Time) Date {
	y, m, d := t.Date()
	return Date(y*10000 + int(m)*100 + d)
}

// ParseDate reads YYYYMMDD.
func ParseDate(text string) (Date, error) {
	day, err := time.Parse(compactDate, text)
	if err != nil {
		return 0, fmt.Errorf("%.40q is not a date in the form YYYYMMDD", text)
	}
	return DateOf(day), nil
}

// String returns YYYYMMDD.
func (d Date) String() string { return fmt.Sprintf("%08d", int32(d)) }

// Day returns midnight of the date in UTC.
func (d Date) Day() time.Time {
	return time.Date(int(d/10000), time.Month(d/100%100), int(d%100), 0, 0, 0, 0, time.UTC)
}

// at returns a time of day on the date. Some zones skip midnight when summer time starts, and that day starts at 01:00.
func (d Date) at(hour, minute, second int, zone *time.Location) time.Time {
	year, month, day := d.Day().Date()
	t := time.Date(year, month, day, hour, minute, second, 0, zone)
	if DateOf(t) < d {
		return t.Add(time.Hour)
	}
	return t
}

// LastTradingDay is the date itself, or the last before it on which the US market opens, by the shipped calendar.
func (d Date) LastTradingDay() Date {
	return DateOf(listed.Shipped().Expiry(listed.Product{}, d.Day()))
}

// ISO returns YYYY-MM-DD.
func (d Date) ISO() string { return d.Day().Format(time.DateOnly) }

// ParseDay reads YYYY-MM-DD or YYYYMMDD.
func ParseDay(text string) (Date, error) {
	for _, layout := range [...]string{time.DateOnly, compactDate} {
		if day, err := time.Parse(layout, strings.TrimSpace(text)); err == nil {
			return DateOf(day), nil
		}
	}
	return 0, fmt.Errorf("%.40q is not a date such as 2027-01-15", text)
}

// CalendarName says by which exchange's days an option ends.
type CalendarName uint8

// The calendars.
const (
	// CalendarOfID is CalendarUS if the option's id is an OCC symbol, and otherwise NoCalendar.
	CalendarOfID CalendarName = iota
	NoCalendar
	CalendarUS
)

var calendarNames = []string{"none", "us"}

func (n CalendarName) String() string { return calendarNames[max(n, NoCalendar)-NoCalendar] }

// ParseCalendarName reads "us" or "none".
func ParseCalendarName(text string) (CalendarName, error) {
	name, err := parseName[CalendarName]("calendar", text, calendarNames)
	return NoCalendar + name, err
}

// DefaultCalendarOf is what CalendarOfID means for an id.
func DefaultCalendarOf(id string) CalendarName {
	if _, isOCC, err := listed.ParseOCC(id); isOCC && err == nil {
		return CalendarUS
	}
	return NoCalendar
}

// Calendar turns dates into instants. The zero value is midnight in UTC, with the shipped exchange.
type Calendar struct {
	// Default is the calendar of options that neither name one nor have an OCC symbol.
	Default CalendarName
	// TimeGiven is set if the user chose the time of day. It then goes before the exchange's.
	TimeGiven bool
	// Exchange, if not nil, takes the place of the shipped one.
	Exchange *listed.Exchange

	zone                 *time.Location
	hour, minute, second int
}

// Zone is that of its dates, or nil for UTC.
func (c Calendar) Zone() *time.Location { return c.zone }

// Listed returns the exchange's calendar and products.
func (c Calendar) Listed() *listed.Exchange {
	if c.Exchange == nil {
		return listed.Shipped()
	}
	return c.Exchange
}

// NewCalendar takes the time of day at which options expire, HH:MM or
// HH:MM:SS, and an IANA zone name.
func NewCalendar(expiryTime, zone string) (Calendar, error) {
	clock, err := time.Parse("15:04", expiryTime)
	if err != nil {
		clock, err = time.Parse(time.TimeOnly, expiryTime)
	}
	if err != nil {
		return Calendar{}, fmt.Errorf("expiry time %q is not a time of day such as %s", expiryTime, DefaultExpiryTime)
	}
	location, err := time.LoadLocation(zone)
	if err != nil || zone == "" {
		return Calendar{}, fmt.Errorf("time zone %q is not an IANA name such as %s", zone, DefaultZone)
	}
	return Calendar{zone: location, hour: clock.Hour(), minute: clock.Minute(), second: clock.Second()}, nil
}

// DefaultCalendar is DefaultExpiryTime in DefaultZone.
func DefaultCalendar() Calendar {
	calendar, err := NewCalendar(DefaultExpiryTime, DefaultZone)
	if err != nil {
		panic(err) // the zone data is embedded
	}
	return calendar
}

// Expiry reads an RFC 3339 instant, or a date (YYYY-MM-DD or YYYYMMDD), which
// takes the calendar's time and zone.
func (c Calendar) Expiry(text string) (time.Time, error) {
	return c.instant(text, c.hour, c.minute, c.second)
}

// TradingDay returns when the day of an instant closes, and the midnight that starts the next day of trading.
// Without a calendar, trading is from Monday to Friday, up to the time at which options expire.
func (c Calendar) TradingDay(name CalendarName, at time.Time) (closes, next time.Time) {
	zone := cmp.Or(c.zone, time.UTC)
	closeOn := func(day time.Time) (time.Time, bool) {
		weekend := day.Weekday() == time.Saturday || day.Weekday() == time.Sunday
		return DateOf(day).at(c.hour, c.minute, c.second, zone), !weekend
	}
	if name == CalendarUS {
		zone, closeOn = c.Listed().Zone(), c.Listed().Close
	}
	day := DateOf(at.In(zone)).Day() // in UTC, where every day has a midnight
	closes, open := closeOn(day)
	if !open {
		closes = DateOf(day).at(0, 0, 0, zone)
	}
	for {
		day = day.AddDate(0, 0, 1)
		if _, open := closeOn(day); open {
			return closes, DateOf(day).at(0, 0, 0, zone)
		}
	}
}

// ExDate reads an RFC 3339 instant, or a date, which takes effect when that day
// starts in the calendar's zone: after the last close with the dividend, and
// before the first open without it.
func (c Calendar) ExDate(text string) (time.Time, error) { return c.instant(text, 0, 0, 0) }

func (c Calendar) instant(text string, hour, minute, second int) (time.Time, error) {
	text = strings.TrimSpace(text)
	if t, ok := parseInstant(text); ok {
		return t, nil
	}
	if day, err := ParseDay(text); err == nil {
		return day.at(hour, minute, second, cmp.Or(c.zone, time.UTC)), nil
	}
	return time.Time{}, fmt.Errorf("%.40q is neither a date (2027-01-15) nor an RFC 3339 time with a zone (2027-01-15T16:00:00-05:00)", text)
}

// UnixTime reads a count of seconds, milliseconds, microseconds or nanoseconds
// since 1970. Its size tells the unit, without doubt from 1973 to 2262.
func UnixTime(count int64) (time.Time, error) {
	switch {
	case count <= 0:
		return time.Time{}, fmt.Errorf("ts %d is not a positive Unix time", count)
	case count < 1e11:
		return time.Unix(count, 0), nil
	case count < 1e14:
		return time.UnixMilli(count), nil
	case count < 1e17:
		return time.UnixMicro(count), nil
	default:
		return time.Unix(0, count), nil
	}
}

// UnixTimeFloat is UnixTime for a count that may have a fraction.
func UnixTimeFloat(count float64) (time.Time, error) {
	if !(count >= 1 && count < math.MaxInt64) {
		return time.Time{}, fmt.Errorf("ts %v is not a Unix time", count)
	}
	whole, fraction := math.Modf(count)
	t, err := UnixTime(int64(whole))
	unit := time.Second
	for limit := 1e11; count >= limit && unit > 1; limit *= 1000 {
		unit /= 1000
	}
	return t.Add(time.Duration(math.Round(fraction * float64(unit)))), err
}

// ParseTime reads a tick's ts in RFC 3339.
func ParseTime(text string) (time.Time, error) {
	t, ok := parseInstant(text)
	if !ok {
		return time.Time{}, fmt.Errorf("ts %.40q is not an RFC 3339 time with a zone", text)
	}
	if t.Unix() <= 0 {
		return time.Time{}, errBefore1970
	}
	return t, nil
}

// parseInstant reads RFC 3339, also with a space for its T, or an offset such as +0000 or +00.
func parseInstant(text string) (time.Time, bool) {
	const dateBytes = len(time.DateOnly)
	if len(text) <= dateBytes {
		return time.Time{}, false
	}
	text = strings.ToUpper(text)
	if text[dateBytes] == ' ' {
		text = text[:dateBytes] + "T" + strings.ReplaceAll(text[dateBytes+1:], " ", "")
	}
	for _, layout := range [...]string{time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05Z07"} {
		if t, err := time.Parse(layout, text); err == nil {
			return t, true
		}
	}
	return time.Time{}, false
}

var errBefore1970 = errors.New("ts is not after 1970")
