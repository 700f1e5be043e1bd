package cell

import (
	"strconv"
	"strings"
	"time"

	"github.com/warpline/warpline/fda/cycles"
)

// Week is a numbered week of a year. The zero value is none.
type Week struct{ Year, Number int }

// Start returns the first day of the week, where weeks begin on the given day and
// week 1 holds 4 January. ISO 8601 begins them on Monday, and the CDC's MMWR weeks
// begin on Sunday. It also reports whether the year then has so many weeks.
func (w Week) Start(begin time.Weekday) (cycles.Date, bool) {
	fourth := time.Date(w.Year, time.January, 4, 0, 0, 0, 0, time.UTC)
	start := fourth.AddDate(0, 0, 7*(w.Number-1)-int(fourth.Weekday()-begin+7)%7)
	middle := start.AddDate(0, 0, 3)
	return cycles.Date{Year: start.Year(), Month: int(start.Month()), Day: start.Day()}, middle.Year() == w.Year
}

// Date returns the week as a date, which is its Monday. It reports whether any
// year has a week of that number.
func (w Week) Date() (Date, bool) {
	monday, _ := w.Start(time.Monday)
	return Date{Date: monday, Week: w}, w.Number >= 1 && w.Number <= 53
}

// parseWeek reads 2010-W01 or 2010W1, and 2010-W01-3, which is that week's Wednesday.
func parseWeek(s string) (Date, bool) {
	if len(s) < len("2010W1") || len(s) > len("2010-W01-3") {
		return Date{}, false
	}
	rest := strings.TrimLeft(s[4:], "- ")
	if rest == "" || rest[0] != 'W' && rest[0] != 'w' {
		return Date{}, false
	}
	numberText, dayText, hasDay := strings.Cut(rest[1:], "-")
	year, yearErr := strconv.ParseUint(s[:4], 10, 16)
	number, numberErr := strconv.ParseUint(numberText, 10, 8)
	date, ok := Week{Year: int(year), Number: int(number)}.Date()
	if yearErr != nil || numberErr != nil || !ok {
		return Date{}, false
	}
	if !hasDay {
		return date, true
	}
	day, err := strconv.Atoi(dayText)
	_, exists := date.Week.Start(time.Monday)
	return Date{Date: cycles.Standard.Date(cycles.Standard.Number(date.Date) + day - 1)}, err == nil && exists && day >= 1 && day <= 7
}
