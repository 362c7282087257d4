package market

import (
	"cmp"
	"fmt"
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

// Years is the time from one instant to another, ACT/365.
func Years(from, to time.Time) float64 { return float64(to.Sub(from)) / float64(units.Year) }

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
