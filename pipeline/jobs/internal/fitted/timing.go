package fitted

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda/cycles"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/pipeline"
)

// Timing says how early or late, and how strong, each cycle of a series was.
type Timing struct {
	Curves            []string
	Years             []int64
	Shifts, Amplitude []float64 // shifts in days; late is positive
}

// NewTiming returns the timing of a fit whose curves the layout dates.
func NewTiming(fit *register.Result, layout *cycles.Layout) Timing {
	var t Timing
	for _, c := range fit.Curves {
		cycle, _ := layout.Cycle(c.Name)
		t.Curves, t.Years = append(t.Curves, c.Name), append(t.Years, int64(cycle.Year))
		t.Shifts, t.Amplitude = append(t.Shifts, layout.Shift(cycle, fit.T, c.Warp)), append(t.Amplitude, c.Scale)
	}
	return t
}

// Rows returns a series' rows of the table timing. An unknown place is NaN.
func (t Timing) Rows(series string, lat, lon float64) codec.Table {
	n := len(t.Curves)
	return codec.Table{
		codec.Strings("series", slices.Repeat([]string{series}, n)),
		codec.Floats("lat", slices.Repeat([]float64{lat}, n)), codec.Floats("lon", slices.Repeat([]float64{lon}, n)),
		codec.Strings("curve", t.Curves), codec.Ints("year", t.Years),
		codec.Floats("shift_days", t.Shifts), codec.Floats("amplitude", t.Amplitude),
	}
}

func describeTiming(out *pipeline.Output, fit *register.Result, dataset *codec.Dataset) error {
	if dataset.Cycles == nil {
		return nil
	}
	t := NewTiming(fit, dataset.Cycles)
	if early, late := floats.MinIdx(t.Shifts), floats.MaxIdx(t.Shifts); t.Shifts[early] < 0 && t.Shifts[late] > 0 {
		out.Find("The cycle of %s ran earliest, by %.0f days, and that of %s latest, by %.0f days.",
			t.Curves[early], -t.Shifts[early], t.Curves[late], t.Shifts[late])
	}
	return out.Write("timing", t.Rows(dataset.Axes.Value, math.NaN(), math.NaN()))
}
