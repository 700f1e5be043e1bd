package table

import (
	"hash/crc32"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/warpline/warpline/codec/input/internal/cell"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda/cycles"
)

const secondsPerDay = 86400

// Numbers are taken for seconds since 1970 only from 1973 to 2100. No other unit
// from seconds to nanoseconds gives a date in that range.
const (
	firstEpochSecond = 1e8
	lastEpochSecond  = 4.2e9
)

func (c *column) namesEpoch() bool {
	return c.key == "ts" || slices.ContainsFunc([]string{"time", "epoch", "unix", "utc"}, func(word string) bool { return strings.Contains(c.key, word) })
}

// epochsIn returns the reading of a column of seconds, milliseconds, microseconds
// or nanoseconds since 1970, or nil if it is none. Unless the caller wants dates,
// a recording with steps under a day that spans less than two years keeps its
// plain times, since daily means would destroy it.
func (t *table) epochsIn(c *column) func(i int) (cell.Date, bool) {
	if c.kind != cell.Number || !t.options.Dated && !c.namesEpoch() && !c.namesDate() {
		return nil
	}
	values := slices.DeleteFunc(t.sampled(c), math.IsNaN)
	if len(values) < 2 {
		return nil
	}
	for k, unit := range []string{"seconds", "milliseconds", "microseconds", "nanoseconds"} {
		perSecond := math.Pow(1000, float64(k))
		// A record that ends after 1973 may well begin before it.
		earliest, latest := slices.Min(values)/perSecond, slices.Max(values)/perSecond
		if latest < firstEpochSecond || latest > lastEpochSecond || earliest < -lastEpochSecond {
			continue
		}
		days := (latest - earliest) / secondsPerDay
		if earliest >= 0 && earliest < firstEpochSecond && !t.options.Dated && !c.namesDate() && c.key != "timestamp" {
			return nil // an elapsed time in small units
		}
		if !t.options.Dated && days < 690 && days < 0.9*float64(t.countDistinct(c)-1) {
			t.Note("Column %s looks like %s since 1970, and was kept as plain times; --cycles day makes a curve of each day.", source.Quote(c.name), unit)
			return nil
		}
		t.Detail("Column %s counts %s since 1970, in UTC.", source.Quote(c.name), unit)
		return func(i int) (cell.Date, bool) {
			v, err := t.number(i, c)
			if seconds := v / perSecond; err == nil && math.Abs(seconds) <= 2*lastEpochSecond {
				return sinceEpoch(seconds), true
			}
			return cell.Date{}, false
		}
	}
	return nil
}

// sinceEpoch returns the date and time, to a microsecond, so many seconds after
// the start of 1970.
func sinceEpoch(seconds float64) cell.Date {
	at := time.UnixMicro(int64(math.Round(seconds * 1e6))).UTC()
	return cell.Date{Date: cycles.Date{Year: at.Year(), Month: int(at.Month()), Day: at.Day()}, Clock: at.Format("15:04:05.999999")}
}

// clockColumns returns the columns that give the time of day beside those of the date.
func (t *table) clockColumns(d *dating) []*column {
	return filter(t.except(d.columns...), func(c *column) bool {
		return c.is(clockKeys) || c.is(hourKeys) || c.kind == cell.Clock && (c.namesEpoch() || c.index == d.columns[len(d.columns)-1].index+1)
	})
}

// moment returns when row i was observed.
func (t *table) moment(i int, date cell.Date, calendar cycles.Calendar, clocks []*column) source.Moment {
	for _, c := range clocks {
		date.Clock += " " + t.cell(i, c)
	}
	return source.Moment{Day: calendar.Number(date.Date), Clock: crc32.ChecksumIEEE([]byte(date.Clock))}
}

// hours returns the time of day of each row, as written, or NaN where it has none.
func (t *table) hours(dates []cell.Date, clocks []*column) []float64 {
	readers := make([]func(i int) float64, len(clocks))
	for k, c := range clocks {
		readers[k] = t.hoursIn(c)
	}
	hours := make([]float64, len(dates))
	for i, date := range dates {
		own, timed := cell.ParseClock(date.Clock)
		if hours[i] = own; !timed && len(clocks) == 0 {
			hours[i] = math.NaN()
		}
		// Beside columns for the time of day, a date may still be written with 00:00.
		for k := 0; own == 0 && k < len(readers); k++ {
			hours[i] += readers[k](i)
		}
	}
	return hours
}

// hoursIn reads a column of times of day, of hours, of minutes, or of numbers such as 1345.
func (t *table) hoursIn(c *column) func(i int) float64 {
	minutes := c.key == "minute" || c.key == "mm"
	compact := !minutes && t.holdsWhole(c, 0, 2400) && !t.holdsWhole(c, 0, 24)
	return func(i int) float64 {
		if hours, ok := cell.ParseClock(t.cell(i, c)); ok {
			return hours
		}
		v, err := t.number(i, c)
		switch {
		case err != nil, compact && math.Mod(v, 100) >= 60:
			return math.NaN()
		case minutes:
			return v / 60
		case compact:
			return math.Floor(v/100) + math.Mod(v, 100)/60
		}
		return v
	}
}

// findRepeatedHour notes the rows, of one series on one day, that give an hour for
// the second time because clocks went back. That is so if all the times that come
// twice lie in one hour of the night, in a month in which some country changes its
// clocks, and the day has other times too.
func (t *table) findRepeatedHour(date cycles.Date, rows []int, hours []float64) {
	if !slices.Contains([]int{2, 3, 4, 9, 10, 11}, date.Month) || len(rows) < 4 {
		return
	}
	seen := map[float64][]int{}
	var again []int
	for _, i := range rows {
		if seen[hours[i]] = append(seen[hours[i]], i); len(seen[hours[i]]) > 1 {
			again = append(again, i)
		}
	}
	for _, i := range again {
		if night := hours[i] <= 4 || hours[i] >= 23; !night || len(seen[hours[i]]) > 2 || math.Abs(hours[i]-hours[again[0]]) >= 1 {
			return
		}
	}
	if 4*len(again) > len(rows) {
		return
	}
	for _, i := range again {
		if t.grid.Text(t.rows[i]) == t.grid.Text(t.rows[seen[hours[i]][0]]) {
			continue // a row that is given twice counts once
		}
		if t.repeatedHour == nil {
			t.repeatedHour = map[int]bool{}
			t.Note("An hour comes twice on %v, as when clocks go back; its values were averaged.", date)
		}
		t.repeatedHour[i] = true
	}
}
