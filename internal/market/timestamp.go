package market

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"time"
	_ "time/tzdata" // expiries must not depend on the host's zone files
)

var errBefore1970 = errors.New("ts is not after 1970")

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
