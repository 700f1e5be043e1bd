package register

import (
	"cmp"
	"context"
	"math"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/mixed"
	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/parallel"
	"github.com/warpline/warpline/fda/internal/season"
	"github.com/warpline/warpline/fda/internal/spline"
)

// Transform is a function that is applied to a series' values before its seasons are
// measured. The zero value takes square roots if the noise grows with the level.
type Transform string

// The transforms.
const (
	NoTransform Transform = Transform(season.None)
	SquareRoot  Transform = Transform(season.SquareRoot)
	Logarithm   Transform = Transform(season.Logarithm)
)

// Calendar places the curves of one dated series in their years.
type Calendar struct {
	// Period is a year, in the unit of the curves' times.
	Period float64
	// Years numbers the curves, in increasing order.
	Years []int
	// Offsets, if not nil, say how much later in its year than usual each curve's time 0 lies.
	Offsets []float64
}

func (c Calendar) offset(curve int) float64 {
	if c.Offsets == nil {
		return 0
	}
	return c.Offsets[curve]
}

// Seasons is the timing of a dated series. Times are in the curves' unit, offsets
// included, and late or long is positive. What is unknown is NaN.
type Seasons struct {
	// Strength is the mean season's share of the variance that the slow trend leaves.
	Strength float64
	// Reason says why there is no timing, if there is none.
	Reason    string
	Transform Transform // that was used
	Outliers  int       // values, or means of five days, that were down-weighted
	Converged bool
	Stop      Stop    // empty if there is no timing
	SLS       float64 // as in a [Result], of the values that were fitted
	Curves    []Season
	// Trend and HarmonicTrend are changes in a year. They need five seasons.
	Trend         SeasonTiming
	HarmonicTrend Estimate
}

// Season is how one year departs from the mean season.
type Season struct {
	Name string // of its curve
	SeasonTiming
	Amplitude Estimate // of the transformed values, where the mean season's is 1
	// Harmonic is the shift by the phase of the annual harmonic, for comparison.
	Harmonic float64
}

// SeasonTiming holds means of h(t) − t, weighted by the target's squared slope: over
// the whole year, and over the limbs before and after the highest peak. Peak is its
// value at that peak, and Length is Fall − Rise.
type SeasonTiming struct{ Shift, Rise, Peak, Fall, Length Estimate }

// MeasureSeasons measures how early or late each year of a dated series ran, with the
// mixed model and open ends. The curves hold the observations, neither smoothed nor
// interpolated. Errors in them or in the options match [fda.ErrInvalid].
func MeasureSeasons(ctx context.Context, curves []fda.Curve, calendar Calendar, options Options) (*Seasons, error) {
	a, err := analyseSeasons(ctx, curves, calendar, options)
	if err != nil {
		return nil, err
	}
	return newSeasons(ctx, a, curves)
}

// FitSeasons is [MeasureSeasons] with the whole fit, whose Seasons are set. A series
// without a season gets the fit that undated curves would.
func FitSeasons(ctx context.Context, curves []fda.Curve, calendar Calendar, options Options) (*Result, error) {
	a, err := analyseSeasons(ctx, curves, calendar, options)
	if err != nil {
		return nil, err
	}
	options.Model = MixedModel
	if a.Fit == nil {
		options.Transform, options.Ends = "", FixedEnds
		r, err := Fit(ctx, curves, options)
		if err == nil {
			r.Seasons, err = newSeasons(ctx, a, curves)
		}
		return r, err
	}
	layout, err := seasonLayout(curves, calendar)
	if err != nil {
		return nil, err
	}
	r, err := newSeasonResult(ctx, a, curves, calendar, layout, options)
	if err != nil {
		return nil, err
	}
	r.Model.Seasons = a.Frame(seasonOptions(calendar, options))
	clampEstimates(r.Target, r.Curves, curves)
	return r, nil
}

// ApplySeasons is [Result.Apply] for further years of a dated series. If the fit is
// one of seasons, their timing is measured from its mean season.
func (r *Result) ApplySeasons(ctx context.Context, curves []fda.Curve, calendar Calendar) (*Result, error) {
	frame := r.Model.Seasons
	if frame == nil {
		return r.Apply(ctx, curves)
	}
	if err := checkChannels([]Channel{{Curves: curves}}); err != nil {
		return nil, err
	}
	const calendarsDiffer = 0.02 // as 360 days do from 366
	if !(math.Abs(calendar.Period/frame.Period-1) < calendarsDiffer) {
		return nil, fda.Invalidf("a year lasts %.0f in these curves' time, but %.0f in the fit's; both must be monthly, or neither", calendar.Period, frame.Period)
	}
	if len(calendar.Years) != len(curves) || calendar.Offsets != nil && len(calendar.Offsets) != len(curves) {
		return nil, fda.Invalidf("there are %d seasons, but %d years and %d offsets", len(curves), len(calendar.Years), len(calendar.Offsets))
	}
	for _, c := range curves {
		if first, last := c.T[0], c.T[len(c.T)-1]; first < -frame.Period/2 || last > 2*frame.Period {
			return nil, fda.Invalidf("curve %q runs from %v to %v, but the fit's year from 0 to %.0f", c.Name, first, last, frame.Period)
		}
	}
	a, err := frame.Follow(ctx, r.Model.Mixed, curves, seasonOptions(calendar, r.Model.Options))
	if err != nil {
		return nil, err
	}
	layout := model.Layout{Span: r.span(), Times: r.T, Grid: r.span().Standard(r.T), Derived: true}
	applied, err := newSeasonResult(ctx, a, curves, calendar, layout, r.Model.Options)
	if err != nil {
		return nil, err
	}
	applied.Model, applied.Iterations = r.Model, 0
	applied.setTarget(0, r)
	return applied, nil
}

// followSeasons applies a fit of seasons to curves that have no dates. Their years
// lie apart, so that none is taken to continue another.
func (r *Result) followSeasons(ctx context.Context, curves []fda.Curve) (*Result, error) {
	calendar := Calendar{Period: r.Model.Seasons.Period}
	for i := range curves {
		calendar.Years = append(calendar.Years, 2*i)
	}
	return r.ApplySeasons(ctx, curves, calendar)
}

// Guided reports whether the options give a target, or starts for single curves.
// These are for [Fit], and not for seasons.
func (o Options) Guided() bool { return o.Target != nil || len(o.StartWarps)+len(o.Landmarks) > 0 }

func analyseSeasons(ctx context.Context, curves []fda.Curve, calendar Calendar, o Options) (*season.Analysis, error) {
	if o.Model == "" {
		o.Model = MixedModel
	}
	if err := o.Validate(); err != nil {
		return nil, err
	}
	switch {
	case o.Model != MixedModel || o.Guided() || o.Ends == FixedEnds || o.Ends == FreeEnds:
		return nil, fda.Invalidf("seasons are measured by the mixed model, with open or periodic ends, and without a target or given starts")
	case len(curves) == 1:
		return nil, errOneCurve(curves[0])
	}
	if err := checkChannels([]Channel{{Curves: curves}}); err != nil {
		return nil, err
	}
	return season.Analyse(ctx, curves, seasonOptions(calendar, o))
}

func seasonOptions(calendar Calendar, o Options) season.Options {
	o.Ends = cmp.Or(o.Ends, OpenEnds)
	return season.Options{
		Period: calendar.Period, Years: calendar.Years, Offsets: calendar.Offsets, Transform: season.Transform(o.Transform),
		Model: o.mixedOptions(),
	}
}

func newSeasons(ctx context.Context, a *season.Analysis, curves []fda.Curve) (*Seasons, error) {
	estimate := func(v mixed.Value) Estimate { return Estimate{Value: v.Estimate, SE: v.SE} }
	timing := func(t season.Timing) SeasonTiming {
		return SeasonTiming{Shift: estimate(t.Shift), Rise: estimate(t.Rise), Peak: estimate(t.Peak), Fall: estimate(t.Fall), Length: estimate(t.Length)}
	}
	s := &Seasons{
		Strength: a.Strength, Reason: a.Reason, Transform: Transform(a.Transform), Converged: true, SLS: math.NaN(),
		Trend: timing(a.Trend), HarmonicTrend: estimate(a.HarmonicTrend),
	}
	for i, own := range a.Seasons {
		s.Curves = append(s.Curves, Season{Name: curves[i].Name, SeasonTiming: timing(own.Timing), Amplitude: estimate(own.Amplitude), Harmonic: own.Harmonic})
	}
	if a.Fit != nil {
		s.Outliers = a.Fit.Outliers
		s.Converged, s.Stop = a.Fit.Converged, mixedStop(a.Fit)
		s.SLS = blockRatio(ctx, a)
	}
	return s, ctx.Err()
}

// blockRatio returns the sls of the values that were fitted, month by month. On a
// finer grid the slopes would be those of the weather.
func blockRatio(ctx context.Context, a *season.Analysis) float64 {
	const months = 12
	sample := &model.Sample{Layout: model.Layout{Grid: model.Span{Start: 0.5 / months, End: 1 - 0.5/months}.User(spline.Uniform(months))}}
	var warps [][]float64
	for i, band := range a.Fit.Warps(sample.Grid) {
		if b := a.Blocks[i]; len(b.T) > 1 {
			sample.Curves = append(sample.Curves, fda.Curve{T: b.T, Y: b.Y})
			warps = append(warps, band.Estimate)
		}
	}
	return sobolevRatio(parallel.NewLoop(ctx, len(warps), months, 1), sample, warps)
}
