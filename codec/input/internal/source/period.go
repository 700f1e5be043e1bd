package source

import (
	"math"
	"sort"
	"strconv"

	"github.com/warpline/warpline/codec/input/internal/cell"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/cycles"
)

// Period is the range of dates that --from and --to select.
type Period struct{ from, to int } // as yyyymmdd, which orders the dates of any calendar

// Period parses From and To.
func (o Options) Period() (Period, error) {
	from, err := bound("--from", o.From, cycles.Date{Year: math.MinInt16, Month: 1, Day: 1})
	if err != nil {
		return Period{}, err
	}
	to, err := bound("--to", o.To, cycles.Date{Year: math.MaxInt16, Month: 12, Day: 31})
	if err == nil && from > to {
		err = fda.Invalidf("--from %s is later than --to %s", o.From, o.To)
	}
	return Period{from, to}, err
}

// bound completes a year or a month with the parts of open.
func bound(flag, text string, open cycles.Date) (int, error) {
	if text == "" {
		return ordinal(open), nil
	}
	if year, err := strconv.Atoi(text); err == nil && len(text) <= 4 {
		open.Year = year
		return ordinal(open), nil
	}
	date, ok := cell.ParseDate(text)
	if !ok || date.Form != cell.Plain || date.Month < 1 || date.Month > 12 || date.Day > 31 {
		return 0, fda.Invalidf("%s takes a date such as 1981, 1981-09 or 1981-09-02, not %q", flag, text)
	}
	if date.NoDay {
		date.Day = open.Day
	}
	return ordinal(date.Date), nil
}

func ordinal(d cycles.Date) int { return 10000*d.Year + 100*d.Month + d.Day }

// Range returns which of a series' dates lie in the period: from first up to,
// but not including, end. A month counts if any of its days does.
func (p Period) Range(s cycles.Series) (first, end int) {
	if s.Monthly {
		p.from, p.to = p.from/100*100, p.to/100*100+31
	}
	first = sort.Search(len(s.Days), func(i int) bool { return ordinal(s.Calendar.Date(s.Days[i])) >= p.from })
	end = sort.Search(len(s.Days), func(i int) bool { return ordinal(s.Calendar.Date(s.Days[i])) > p.to })
	return first, end
}
