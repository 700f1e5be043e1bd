package cf

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/cycles"
)

const (
	secondsPerDay = 86400
	// maxDays keeps day numbers far from overflow. No record is a thousandth as long.
	maxDays = 1e8
)

// The forms of units, in lower case.
var (
	epochUnits = regexp.MustCompile(`^(\w+) +(?:since|after|from|ref) +(.*)$`)
	// bareUnits name no epoch, so that the numbers must spell dates or years.
	bareUnits = regexp.MustCompile(`^(|1|none|date|yyyymm(dd)?|(decimal[ _]|fractional[ _]|calendar[ _])?(years?|yrs?)([ _]?(a\.?d\.?|c\.?e\.?))?)$`)
	// epochForms give a year, a month, a day and then the rest. They are compiled on
	// first use, which most commands never come to.
	epochForms = sync.OnceValue(func() []*regexp.Regexp {
		return []*regexp.Regexp{
			regexp.MustCompile(`^(?P<d>\d\d?)[- ](?P<m>[a-z]{3,9})[- ](?P<y>\d{3,4})(?P<rest>$|\D.*)`),
			regexp.MustCompile(`^(?P<y>-?\d{1,6})-(?P<m>\d\d?|[a-z]{3,9})-(?P<d>\d\d?)(?P<rest>$|\D.*)`),
			regexp.MustCompile(`^(?P<y>\d{4})[/. ](?P<m>\d\d?|[a-z]{3,9})[/. ](?P<d>\d\d?)(?P<rest>$|[^\d:].*)`),
			regexp.MustCompile(`^(?P<y>\d{4})(?P<m>\d\d)(?P<d>\d\d)(?P<rest>$|\D.*)`),
			regexp.MustCompile(`^(?P<y>-?\d{1,4})(?:-(?P<m>\d\d?|[a-z]{3,9}))?(?P<rest>$|[t ]\d\d?:.*| ?(?:utc|z|a\.?d\.?)$)`),
		}
	})
	timeOfDay = regexp.MustCompile(`^[t_ ]+(\d\d?)(?::?(\d\d?)(?::?(\d\d?(?:\.\d*)?))?)?`)
)

// gregorianStart is the number of 15 October 1582, before which the standard
// calendar is the Julian one.
var gregorianStart = cycles.Standard.Number(cycles.Date{Year: 1582, Month: 10, Day: 15})

// clock turns the numbers of a time axis into dates, by section 4.4 of the conventions.
type clock struct {
	units       string // for the user
	calendar    cycles.Calendar
	julianUntil int // days before this one have Julian names
	moment      func(t float64) (source.Moment, bool)
}

// newClock reads units such as "hours since 1900-1-1 00:00:0.0". Dates are those
// of the time zone in which the file counts. If the units name no epoch, the
// times themselves must show what they are.
func newClock(units, calendar string, times []float64) (*clock, error) {
	c := &clock{units: units, julianUntil: math.MinInt}
	switch strings.ToLower(calendar) {
	case "", "standard", "gregorian":
		c.julianUntil = gregorianStart
	case "proleptic_gregorian", "utc", "tai":
	case "julian":
		c.julianUntil = math.MaxInt
	case "noleap", "no_leap", "365_day", "365":
		c.calendar = cycles.NoLeap
	case "all_leap", "366_day":
		c.calendar = cycles.AllLeap
	case "360_day", "360":
		c.calendar = cycles.Day360
	default:
		return nil, fda.Invalidf("the calendar %s is none of standard, proleptic_gregorian, julian, noleap, all_leap and 360_day", source.Quote(calendar))
	}
	switch lower := strings.ToLower(units); {
	case strings.HasPrefix(lower, "day as "):
		c.moment = c.spelledDay
	case strings.HasPrefix(lower, "month as "):
		c.moment = c.spelledMonth
	case strings.HasPrefix(lower, "year as "):
		c.moment = c.decimalYears(times)
	case bareUnits.MatchString(lower):
		return c, c.recognise(times)
	default:
		return c, c.countFromEpoch(lower)
	}
	return c, nil
}

// unitLength returns the length of a unit in seconds or else in months.
func unitLength(unit string) (seconds, months float64) {
	if len(unit) > 2 {
		unit = strings.TrimSuffix(unit, "s")
	}
	seconds = map[string]float64{
		"nanosecond": 1e-9, "ns": 1e-9, "microsecond": 1e-6, "us": 1e-6, "millisecond": 1e-3, "msec": 1e-3, "ms": 1e-3,
		"second": 1, "sec": 1, "s": 1, "minute": 60, "min": 60, "hour": 3600, "hr": 3600, "h": 3600,
		"day": secondsPerDay, "d": secondsPerDay, "week": 7 * secondsPerDay, "common_year": 365 * secondsPerDay,
	}[unit]
	return seconds, map[string]float64{"month": 1, "mon": 1, "calendar_month": 1, "year": 12, "yr": 12, "calendar_year": 12}[unit]
}

func hasTimeUnit(units string) bool {
	unit, _, _ := strings.Cut(units, " ")
	seconds, months := unitLength(unit)
	return seconds+months > 0
}

func (c *clock) countFromEpoch(units string) error {
	var epoch cycles.Date
	var second float64
	parts, ok := epochUnits.FindStringSubmatch(units), false
	if parts != nil && hasTimeUnit(units) {
		epoch, second, ok = parseEpoch(parts[2])
	}
	if !ok {
		return fda.Invalidf("the time units %s are not of the form \"days since 1950-01-01\"", source.Quote(c.units))
	}
	day := c.calendar.Number(epoch)
	exists := c.calendar.Has(epoch)
	if day < c.julianUntil {
		day = julianNumber(epoch)
		exists = julianDate(day) == epoch && day < c.julianUntil
	}
	if !exists {
		return fda.Invalidf("the time units %s count from no day of the calendar", source.Quote(c.units))
	}
	seconds, months := unitLength(parts[1])
	if months > 0 {
		// Months and years are the calendar's, as writers mean them, and not of equal length.
		start := float64(epoch.Day-1) / float64(c.monthLength(epoch))
		c.moment = func(t float64) (source.Moment, bool) { return c.monthsAfter(epoch, start+t*months) }
	} else {
		c.moment = func(t float64) (source.Moment, bool) { return c.secondsAfter(day, second+t*seconds) }
	}
	return nil
}

// parseEpoch returns a date and the second of that day.
func parseEpoch(text string) (date cycles.Date, second float64, ok bool) {
	for _, form := range epochForms() {
		parts := form.FindStringSubmatch(strings.TrimSpace(text))
		if parts == nil {
			continue
		}
		field := func(name string) int {
			if i := form.SubexpIndex(name); i >= 0 && parts[i] != "" {
				return fieldNumber(parts[i])
			}
			return 1
		}
		if clock := timeOfDay.FindStringSubmatch(parts[form.SubexpIndex("rest")]); clock != nil {
			for i, unit := range []float64{3600, 60, 1} {
				n, _ := strconv.ParseFloat(clock[i+1], 64) // 0 if it is absent
				second += n * unit
			}
		}
		date = cycles.Date{Year: field("y"), Month: field("m"), Day: field("d")}
		return date, second, date.Month >= 1 && date.Month <= 12
	}
	return date, 0, false
}

// fieldNumber reads digits or a month's English name, and gives 0 for other text.
func fieldNumber(text string) int {
	if n, err := strconv.Atoi(text); err == nil {
		return n
	}
	months := strings.Fields("january february march april may june july august september october november december")
	return 1 + slices.IndexFunc(months, func(month string) bool { return strings.HasPrefix(month, text) })
}

func (c *clock) monthLength(d cycles.Date) int {
	return c.calendar.Number(d.AddMonths(1)) - c.calendar.Number(d.AddMonths(0))
}

// monthsAfter counts from the first day of the epoch's month.
func (c *clock) monthsAfter(epoch cycles.Date, months float64) (source.Moment, bool) {
	const slack = 0.01 // for twelfths of a year that were rounded down
	whole := math.Floor(months + slack)
	if !(math.Abs(whole) < maxDays/31) {
		return source.Moment{}, false
	}
	month := epoch.AddMonths(int(whole))
	day := int((months + slack - whole) * float64(c.monthLength(month)))
	return source.Moment{Day: c.calendar.Number(month) + day}, true
}

func (c *clock) secondsAfter(day int, seconds float64) (source.Moment, bool) {
	seconds = math.Round(seconds)
	days := math.Floor(seconds / secondsPerDay)
	if !(math.Abs(days) < maxDays) {
		return source.Moment{}, false
	}
	m := source.Moment{Day: day + int(days), Clock: uint32(seconds - days*secondsPerDay)}
	if m.Day < c.julianUntil {
		// Dates keep their Julian names. A leap day that only they have joins the day before.
		date := julianDate(m.Day)
		if !cycles.Standard.Has(date) {
			date.Day = 28
			m.Clock += secondsPerDay
		}
		m.Day = cycles.Standard.Number(date)
	}
	return m, true
}

// recognise tells dates such as 20240131, months such as 202401 and years such as
// 2024.04 apart by their size.
func (c *clock) recognise(times []float64) error {
	within := func(low, high float64) bool {
		return !slices.ContainsFunc(times, func(t float64) bool { return !(t >= low && t < high) })
	}
	inYears := strings.Contains(strings.ToLower(c.units), "yr") || strings.Contains(strings.ToLower(c.units), "year")
	switch {
	case within(1000_00_00, 3000_00_00):
		c.units, c.moment = "digits such as 20240131", c.spelledDay
	case within(1000_00, 3000_00):
		c.units, c.moment = "digits such as 202401", c.spelledMonth
	case within(1000, 3000) || inYears && within(1, 10000):
		c.units, c.moment = "years such as 2024.5", c.decimalYears(times)
	default:
		return fda.Invalidf("the time axis has no units such as \"days since 1950-01-01\", and its numbers, from %v on, spell no dates", times[0])
	}
	return nil
}

// spelledDay reads 20240131.5 as noon on 31 January 2024.
func (c *clock) spelledDay(t float64) (source.Moment, bool) {
	if !(t > 0 && t < 1e9) {
		return source.Moment{}, false
	}
	date := cycles.Date{Year: int(t) / 10000, Month: int(t) / 100 % 100, Day: int(t) % 100}
	if !c.calendar.Has(date) {
		return source.Moment{}, false
	}
	return source.Moment{Day: c.calendar.Number(date), Clock: uint32(secondsPerDay * (t - math.Floor(t)))}, true
}

func (c *clock) spelledMonth(t float64) (source.Moment, bool) {
	return c.spelledDay(100*math.Floor(t) + 1)
}

// decimalYears reads steps of a month or more as twelfths of a year, since
// 2024.0833 means February although it falls on 31 January, and others as days.
func (c *clock) decimalYears(times []float64) func(float64) (source.Moment, bool) {
	const (
		leastMonth = 0.07 // of a year: a twelfth, less the rounding to two decimals
		monthSlack = 0.1  // of a month, for the same rounding
		daySlack   = 0.2  // of a day, for the rounding to three decimals
	)
	monthly := true
	for i := 1; i < len(times); i++ {
		monthly = monthly && math.Abs(times[i]-times[i-1]) >= leastMonth
	}
	return func(t float64) (source.Moment, bool) {
		if monthly {
			return c.monthsAfter(cycles.Date{Month: 1}, math.Floor(12*t+monthSlack))
		}
		if !(math.Abs(t) < maxDays/366) {
			return source.Moment{}, false
		}
		year := cycles.Date{Year: int(math.Floor(t)), Month: 1, Day: 1}
		start := c.calendar.Number(year)
		length := c.calendar.Number(year.AddMonths(12)) - start
		days := (t-math.Floor(t))*float64(length) + daySlack
		return source.Moment{Day: start + int(days), Clock: uint32(secondsPerDay * (days - math.Floor(days)))}, true
	}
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
