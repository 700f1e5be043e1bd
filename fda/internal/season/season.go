// Package season measures how early or late each year of a dated series ran, and
// the trends of that, with the mixed model.
//
// A series is transformed if its noise grows with its level, averaged into blocks of
// about five days, and freed of its slow trend. Its years are then the model's
// curves, with the year as a covariate. So a trend is a fixed effect, which is not
// shrunk as a line through the years' own estimates would be.
package season

import (
	"context"
	"math"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/mixed"
)

// Options describe the years of a series.
type Options struct {
	// Period is a year, in the unit of the curves' times.
	Period float64
	// Years numbers the curves, in increasing order.
	Years []int
	// Offsets, if not nil, are how far into its year each curve's time 0 lies.
	Offsets   []float64
	Transform Transform
	// Model gives the ends, the limits of the iteration, and the threads.
	Model mixed.Options
}

func (o Options) offset(curve int) float64 {
	if o.Offsets == nil {
		return 0
	}
	return o.Offsets[curve]
}

func (o Options) validate(curves []fda.Curve) error {
	switch {
	case len(curves) < 2:
		return fda.Invalidf("timing needs at least two seasons, but there are %d", len(curves))
	case !(o.Period > 0) || math.IsInf(o.Period, 0):
		return fda.Invalidf("the length of a year is %v, but must be positive", o.Period)
	case len(o.Years) != len(curves) || o.Offsets != nil && len(o.Offsets) != len(curves):
		return fda.Invalidf("there are %d seasons, but %d years and %d offsets", len(curves), len(o.Years), len(o.Offsets))
	}
	for i, c := range curves {
		if err := c.Validate(); err != nil {
			return err
		}
		if i > 0 && o.Years[i] <= o.Years[i-1] {
			return fda.Invalidf("season %q has the year %d, which does not follow %d", c.Name, o.Years[i], o.Years[i-1])
		}
		if offset := o.offset(i); !(math.Abs(offset) <= o.Period) || len(c.T) > 0 && !(c.T[0] >= -o.Period && c.T[len(c.T)-1] <= 2*o.Period) {
			return fda.Invalidf("season %q does not lie within a year of %v", c.Name, o.Period)
		}
	}
	return o.Transform.Validate()
}

// Analysis is a series' timing. Times are in the curves' unit, and trends are per year.
type Analysis struct {
	// Strength is the mean season's share of the variance that the slow trend leaves.
	Strength float64
	// Reason says why there is no timing, if there is none. It is then NaN.
	Reason    string
	Transform Transform // that was used

	Seasons       []Season
	Trend         Timing
	HarmonicTrend mixed.Value

	// Fit is nil if there is no timing. Its curves are those of Blocks.
	Fit *mixed.Fit
	// Blocks are the values that were fitted: transformed, averaged, and less the
	// slow trend. Their times are those of the model.
	Blocks []mixed.Series
	// Start and Length give the model's interval, as times of the year: a curve's
	// time t plus its offset is Start + Length·(the model's time).
	Start, Length float64

	trend slowTrend
}

// Season is one year's part of an [Analysis].
type Season struct {
	Timing
	Amplitude mixed.Value
	// Level is in the unit of the transformed values, slow trend included.
	Level float64
	// Harmonic is the shift by the phase of the annual harmonic.
	Harmonic float64
}

// Timing is how late a season and its parts are, and how much longer it is.
type Timing struct{ Shift, Rise, Peak, Fall, Length mixed.Value }

var (
	unknown  = mixed.Value{Estimate: math.NaN(), SE: math.NaN()}
	noTiming = Timing{unknown, unknown, unknown, unknown, unknown}
)

// trendSeasons is the fewest seasons that give a trend.
const trendSeasons = 5

// Analyse measures the timing of a series' seasons, which are given as observed.
// Errors in the curves or the options match [fda.ErrInvalid].
func Analyse(ctx context.Context, curves []fda.Curve, o Options) (*Analysis, error) {
	if err := o.validate(curves); err != nil {
		return nil, err
	}
	raw := newRecord(curves, o)
	a := &Analysis{Transform: o.Transform, Seasons: make([]Season, len(curves)), Trend: noTiming, HarmonicTrend: unknown}
	for i := range a.Seasons {
		a.Seasons[i] = Season{Timing: noTiming, Amplitude: unknown, Level: math.NaN(), Harmonic: math.NaN()}
	}
	plain := raw.blocks()
	if a.Transform == Automatic {
		a.Transform = chooseTransform(raw, plain)
	}
	transformed, err := a.Transform.record(raw)
	if err != nil {
		return nil, err
	}
	blocks := transformed.blocks()
	a.trend = newSlowTrend(blocks)
	blocks = a.trend.remove(blocks)
	plainTrend := a.trend
	if a.Transform != None {
		plainTrend = newSlowTrend(plain)
	}
	a.Strength = seasonalShare(plainTrend.remove(raw)).share
	a.setBlocks(blocks)
	if a.Reason = seasonalShare(blocks).reason(); a.Reason != "" {
		return a, nil
	}
	a.setHarmonic(plainTrend.remove(plain), o)
	if err := a.fit(ctx, o); err != nil {
		return nil, err
	}
	a.setTiming(o)
	return a, nil
}

// setBlocks lays the blocks on the model's interval, which reaches half a step
// beyond them.
func (a *Analysis) setBlocks(blocks record) {
	first, last := math.Inf(1), math.Inf(-1)
	for _, y := range blocks.years {
		if len(y.phases) > 0 {
			first, last = min(first, y.phases[0]), max(last, y.phases[len(y.phases)-1])
		}
	}
	first -= blocks.step / 2
	length := last + blocks.step/2 - first
	a.Start, a.Length = first*blocks.period, length*blocks.period
	for _, y := range blocks.years {
		s := mixed.Series{T: make([]float64, len(y.phases)), Y: y.values, Weights: y.weights}
		for j, phase := range y.phases {
			s.T[j] = (phase - first) / length
		}
		a.Blocks = append(a.Blocks, s)
	}
}

func (a *Analysis) fit(ctx context.Context, o Options) (err error) {
	curves := make([]mixed.Curve, len(a.Blocks))
	for i := range curves {
		curves[i].Channels = a.Blocks[i : i+1]
		if len(curves) >= trendSeasons {
			curves[i].Covariates = []float64{float64(o.Years[i])}
		}
	}
	o.Model.Season = o.Period / a.Length
	a.Fit, err = mixed.Estimate(ctx, curves, o.Model)
	return err
}

// Drift returns the slow trend at a time in years, in the unit of the transformed
// values. It was taken off the Blocks.
func (a *Analysis) Drift(years float64) float64 { return a.trend.at(years) }
