package fitted

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda/cycles"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/internal/phrase"
)

// Timing says how early or late, and how strong, each cycle of a series was.
type Timing struct {
	Curves            []string
	Years             []int64
	Shifts, Amplitude []float64 // shifts in days; late is positive
	// ShiftSE and AmplitudeSE are the mixed model's standard errors, and otherwise nil.
	ShiftSE, AmplitudeSE []float64
	// Seasons is nil unless the cycles were measured as seasons. Its times are in
	// the curves' own unit, of DaysPerUnit days.
	Seasons     *register.Seasons
	DaysPerUnit float64
	// YearStarts is the month in which years begin, or 0 if the series was not cut into years.
	YearStarts int
	// Start is when a cycle usually begins, in months since January of its Year.
	Start int
}

func newTiming(curves []string, layout *cycles.Layout) Timing {
	t := Timing{Curves: curves, DaysPerUnit: layout.DaysPerUnit()}
	for _, name := range curves {
		cycle, _ := layout.Cycle(name)
		t.Years = append(t.Years, int64(cycle.Year))
	}
	if layout.Rule == cycles.Year {
		t.YearStarts = max(layout.YearStarts, 1)
	}
	if len(layout.Cycles) > 0 {
		const month = 30.4 // days
		c := layout.Cycles[0]
		t.Start = 12*(c.Start.Year-c.Year) + c.Start.Month - 1 + int(math.Round((float64(c.Start.Day-1)-c.Offset)/month))
	}
	return t
}

// NewTiming returns the timing of a fit whose curves the layout dates.
func NewTiming(fit *register.Result, layout *cycles.Layout) Timing {
	t := newTiming(codec.Map(fit.Curves, func(c register.Curve) string { return c.Name }), layout)
	for _, c := range fit.Curves {
		cycle, _ := layout.Cycle(c.Name)
		t.Shifts = append(t.Shifts, layout.Shift(cycle, fit.T, c.Warp))
		t.Amplitude = append(t.Amplitude, c.Scale)
		if fit.Model.Mixed != nil {
			t.ShiftSE = append(t.ShiftSE, c.LagSE*t.DaysPerUnit)
			t.AmplitudeSE = append(t.AmplitudeSE, c.ScaleSE)
		}
	}
	return t
}

// Rows returns a series' rows of the table timing, which are none if it has no season.
// An unknown place is NaN. Its season_year is its own year plus relabel.
func (t Timing) Rows(series string, lat, lon float64, relabel int) codec.Table {
	n := len(t.Curves)
	if t.Reason() != "" {
		n = 0
	}
	orNaN := func(values []float64) []float64 {
		if len(values) == 0 {
			return slices.Repeat([]float64{math.NaN()}, n)
		}
		return values[:n]
	}
	return append(codec.Table{
		codec.Strings("series", slices.Repeat([]string{series}, n)),
		codec.Floats("lat", slices.Repeat([]float64{lat}, n)), codec.Floats("lon", slices.Repeat([]float64{lon}, n)),
		codec.Strings("curve", t.Curves[:n]), codec.Ints("year", t.Years[:n]),
		codec.Floats("shift_days", t.Shifts[:n]), codec.Floats("amplitude", t.Amplitude[:n]),
		codec.Ints("season_year", codec.Map(t.Years[:n], func(year int64) int64 { return year + int64(relabel) })),
		codec.Floats("amplitude_se", orNaN(t.AmplitudeSE)), codec.Floats("shift_se", orNaN(t.ShiftSE)),
	}, t.seasonColumns(n)...)
}

func describeTiming(out *pipeline.Output, fit *register.Result, dataset *codec.Dataset) error {
	if dataset.Cycles == nil {
		return nil
	}
	t := NewTiming(fit, dataset.Cycles)
	if fit.Seasons != nil {
		// A forecast borrows a fit with only some of its curves.
		seasons := *fit.Seasons
		seasons.Curves = slices.DeleteFunc(slices.Clone(seasons.Curves), func(s register.Season) bool { return !slices.Contains(t.Curves, s.Name) })
		t = SeasonTiming(&seasons, dataset.Cycles)
	}
	if early, late := floats.MinIdx(t.Shifts), floats.MaxIdx(t.Shifts); t.Shifts[early] <= -0.5 && t.Shifts[late] >= 0.5 {
		days := func(shift float64) string { return phrase.Count(int(math.Round(math.Abs(shift))), "day") }
		out.Find("The cycle of %s ran earliest, by %s, and that of %s latest, by %s.",
			t.Curves[early], days(t.Shifts[early]), t.Curves[late], days(t.Shifts[late]))
	}
	err := out.Write("timing", t.Rows(dataset.Axes.Value, math.NaN(), math.NaN(), 0))
	if err != nil || t.Seasons == nil {
		return err
	}
	return describeSeasons(out, dataset.Axes.Value, t)
}
