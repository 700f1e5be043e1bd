package table

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/warpline/warpline/codec/input/internal/cell"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/cycles"
)

// dating is how a table gives its dates.
type dating struct {
	columns []*column
	read    func(i int) (cell.Date, bool)
}

// findDates returns the table's way of dating its rows, or nil if it has none.
func (t *table) findDates() (*dating, error) {
	if t.saysNone(t.options.TimeColumn) {
		return nil, nil
	}
	if t.options.TimeColumn != "" {
		c, err := choose("--time-column", t.options.TimeColumn, t.columns)
		if err != nil {
			return nil, err
		}
		return t.datesIn(c), nil
	}
	if d := t.datesInParts(); d != nil {
		return d, nil
	}
	// Beside a plain time, as in subject,visited,t,value, a date is only a remark.
	if c := t.named("t", "time", "age"); c != nil && c.kind == cell.Number && !t.options.Dated && t.datesIn(c) == nil && t.named("date") == nil {
		return nil, nil
	}
	candidates := t.columns
	if c := t.named(dateKeys...); c != nil {
		candidates = append([]*column{c}, candidates...)
	}
	for _, c := range candidates {
		if c.kind == cell.Dated || c.index == 0 || namesTime(c.name) || c.namesDate() || c.namesEpoch() || c.namesWeek() {
			if d := t.datesIn(c); d != nil {
				return d, nil
			}
		}
	}
	return nil, nil
}

func (c *column) namesDate() bool {
	return strings.Contains(c.key, "date") || strings.Contains(c.key, "datum")
}

// datesInParts finds a year beside a month and perhaps a day, beside a day of the
// year, or beside a week. Unnamed parts are recognised by their values if they
// come first.
func (t *table) datesInParts() *dating {
	year, month, day := t.named(yearKeys...), t.named(monthKeys...), t.named(dayKeys...)
	if d := t.datesByWeek(year, t.named(weekKeys...)); d != nil && day == nil {
		return d
	}
	if (year == nil || month == nil) && t.named(weekKeys...) == nil && len(t.columns) > 2 && !slices.Contains(idKeys, t.columns[0].key) && !t.distinct(t.columns[0]) &&
		t.holdsWhole(t.columns[0], 1000, 2999) && t.holdsWhole(t.columns[1], 1, 12) && (day == nil || day.index > 1) {
		year, month = t.columns[0], t.columns[1]
		if len(t.columns) > 3 && t.holdsWhole(t.columns[2], 1, 31) && t.runs(month) {
			day = t.columns[2]
		}
	}
	if !t.holdsWhole(year, 0, 9999) {
		return nil
	}
	if month == nil || month.kind == cell.Dated {
		return t.datesByDayOfYear(year, t.named(slices.Concat(dayOfYearKeys, dayKeys)...))
	}
	d := &dating{columns: []*column{year, month}}
	if day != nil {
		d.columns = append(d.columns, day)
	}
	d.read = func(i int) (date cell.Date, ok bool) {
		date.Year, ok = t.whole(i, year, 0, 9999)
		if date.Month = cell.MonthOrSeason(t.cell(i, month)); date.Month == 0 {
			var isMonth bool
			date.Month, isMonth = t.whole(i, month, 1, 12)
			ok = ok && isMonth
		}
		if date.Day, date.NoDay = 1, day == nil; ok && day != nil {
			date.Day, ok = t.whole(i, day, 1, 31)
		}
		return date, ok
	}
	return d
}

func (t *table) datesByDayOfYear(year, day *column) *dating {
	if !t.holdsWhole(day, 1, 366) {
		return nil
	}
	return &dating{columns: []*column{year, day}, read: func(i int) (cell.Date, bool) {
		y, isYear := t.whole(i, year, 0, 9999)
		n, isDay := t.whole(i, day, 1, 366)
		date := cycles.Standard.Date(cycles.Standard.Number(cycles.Date{Year: y, Month: 1, Day: n}))
		return cell.Date{Date: date}, isYear && isDay && date.Year == y
	}}
}

// spreadsheetEpoch returns the date from which a spreadsheet counts its days.
func (t *table) spreadsheetEpoch() cycles.Date {
	if t.grid.From1904 {
		return cycles.Date{Year: 1904, Month: 1, Day: 1}
	}
	return cycles.Date{Year: 1899, Month: 12, Day: 30}
}

// datesIn returns the dating by a single column, or nil if it holds no dates.
func (t *table) datesIn(c *column) *dating {
	by := func(read func(i int) (cell.Date, bool)) *dating { return &dating{columns: []*column{c}, read: read} }
	if read := t.weeksIn(c); read != nil {
		return by(read)
	}
	if c.kind == cell.Dated {
		return by(func(i int) (cell.Date, bool) { return cell.ParseDate(t.cell(i, c)) })
	}
	called := strings.Contains(c.key, "dat") || strings.HasPrefix(c.key, "yyyy") || strings.Contains(c.key, "decimal")
	for _, digits := range []int{8, 6, 10, 12} {
		read := func(i int) (cell.Date, bool) { return t.compactDate(i, c, digits) }
		if t.mostly(func(i int) bool { _, ok := read(i); return ok }) && (called || t.options.Dated || len(t.rows) > 24 && digits <= 8) {
			return by(read)
		}
	}
	if read := t.epochsIn(c); read != nil {
		return by(read)
	}
	within := func(low, high float64) bool {
		return t.mostly(func(i int) bool { v, _ := t.number(i, c); return v >= low && v < high })
	}
	switch {
	case (called || t.options.Dated) && within(1000, 3000) && !t.holdsWhole(c, 1000, 3000):
		return by(t.decimalYears(c))
	case (c.is([]string{"date", "datum", "datetime"}) || t.options.Daily && c.is(dateKeys) && within(10_000, 110_000)) && within(61, 110_000):
		t.Note("Column %s was read as a spreadsheet's day numbers, which count from %v.", source.Quote(c.name), t.spreadsheetEpoch())
		epoch := float64(cycles.Standard.Number(t.spreadsheetEpoch()))
		return by(func(i int) (cell.Date, bool) {
			v, err := t.number(i, c)
			if err != nil || !(v >= 0 && v < 3e6) {
				return cell.Date{}, false
			}
			// Spreadsheets round the fraction of a day, which a whole second undoes.
			return sinceEpoch(math.Round((v + epoch) * secondsPerDay)), true
		})
	}
	return nil
}

// compactDate reads 202401, 20240131, or with the time of day 2024013113 and 202401311345.
func (t *table) compactDate(i int, c *column, digits int) (cell.Date, bool) {
	n, ok := t.whole(i, c, 100001, 299912312400)
	clock := ""
	switch digits {
	case 6:
		n = 100*n + 1
	case 10:
		n *= 100
		fallthrough
	case 12:
		hour, minute := n/100%100, n%100
		clock = fmt.Sprintf("%02d:%02d", hour, minute)
		ok = ok && hour <= 24 && minute < 60
		n /= 10000
	}
	date := cell.Date{Date: cycles.Date{Year: n / 10000, Month: n / 100 % 100, Day: n % 100}, NoDay: digits == 6, Clock: clock}
	return date, ok && date.Year >= 1000 && date.Year < 3000 && cycles.Day360.Has(cycles.Date{Month: date.Month, Day: min(date.Day, 30)}) && date.Day <= 31
}

// decimalYears reads 1958.2027. Monthly values may be stamped at the start of
// their twelfth of the year, where rounding could tip them into the month before.
func (t *table) decimalYears(c *column) func(i int) (cell.Date, bool) {
	monthly := t.mostly(func(i int) bool {
		v, _ := t.number(i, c)
		previous, _ := t.number(max(i-1, 0), c)
		return i == 0 || math.Abs(v-previous) > 0.07
	})
	return func(i int) (cell.Date, bool) {
		v, err := t.number(i, c)
		if err != nil || !(v >= 0 && v < 10000) {
			return cell.Date{}, false
		}
		if monthly {
			return cell.Date{Date: cycles.Date{Month: 1}.AddMonths(int(12*v + 0.1)), NoDay: true}, true
		}
		start := cycles.Standard.Number(cycles.Date{Year: int(v), Month: 1, Day: 1})
		length := cycles.Standard.Number(cycles.Date{Year: int(v) + 1, Month: 1, Day: 1}) - start
		return cell.Date{Date: cycles.Standard.Date(start + int((v-math.Floor(v))*float64(length)+0.2))}, true
	}
}

// readDates dates every row, and finds the calendar.
func (t *table) readDates(d *dating) ([]cell.Date, cycles.Calendar, error) {
	dates := make([]cell.Date, len(t.rows))
	for i := range dates {
		var ok bool
		if dates[i], ok = d.read(i); !ok {
			return nil, "", t.badDate(i, d, "is not a date")
		}
		if dates[i].Form == cell.ShortYear {
			return nil, "", t.badDate(i, d, "does not say which century it is in; save the years with four digits")
		}
	}
	if err := t.orderDayAndMonth(dates, d); err != nil {
		return nil, "", err
	}
	t.placeWeeks(dates)
	calendar := calendarOf(dates)
	for i, date := range dates {
		if !calendar.Has(date.Date) {
			return nil, "", t.badDate(i, d, "is not a day of the calendar")
		}
	}
	return dates, calendar, nil
}

// calendarOf recognises a model's calendar of twelve months of 30 days.
func calendarOf(dates []cell.Date) cycles.Calendar {
	february30 := slices.ContainsFunc(dates, func(d cell.Date) bool { return d.Month == 2 && d.Day == 30 })
	if february30 && len(dates) >= 360 && !slices.ContainsFunc(dates, func(d cell.Date) bool { return d.Day == 31 }) {
		return cycles.Day360
	}
	return cycles.Standard
}

// orderDayAndMonth settles dates such as 01/02/2024, by --date-order or by a
// part above 12 anywhere in the column.
func (t *table) orderDayAndMonth(dates []cell.Date, d *dating) error {
	open := func(date cell.Date) bool { return date.Form == cell.EitherWay || date.Form == cell.Dotted }
	order := t.options.DateOrder
	if order == "" {
		doubtful := slices.IndexFunc(dates, func(date cell.Date) bool { return date.Form == cell.EitherWay && date.Day != date.Month })
		switch {
		case slices.ContainsFunc(dates, func(date cell.Date) bool { return open(date) && date.Day > 12 }):
		case slices.ContainsFunc(dates, func(date cell.Date) bool { return open(date) && date.Month > 12 }):
			order = "mdy"
		case doubtful >= 0:
			return t.badDate(doubtful, d, "may have the day or the month first; give --date-order dmy or --date-order mdy")
		}
	}
	for i, date := range dates {
		if order == "mdy" && open(date) {
			dates[i].Day, dates[i].Month = date.Month, date.Day
		}
	}
	return nil
}

func (t *table) badDate(i int, d *dating, trouble string) error {
	parts := make([]string, len(d.columns))
	for k, c := range d.columns {
		parts[k] = t.cell(i, c)
	}
	return fda.Invalidf("%s: %s %s", t.place(i, d.columns[0]), source.Quote(strings.Join(parts, " ")), trouble)
}
