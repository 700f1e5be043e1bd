package report

import (
	"fmt"
	"math"
	"time"

	"gonum.org/v1/plot"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/coordinator/report/internal/chart"
	"github.com/warpline/warpline/fda/cycles"
)

// monthStart says when a month begins, in a cycle's own time.
type monthStart struct {
	t           float64
	year, month int
}

// monthsOfCycle returns the months from a cycle's first, in the series' calendar.
func monthsOfCycle(layout *cycles.Layout, cycle cycles.Cycle) []monthStart {
	starts := make([]monthStart, 36) // far beyond the end of any yearly cycle
	for k := range starts {
		date := cycle.Start.AddMonths(k)
		t := k
		if layout.Unit == cycles.Days {
			t = layout.Calendar.Number(date) - layout.Calendar.Number(cycle.Start)
		}
		starts[k] = monthStart{float64(t), date.Year, date.Month}
	}
	return starts
}

// monthsOfDates returns the months in a column of dates, such as 2002-09 or
// 2002-09-16, whose times are counted in months or in days to match.
func monthsOfDates(times []float64, dates []string) []monthStart {
	var starts []monthStart
	for i, date := range dates {
		year, month, day := 0, 0, 1
		if read, _ := fmt.Sscanf(date, "%d-%d-%d", &year, &month, &day); read < 2 {
			continue
		}
		if len(starts) == 0 || starts[len(starts)-1].month != month {
			starts = append(starts, monthStart{math.Round(times[i]) - float64(day-1), year, month})
		}
	}
	return starts
}

// dateAxis marks the starts of months. The year stands under the first of each year's.
func dateAxis(starts []monthStart) chart.Axis {
	return chart.Axis{Scales: func(low, high float64) [][]plot.Tick {
		return codec.Map([]int{1, 2, 3, 6, 12}, func(every int) (ticks []plot.Tick) {
			year := math.MinInt
			for _, start := range starts {
				if start.t < low || start.t > high || (start.month-1)%every != 0 {
					continue
				}
				label := time.Month(start.month).String()[:3]
				if start.year != year {
					label = fmt.Sprintf("%s\n%d", label, start.year)
					year = start.year
				}
				ticks = append(ticks, plot.Tick{Value: start.t, Label: label})
			}
			return ticks
		})
	}}
}

// timeOf returns the axis of one curve's own time, which has dates if the curve
// is a cycle of a series.
func (s *source) timeOf(curve string) chart.Axis {
	if layout := s.layout(); layout != nil {
		if cycle, ok := layout.Cycle(curve); ok {
			return dateAxis(monthsOfCycle(layout, cycle))
		}
	}
	return axis(s.timeLabel())
}
