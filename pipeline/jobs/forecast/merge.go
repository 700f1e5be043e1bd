package forecast

import (
	"context"
	"errors"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/forecast"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/internal/fitted"
	"github.com/warpline/warpline/pipeline/jobs/internal/phrase"
)

type summary struct {
	Curves   int     `json:"curves"`
	Curve    string  `json:"curve"`
	Observed float64 `json:"observed"`
	CutPoint float64 `json:"cut_point"`
	End      float64 `json:"end"`
	// Intervals holds the end, the peak's time and its height.
	Intervals map[string]interval `json:"intervals"`
	// UnregisteredShare is the part of a blend that uses no registration.
	UnregisteredShare float64  `json:"unregistered_share"`
	NoiseVariance     *float64 `json:"noise_variance"` // null unless the model is noisy or mixed
	forecast.Options
	fitted.Quality
}

type interval struct {
	Estimate float64 `json:"estimate"`
	Lower    float64 `json:"lower"`
	Upper    float64 `json:"upper"`
}

// Merge implements [pipeline.Job].
func (Job) Merge(ctx context.Context, run *pipeline.Run, out *pipeline.Output) error {
	s, err := pipeline.Settings[settings](run)
	if err != nil {
		return err
	}
	var (
		in     *inputs
		search *forecast.Search
		truth  fda.Curve
		reads  errgroup.Group
	)
	reads.Go(into(&in, func() (*inputs, error) { return load(ctx, run, s) }))
	reads.Go(into(&search, func() (*forecast.Search, error) { return loadSearch(ctx, run) }))
	reads.Go(into(&truth, func() (fda.Curve, error) { return loadCurve(ctx, run, truthInput) }))
	if err := reads.Wait(); err != nil {
		return err
	}
	shares := pipeline.Each[share](ctx, run, bootstrapStage, s.shards().Tasks())
	result, err := in.problem.Merge(search, bootstrap{run: run, problem: in.problem, search: search}.tallies(ctx, 0, s.Forecast.Replicates, shares))
	if err != nil {
		return err
	}
	for _, c := range in.fit.Curves {
		result.Bounds.Clip(c.Registered)
		result.Bounds.Clip(c.Smoothed)
	}
	if err := errors.Join(writeTables(out, result, in.partial, truth), fitted.WriteCurves(out, in.fit)); err != nil {
		return err
	}
	told := newSummary(result, in, s)
	if told.Quality, err = fitted.Describe(out, in.fit, in.training); err != nil {
		return err
	}
	out.Findings = nil // those of the fit would bury the forecast's; its tables stay
	// A pinched warp still gives its curve back exactly, which is all that a forecast asks of it.
	ofFit := slices.DeleteFunc(out.Warnings, func(warning string) bool { return warning == told.PinchWarning() })
	out.Warnings = slices.Concat(result.Warnings, ofFit)
	if layout := in.training.Cycles; s.Dated {
		if settled, unsettled := Unsettled(layout, in.partial); unsettled {
			out.Warn("The observed part is too short to have settled its own start: the %s that begins %q is known only at t = %s %s. "+
				"So the choice of that start has seen the future, or may still change; --cycles year needs no such choice.",
				layout.Rule, in.partial.Name, phrase.Time(settled), layout.Unit)
		}
	}
	newAccount(result, in, truth, s).tell(out)
	return pipeline.Summarise(out, told)
}

func newSummary(r *forecast.Result, in *inputs, s settings) summary {
	told := summary{
		Curves: r.Curves, Curve: in.partial.Name, Observed: in.partial.T[r.Seen-1], CutPoint: r.CutPoint, End: r.End.Estimate,
		Intervals: map[string]interval{}, UnregisteredShare: r.Share, Options: s.Forecast,
	}
	told.Bounds = &r.Bounds
	names, values := intervals(r)
	for k, name := range names {
		told.Intervals[name] = interval(values[k])
	}
	if in.fit.Model.Options.Noisy || in.fit.Model.Mixed != nil {
		told.NoiseVariance = &in.fit.NoiseVariance
	}
	return told
}

func intervals(r *forecast.Result) ([]string, []forecast.Interval) {
	return []string{"end", "peak_time", "peak_height"}, []forecast.Interval{r.End, r.PeakTime, r.PeakHeight}
}

// Rows returns the table forecast.
func Rows(r *forecast.Result) codec.Table {
	rows := func(function string, b forecast.Band) codec.Table {
		return codec.Table{
			codec.Strings("function", slices.Repeat([]string{function}, len(b.T))), codec.Floats("t", b.T),
			codec.Floats("estimate", b.Estimate), codec.Floats("lower", b.Lower), codec.Floats("upper", b.Upper),
			codec.Floats("simultaneous_lower", b.SimultaneousLower), codec.Floats("simultaneous_upper", b.SimultaneousUpper),
		}
	}
	return codec.Table{}.Append(rows("unregistered", r.Unregistered)).Append(rows("registered", r.Registered)).Append(rows("warp", r.Warp))
}

func writeTables(out *pipeline.Output, r *forecast.Result, partial, truth fda.Curve) error {
	names, values := intervals(r)
	seen := slices.Concat(slices.Repeat([]bool{true}, len(partial.T)), make([]bool, len(truth.T)))
	err := errors.Join(
		out.Write("forecast", Rows(r)),
		out.Write("observed", codec.Table{
			codec.Strings("curve", slices.Repeat([]string{partial.Name}, len(seen))),
			codec.Floats("t", slices.Concat(partial.T, truth.T)), codec.Floats("value", slices.Concat(partial.Y, truth.Y)), codec.Bools("seen", seen),
		}),
		out.Write("cutpoints", codec.Table{
			codec.Floats("cut_point", codec.Map(r.CutPoints, func(c forecast.CutPoint) float64 { return c.At })),
			codec.Floats("distance", codec.Map(r.CutPoints, func(c forecast.CutPoint) float64 { return c.Distance })),
			codec.Floats("weight", codec.Map(r.CutPoints, func(c forecast.CutPoint) float64 { return c.Weight })),
		}),
		out.Write("intervals", codec.Table{
			codec.Strings("quantity", names),
			codec.Floats("estimate", codec.Map(values, func(i forecast.Interval) float64 { return i.Estimate })),
			codec.Floats("lower", codec.Map(values, func(i forecast.Interval) float64 { return i.Lower })),
			codec.Floats("upper", codec.Map(values, func(i forecast.Interval) float64 { return i.Upper })),
		}),
	)
	if err != nil || r.EndTimes == nil {
		return err
	}
	probabilities := make([]float64, len(r.EndTimes))
	for k := range probabilities {
		probabilities[k] = float64(k+1) / float64(len(probabilities)+1)
	}
	return out.Write("end_time", codec.Table{codec.Floats("t", r.EndTimes), codec.Floats("probability", probabilities)})
}
