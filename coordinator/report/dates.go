package report

import (
	"fmt"
	"math"
	"time"

	"gonum.org/v1/plot"

	"github.com/warpline/warpline/coordinator/report/internal/chart"
	"github.com/warpline/warpline/fda/cycles"
)

// dateAxis marks a cycle's own time with the starts of months, in the series'
// calendar. The year stands under the first month and under each new year's.
func dateAxis(layout *cycles.Layout, cycle cycles.Cycle) chart.Axis {
	timeOf := func(months int) float64 {
		if layout.Unit == cycles.Months {
			return float64(months)
		}
		return float64(layout.Calendar.Number(cycle.Start.AddMonths(months)) - layout.Calendar.Number(cycle.Start))
	}
	everyNth := func(n int, low, high float64) []plot.Tick {
		const longest = 120 // months, far beyond any cycle
		var ticks []plot.Tick
		year := math.MinInt
		for months := 0; months < longest && timeOf(months) <= high; months++ {
			date := cycle.Start.AddMonths(months)
			if timeOf(months) < low || (date.Month-1)%n != 0 {
				continue
			}
			label := time.Month(date.Month).String()[:3]
			if date.Year != year {
				label, year = fmt.Sprintf("%s\n%d", label, date.Year), date.Year
			}
			ticks = append(ticks, plot.Tick{Value: timeOf(months), Label: label})
		}
		return ticks
	}
	return chart.Axis{Scales: func(low, high float64) [][]plot.Tick {
		var scales [][]plot.Tick
		for _, n := range []int{1, 2, 3, 6, 12} {
			scales = append(scales, everyNth(n, low, high))
		}
		return scales
	}}
}

// timeOf returns the axis of one curve's own time, which has dates if the curve
// is a cycle of a series.
func (s *source) timeOf(curve string) chart.Axis {
	if layout := s.layout(); layout != nil {
		if cycle, ok := layout.Cycle(curve); ok {
			return dateAxis(layout, cycle)
		}
	}
	return axis(s.timeLabel())
}
