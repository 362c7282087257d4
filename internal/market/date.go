package market

import (
	"fmt"
	"strings"
	"time"
	_ "time/tzdata" // expiries must not depend on the host's zone files

	"github.com/repricer/repricer/internal/market/listed"
)

const compactDate = "20060102"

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

// ParseDay reads YYYY-MM-DD or YYYYMMDD.
func ParseDay(text string) (Date, error) {
	for _, layout := range [...]string{time.DateOnly, compactDate} {
		if day, err := time.Parse(layout, strings.TrimSpace(text)); err == nil {
			return DateOf(day), nil
		}
	}
	return 0, fmt.Errorf("%.40q is not a date such as 2027-01-15", text)
}

// String returns YYYYMMDD.
func (d Date) String() string { return fmt.Sprintf("%08d", int32(d)) }

// ISO returns YYYY-MM-DD.
func (d Date) ISO() string { return d.Day().Format(time.DateOnly) }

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
