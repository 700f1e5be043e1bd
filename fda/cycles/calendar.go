package cycles

import (
	"fmt"
	"time"
)

// Calendar says how many days each month has. The names are those of the CF
// conventions, and the zero value is the standard calendar.
type Calendar string

// The calendars of observations and of climate models.
const (
	Standard Calendar = ""         // Gregorian, extended backwards
	NoLeap   Calendar = "noleap"   // every year has 365 days
	AllLeap  Calendar = "all_leap" // every year has 366 days
	Day360   Calendar = "360_day"  // every month has 30 days
)

// Date is a day of some calendar. Months and days count from 1.
type Date struct {
	Year  int `json:"year"`
	Month int `json:"month"`
	Day   int `json:"day"`
}

// String spells the date as 2002-09-16.
func (d Date) String() string { return fmt.Sprintf("%04d-%02d-%02d", d.Year, d.Month, d.Day) }

// label spells the date, without the day if it stands for a whole month.
func (d Date) label(monthly bool) string {
	if monthly {
		return fmt.Sprintf("%04d-%02d", d.Year, d.Month)
	}
	return d.String()
}

// AddMonths returns the first day of the month that is n months after d's.
func (d Date) AddMonths(n int) Date { return monthStart(d.months() + n) }

// months counts the months since January of the year 0.
func (d Date) months() int { return 12*d.Year + d.Month - 1 }

func monthStart(months int) Date {
	year := floorDiv(months, 12)
	return Date{Year: year, Month: months - 12*year + 1, Day: 1}
}

const secondsPerDay = 86400

// Number returns the number of days from 1970-01-01 to d, whose month must lie
// between 1 and 12.
func (c Calendar) Number(d Date) int {
	if c == Standard {
		return int(time.Date(d.Year, time.Month(d.Month), d.Day, 0, 0, 0, 0, time.UTC).Unix() / secondsPerDay)
	}
	return (d.Year-1970)*c.daysBefore(13) + c.daysBefore(d.Month) + d.Day - 1
}

// Date is the inverse of [Calendar.Number].
func (c Calendar) Date(number int) Date {
	if c == Standard {
		year, month, day := time.Unix(int64(number)*secondsPerDay, 0).UTC().Date()
		return Date{Year: year, Month: int(month), Day: day}
	}
	years := floorDiv(number, c.daysBefore(13))
	day := number - years*c.daysBefore(13)
	month := day/31 + 1
	if day >= c.daysBefore(month+1) {
		month++
	}
	return Date{Year: 1970 + years, Month: month, Day: day - c.daysBefore(month) + 1}
}

// Has reports whether the calendar has such a day.
func (c Calendar) Has(d Date) bool {
	return d.Month >= 1 && d.Month <= 12 && d.Day >= 1 && (d.Day <= 28 || c.Date(c.Number(d)) == d)
}

// yearLength is the mean number of days in a year.
func (c Calendar) yearLength() float64 {
	if c == Standard {
		return 365.2425
	}
	return float64(c.daysBefore(13))
}

// daysBefore counts the days of a year before a month, in a calendar whose
// years are all alike. Month 13 gives the length of the year.
func (c Calendar) daysBefore(month int) int {
	if c == Day360 {
		return 30 * (month - 1)
	}
	days := [...]int{0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365}[month-1]
	if c == AllLeap && month > 2 {
		days++
	}
	return days
}

func floorDiv(a, b int) int {
	if a < 0 {
		a -= b - 1
	}
	return a / b
}
