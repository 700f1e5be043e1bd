package table

import (
	"slices"
	"strings"
	"time"

	"github.com/warpline/warpline/codec/input/internal/cell"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda/cycles"
)

func (c *column) namesWeek() bool { return c.is(weekKeys) || strings.HasSuffix(c.key, "week") }

// datesByWeek returns the dating by a year and a week, or nil if the table has
// dates too, or if each year is to be a curve: the user says so, or a year is a
// season whose weeks start again.
func (t *table) datesByWeek(year, week *column) *dating {
	if !t.holdsWhole(year, 1000, 2999) || !t.holdsWhole(week, 1, 53) || t.options.Layout == source.LayoutLong {
		return nil
	}
	if slices.ContainsFunc(t.columns, func(c *column) bool { return c.kind == cell.Dated || c.key == "date" }) {
		return nil
	}
	if ids, _ := chooseAll("", []string{t.options.IDColumn}, t.columns); slices.Contains(ids, year) {
		return nil
	}
	read := func(i int) (cell.Week, bool) {
		y, isYear := t.whole(i, year, 0, 9999)
		n, isWeek := t.whole(i, week, 1, 53)
		return cell.Week{Year: y, Number: n}, isYear && isWeek
	}
	// Stations that follow each other also start again within a year, but at the same week.
	first, _ := read(0)
	for i := 1; i < len(t.rows) && first.Number > 1; i++ {
		previous, _ := read(i - 1)
		w, _ := read(i)
		if w.Year != first.Year || w.Number < previous.Number && (previous.Number < 52 || w.Number > 1) {
			break
		}
		if w.Number < previous.Number {
			return nil
		}
	}
	return &dating{columns: []*column{year, week}, read: func(i int) (cell.Date, bool) {
		w, ok := read(i)
		date, _ := w.Date()
		return date, ok
	}}
}

// weeksIn reads 201001 and 2010-01 as weeks under a heading such as year_week. It
// returns nil for any other column.
func (t *table) weeksIn(c *column) func(i int) (cell.Date, bool) {
	read := func(i int) (cell.Date, bool) {
		if n, ok := t.whole(i, c, 100001, 299953); ok {
			return cell.Week{Year: n / 100, Number: n % 100}.Date()
		}
		date, ok := cell.ParseDate(t.cell(i, c))
		week, isWeek := cell.Week{Year: date.Year, Number: date.Month}.Date()
		return week, ok && date.NoDay && isWeek
	}
	if !c.namesWeek() || !t.mostly(func(i int) bool { _, ok := read(i); return ok }) {
		return nil
	}
	return read
}

// placeWeeks dates each week by its first day. The years that have a week 53 show
// how the weeks are counted: as ISO 8601 does, as the CDC does, or from 1 January.
func (t *table) placeWeeks(dates []cell.Date) {
	weekly := func(d cell.Date) bool { return d.Week.Number > 0 }
	fits := func(begin time.Weekday) bool {
		return !slices.ContainsFunc(dates, func(d cell.Date) bool {
			_, exists := d.Week.Start(begin)
			return weekly(d) && !exists
		})
	}
	var start func(w cell.Week) cycles.Date
	switch {
	case !slices.ContainsFunc(dates, weekly):
		return
	case fits(time.Monday):
		t.Detail("Each week is dated by its Monday, as ISO 8601 counts them.")
		return
	case fits(time.Sunday):
		t.Detail("Each week is dated by its Sunday, as the CDC counts them (MMWR weeks).")
		start = func(w cell.Week) cycles.Date { sunday, _ := w.Start(time.Sunday); return sunday }
	default:
		t.Note("The years with a week 53 are neither those of ISO 8601 nor those of the CDC, so weeks were counted from 1 January.")
		start = func(w cell.Week) cycles.Date {
			return cycles.Standard.Date(cycles.Standard.Number(cycles.Date{Year: w.Year, Month: 1, Day: 7*w.Number - 6}))
		}
	}
	for i, d := range dates {
		if weekly(d) {
			dates[i].Date = start(d.Week)
		}
	}
}
