package netcdf

import (
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/cycles"
)

const secondsPerDay = 86400

// clock turns the numbers of a CF time axis into dates.
type clock struct {
	calendar cycles.Calendar
	julian   bool
	epoch    cycles.Date
	day      int     // the epoch's day number
	second   float64 // of the epoch's day
	seconds  float64 // in one unit, or else
	months   float64 // in one unit; if both are 0, numbers spell dates as 20240131.5
}

func isTime(v *variable) bool {
	units := strings.ToLower(v.text("units"))
	return v.numeric() && len(v.Dims) == 1 && (strings.Contains(units, " since ") || strings.HasPrefix(units, "day as %y%m%d"))
}

// newClock reads units such as "hours since 1900-1-1 00:00:0.0". A time zone is
// ignored, so that dates are those of the zone in which the file counts.
func newClock(units, calendar string) (*clock, error) {
	c := &clock{}
	mixed := false // Julian until October 1582, and Gregorian since
	switch strings.ToLower(calendar) {
	case "", "standard", "gregorian":
		mixed = true
	case "proleptic_gregorian":
	case "julian":
		c.julian = true
	case "noleap", "no_leap", "365_day", "365":
		c.calendar = cycles.NoLeap
	case "all_leap", "366_day":
		c.calendar = cycles.AllLeap
	case "360_day", "360":
		c.calendar = cycles.Day360
	default:
		return nil, fda.Invalidf("the calendar %s is none of standard, proleptic_gregorian, julian, noleap, all_leap and 360_day", source.Quote(calendar))
	}
	if strings.HasPrefix(strings.ToLower(units), "day as ") {
		return c, nil
	}
	parts := regexp.MustCompile(`^(\w+) +since +(-?\d{1,4})(?:-(\d\d?)(?:-(\d\d?))?)?(?:[t ]+(\d\d?)(?::(\d\d?)(?::(\d\d?))?)?)?(?:$|[ .z+-]|utc)`).
		FindStringSubmatch(strings.ToLower(units))
	if parts == nil || !c.setUnit(parts[1]) {
		return nil, fda.Invalidf("the time units %s are not of the form \"days since 1950-01-01\"", source.Quote(units))
	}
	field := func(i, otherwise int) int {
		if n, err := strconv.Atoi(parts[i]); err == nil {
			return n
		}
		return otherwise
	}
	c.epoch = cycles.Date{Year: field(2, 0), Month: field(3, 1), Day: field(4, 1)}
	if !c.calendar.Has(c.epoch) {
		return nil, fda.Invalidf("the time units %s count from no day of the calendar", source.Quote(units))
	}
	c.day, c.second = c.calendar.Number(c.epoch), float64(3600*field(5, 0)+60*field(6, 0)+field(7, 0))
	if c.julian || mixed && c.day < cycles.Standard.Number(cycles.Date{Year: 1582, Month: 10, Day: 15}) {
		c.day = julianNumber(c.epoch)
	}
	return c, nil
}

func (c *clock) setUnit(unit string) bool {
	if unit != "s" {
		unit = strings.TrimSuffix(unit, "s")
	}
	c.seconds = map[string]float64{
		"nanosecond": 1e-9, "microsecond": 1e-6, "millisecond": 1e-3, "second": 1, "sec": 1, "s": 1, "minute": 60, "min": 60,
		"hour": 3600, "hr": 3600, "h": 3600, "day": secondsPerDay, "d": secondsPerDay, "week": 7 * secondsPerDay,
	}[unit]
	c.months = map[string]float64{"month": 1, "year": 12}[unit]
	return c.seconds+c.months > 0
}

// moment dates one number of the axis, unless it is far from any real time.
func (c *clock) moment(t float64) (source.Moment, bool) {
	const maxDays = 1e8
	if c.months > 0 {
		months := math.Floor(t*c.months + 0.01)
		if !(math.Abs(months) < maxDays/31) {
			return source.Moment{}, false
		}
		return source.Moment{Day: c.calendar.Number(c.epoch.AddMonths(int(months)))}, true
	}
	if c.seconds == 0 {
		date := cycles.Date{Year: int(t) / 10000, Month: int(t) / 100 % 100, Day: int(t) % 100}
		if !(t > 0 && t < 1e9) || !c.calendar.Has(date) {
			return source.Moment{}, false
		}
		return source.Moment{Day: c.calendar.Number(date), Clock: uint32(secondsPerDay * (t - math.Floor(t)))}, true
	}
	seconds := math.Round(c.second + t*c.seconds)
	days := math.Floor(seconds / secondsPerDay)
	if !(math.Abs(days) < maxDays) {
		return source.Moment{}, false
	}
	m := source.Moment{Day: c.day + int(days), Clock: uint32(seconds - days*secondsPerDay)}
	if c.julian {
		// Dates keep their Julian names. A leap day that only they have joins the day before.
		date := julianDate(m.Day)
		if !cycles.Standard.Has(date) {
			date.Day, m.Clock = 28, m.Clock+secondsPerDay
		}
		m.Day = cycles.Standard.Number(date)
	}
	return m, true
}

// julianNumber returns the standard day number of a Julian date. The two calendars
// name days alike from March 200 to February 300, and four Julian years have 1461 days.
func julianNumber(d cycles.Date) int {
	leaps := int(math.Floor(float64(d.Year-204) / 4))
	d.Year -= 4 * leaps
	return cycles.Standard.Number(d) + 1461*leaps
}

// julianDate is the inverse of julianNumber.
func julianDate(day int) cycles.Date {
	leaps := int(math.Floor(float64(day-cycles.Standard.Number(cycles.Date{Year: 204, Month: 1, Day: 1})) / 1461))
	d := cycles.Standard.Date(day - 1461*leaps)
	d.Year += 4 * leaps
	return d
}
