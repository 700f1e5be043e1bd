package typed

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
	_ "time/tzdata" // a file names its zone, and the machine may have no database of them

	"github.com/apache/arrow/go/v17/arrow"
)

// zoneNamed returns a zone by its name in the tz database, or by an offset such as +01:00.
func zoneNamed(name string) (*time.Location, error) {
	zone, err := (&arrow.TimestampType{TimeZone: name}).GetZone()
	if err != nil {
		return nil, fmt.Errorf("the time zone %q is unknown; save the times in UTC", name)
	}
	return zone, nil
}

// spellInstant gives the date and time in a zone.
func spellInstant(t time.Time, zone *time.Location) string {
	return t.In(zone).Format(time.RFC3339Nano)
}

// extensionPeriod returns the frequency of a field that holds pandas' periods, or "".
func extensionPeriod(field arrow.Field) string {
	if name, _ := field.Metadata.GetValue("ARROW:extension:name"); name != "pandas.period" {
		return ""
	}
	settings, _ := field.Metadata.GetValue("ARROW:extension:metadata")
	if parts := regexp.MustCompile(`"freq": *"([^"]+)"`).FindStringSubmatch(settings); parts != nil {
		return parts[1]
	}
	return "unknown"
}

// periodSpeller returns how to spell the start of pandas' periods of a frequency,
// such as M or W-SUN. They count from January 1970; week 1 of W-SUN ends on its 4th.
func periodSpeller(frequency string) (func(ordinal int64) string, error) {
	unit, anchor, _ := strings.Cut(strings.TrimLeft(frequency, "0123456789"), "-")
	// Quarters and years are named for the year in which they end, by default in December.
	lastMonth := slices.Index(strings.Fields("DEC NOV OCT SEP AUG JUL JUN MAY APR MAR FEB JAN"), anchor)
	months := func(length int64) func(int64) string {
		return func(ordinal int64) string {
			return time.Date(1970, time.Month(1+ordinal*length-int64(max(lastMonth, 0))), 1, 0, 0, 0, 0, time.UTC).Format("2006-01")
		}
	}
	seconds := func(length, start int64) func(int64) string {
		return func(ordinal int64) string {
			return strings.TrimSuffix(time.Unix(start+ordinal*length, 0).UTC().Format(time.DateTime), " 00:00:00")
		}
	}
	switch unit {
	case "Y", "A", "YE":
		return months(12), nil
	case "Q", "QE":
		return months(3), nil
	case "M", "ME":
		return months(1), nil
	case "W":
		lastDay := int64(max(slices.Index(strings.Fields("SUN MON TUE WED THU FRI SAT"), anchor), 0))
		return seconds(7*secondsPerDay, (lastDay-10)*secondsPerDay), nil
	case "D":
		return seconds(secondsPerDay, 0), nil
	case "h", "H":
		return seconds(3600, 0), nil
	case "min", "T":
		return seconds(60, 0), nil
	case "s", "S":
		return seconds(1, 0), nil
	}
	return nil, fmt.Errorf("pandas' periods of frequency %q are not read; convert them with to_timestamp()", frequency)
}

const secondsPerDay = 86400
