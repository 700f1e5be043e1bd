package season

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/mixed"
)

// Frame is what it takes, beside the mixed model, to time further seasons as an
// [Analysis] timed its own. It is plain data.
type Frame struct {
	Period, Start, Length float64
	Transform             Transform
	// Drift is the slow trend's mean change in a year.
	Drift float64
	// Windows weigh the times of Grid for the shift, rise, peak, fall and length.
	Grid    []float64
	Target  []float64 // at those times
	Windows []mixed.Window
}

// Frame returns that of an analysis that has timing.
func (a *Analysis) Frame(o Options) *Frame {
	s := a.newShape(o.Period)
	first, end := float64(o.Years[0]), float64(o.Years[len(o.Years)-1]+1)
	return &Frame{
		Period: o.Period, Start: a.Start, Length: a.Length, Transform: a.Transform,
		Drift: (a.Drift(end) - a.Drift(first)) / (end - first), Grid: s.grid, Target: s.values, Windows: s.windows(),
	}
}

// targetNear returns the target at the nearest times of the grid, in any year.
func (f *Frame) targetNear(times []float64) []float64 {
	values := make([]float64, len(times))
	for j, t := range times {
		k := int(math.Round((t - f.Grid[0]) / (f.Grid[1] - f.Grid[0])))
		values[j] = f.Target[shape{grid: f.Grid}.wrap(k)]
	}
	return values
}

// Follow times further seasons, each by itself. The analysis has no strength, trends
// or harmonic, and its shifts are from the mean season of the model.
func (f *Frame) Follow(ctx context.Context, model *mixed.Model, curves []fda.Curve, o Options) (*Analysis, error) {
	transformed, err := f.Transform.record(newRecord(curves, o))
	if err != nil {
		return nil, err
	}
	a := &Analysis{
		Strength: math.NaN(), Transform: f.Transform, Trend: noTiming, HarmonicTrend: unknown, Start: f.Start, Length: f.Length,
		trend: slowTrend{times: []float64{0, 1}, levels: []float64{0, f.Drift}},
	}
	followed, ownLevels := make([]mixed.Curve, len(curves)), make([]float64, len(curves))
	for i, y := range a.trend.remove(transformed.blocks()).years {
		s := mixed.Series{T: make([]float64, len(y.phases)), Y: y.values, Weights: y.weights}
		for j, phase := range y.phases {
			s.T[j] = (phase*f.Period - f.Start) / f.Length
		}
		// The model knows only levels about the slow trend, which a new season may be far from.
		ownLevels[i] = stat.Mean(s.Y, s.Weights) - stat.Mean(f.targetNear(s.T), s.Weights)
		floats.AddConst(-ownLevels[i], s.Y)
		followed[i].Channels = []mixed.Series{s}
		a.Blocks = append(a.Blocks, s)
	}
	if a.Fit, err = model.Follow(ctx, followed, o.Model.Threads); err != nil {
		return nil, err
	}
	measures, amplitudes, levels := a.Fit.Shifts(f.Grid, f.Windows...), a.Fit.Amplitude(0).Curves, a.Fit.Levels(0)
	for i := range curves {
		a.Seasons = append(a.Seasons, Season{
			Timing:    a.timing(measures, func(m mixed.Measure) mixed.Value { return m.Curves[i] }),
			Amplitude: amplitudes[i], Harmonic: math.NaN(),
			Level: levels[i] + ownLevels[i] + a.Drift(float64(o.Years[i])+(f.Start+f.Length/2)/f.Period),
		})
	}
	return a, nil
}
