package report

import "github.com/warpline/warpline/coordinator/report/internal/chart"

// yearFigures shows the timing and amplitude of one series' cycles.
func yearFigures(s *source) []Figure {
	timing := s.table("timing", "year", "shift_days", "amplitude")
	if timing.len() == 0 {
		return nil
	}
	byYear := func(column, label string, usual float64) chart.Chart {
		points := timing.xy("year", column)
		stems := chart.Lines{Stroke: thin(chart.Blue, 0.5, 0.8)}
		for i, year := range points.X {
			stems.Paths = append(stems.Paths, chart.XY{X: []float64{year, year}, Y: []float64{usual, points.Y[i]}})
		}
		return newChart(yearAxis(), axis(label), level("", usual), stems, chart.Points{Colour: chart.Blue, XY: points})
	}
	return []Figure{{
		Name: "timing", Title: "Timing by year",
		Caption: "How many days late (above zero) or early each cycle ran: its mean lag, plus how late in the year it began.",
		chart:   byYear("shift_days", "shift (days)", 0),
	}, {
		Name: "amplitude", Title: "Amplitude by year",
		Caption: "The size of each cycle's swing, where the target's is 1.",
		chart:   byYear("amplitude", "amplitude", 1),
	}}
}
