package parse

import (
	"cmp"
	"errors"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/repricer/repricer/internal/text/clean"
)

var (
	proseClock     = regexp.MustCompile(`(?:^|[^\d:])(\d\d?:\d\d(?::\d\d)?) ?(?:([ap])\.? ?m\b\.?)?`)
	proseZone      = regexp.MustCompile(`(?:utc|gmt)(?:[-+]\d\d?(?::?\d\d)?)?|\b(?:[ecmp][sd]?t|cest|z)\b`)
	proseDateLabel = regexp.MustCompile(`^date\b|\bas of\b`)
	proseISO       = regexp.MustCompile(`\d{4}-\d\d-\d\dt\d\d:\d\d:\d\d[\d.]*(?:z|[-+]\d\d:\d\d)`)

	proseNumericDate = regexp.MustCompile(`(\d{1,4})(?:[-/.年년] ?)(\d\d?)(?:[-/.月월] ?)(\d{1,4})`)
	proseWordDates   = [...]*regexp.Regexp{
		regexp.MustCompile(`(?P<month>\pL{3,})\.?[- ](?P<day>\d\d?),?[- ](?P<year>\d{4})`),
		regexp.MustCompile(`(?P<day>\d\d?)\.?[- ](?:de )?(?P<month>\pL{3,})\.?,?[- ](?:de )?(?P<year>\d{4})`),
	}
)

// proseZones are the abbreviations of US vendors.
var proseZones = map[string]string{
	"est": "-05", "edt": "-04", "cst": "-06", "cdt": "-05", "mst": "-07", "mdt": "-06", "pst": "-08", "pdt": "-07", "cest": "+02",
	"et": "America/New_York", "ct": "America/Chicago", "mt": "America/Denver", "pt": "America/Los_Angeles",
}

// monthStems start the months' names in English, French, German, Spanish, Italian, Portuguese, Dutch and Russian.
var monthStems = [...]string{
	"jan ene gen янв", "feb fév fev фев", "mar mär maa мар", "apr avr abr апр", "may mai mag mei мая", "jun juin giu июн",
	"jul juil lug июл", "aug aoû ago авг", "sep set сен", "oct okt ott out окт", "nov ноя", "dec déc dez dic дек",
}

// TimeInProse finds a time in a line of a US vendor's title: a date, a time of day and a zone, in any
// order and in several languages. A date alone is found only after "as of" or a leading "date".
func TimeInProse(text string, fallback Zone) (moment Moment, found bool, err error) {
	text = strings.ToLower(clean.Plain(text))
	if at, err := time.Parse(time.RFC3339, strings.ToUpper(proseISO.FindString(text))); err == nil {
		return Moment{Time: at}, true, nil
	}
	format := Format{DateOrder: MonthFirst, Zone: fallback}
	zone := proseZone.FindString(text)
	zone = cmp.Or(proseZones[zone], zone)
	if strings.Contains(zone, "/") {
		err = format.Zone.UnmarshalText([]byte(zone))
		zone = ""
	}
	text = proseZone.ReplaceAllString(text, " ")
	clock := proseClock.FindStringSubmatch(text)
	if clock == nil {
		moment, err := format.Time(dateInProse(text))
		return moment, err == nil && proseDateLabel.MatchString(text), nil
	}
	date := dateInProse(strings.Replace(text, clock[1], " ", 1))
	switch {
	case date == "":
		return Moment{}, true, errors.New("has no date that can be read")
	case zone == "" && format.Zone.Location == nil:
		return Moment{}, true, errors.New("has no time zone, which --zone gives")
	case clock[2] != "":
		clock[1] += clock[2] + "m"
	}
	moment, timeErr := format.Time(date + " " + clock[1] + " " + zone)
	return moment, true, cmp.Or(err, timeErr)
}

// dateInProse returns a date that Format.Time reads, or "".
func dateInProse(text string) string {
	if parts := proseNumericDate.FindStringSubmatch(text); parts != nil {
		if len(parts[1]) != len("YYYY") && strings.Contains(parts[0], ".") { // with dots, the day is first
			parts[1], parts[2] = parts[2], parts[1]
		}
		return strings.Join(parts[1:], "/")
	}
	for _, shape := range proseWordDates {
		for _, parts := range shape.FindAllStringSubmatch(text, -1) {
			part := func(name string) string { return parts[shape.SubexpIndex(name)] }
			if month := monthInProse(part("month")); month != 0 {
				return month.String() + " " + part("day") + " " + part("year")
			}
		}
	}
	return ""
}

func monthInProse(word string) time.Month {
	return time.Month(1 + slices.IndexFunc(monthStems[:], func(stems string) bool {
		return slices.ContainsFunc(strings.Fields(stems), func(stem string) bool { return strings.HasPrefix(word, stem) })
	}))
}
