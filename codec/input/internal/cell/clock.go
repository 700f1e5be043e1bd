package cell

import (
	"strconv"
	"strings"
)

// ParseClock reads a time of day in hours: 13:45, 13:45:10.5 or 1:45 PM. A zone
// after it is passed over, and an elapsed time may be more than 24 hours.
func ParseClock(s string) (hours float64, ok bool) {
	if strings.IndexByte(s, ':') < 1 {
		return 0, false
	}
	suffix := strings.TrimLeft(s, "0123456789:.")
	parts := strings.Split(s[:len(s)-len(suffix)], ":")
	if len(parts) < 2 || len(parts) > 3 || len(parts[0]) > 4 {
		return 0, false
	}
	seconds := 0.0
	for k, part := range parts {
		v, err := strconv.ParseFloat(part, 64)
		whole, _, fractional := strings.Cut(part, ".")
		if err != nil || k > 0 && (len(whole) != 2 || v > 60) || fractional && k < len(parts)-1 {
			return 0, false
		}
		seconds += v * [...]float64{3600, 60, 1}[k]
	}
	return withSuffix(seconds/3600, strings.TrimSpace(suffix))
}

// withSuffix applies AM or PM, and checks that anything else looks like a zone.
func withSuffix(hours float64, suffix string) (float64, bool) {
	half, zone, _ := strings.Cut(suffix, " ")
	switch half = strings.ToUpper(strings.ReplaceAll(half, ".", "")); {
	case half != "AM" && half != "PM":
		zone = suffix
	case hours >= 13:
		return 0, false
	case half == "AM" && hours >= 12:
		hours -= 12
	case half == "PM" && hours < 12:
		hours += 12
	}
	const longestZone = len("+01:00 CEST")
	return hours, len(zone) <= longestZone && strings.Trim(zone, "+-: 0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ") == "" &&
		(zone == "" || zone[0] < '0' || zone[0] > '9')
}
