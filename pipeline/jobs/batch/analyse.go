package batch

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/cycles"
	"github.com/warpline/warpline/fda/forecast"
	"github.com/warpline/warpline/fda/register"
	forecastjob "github.com/warpline/warpline/pipeline/jobs/forecast"
	"github.com/warpline/warpline/pipeline/jobs/internal/fitted"
	"github.com/warpline/warpline/pipeline/jobs/internal/phrase"
)

// outcome is what became of one series.
type outcome struct {
	About    about
	Key      string
	Analysis *analysis // nil unless the series is done
	Reused   bool
}

// analysis is all of a result that depends only on the series and the recipe.
type analysis struct {
	Timing     fitted.Timing
	SLS        float64
	Converged  bool
	Stop       register.Stop
	LeftOut    string // the years with long gaps
	Mixed      bool   // whether the mixed model was fitted
	QuietMonth int    // as in [cycles.Result]

	Forecast *forecast.Result
	Curve    string   // that was forecast
	Dates    []string // of the times of Forecast.Unregistered, if the curve has dates
	// EarlyStart is set if the observed part ends before the cycle's start was known.
	EarlyStart bool
}

// unsuitedError is the reason to skip a series: its data are sound, but too few.
type unsuitedError struct{ error }

func computePack(ctx context.Context, entries []entry, s Settings, seed uint64, known map[string]*analysis) ([]outcome, error) {
	outcomes := make([]outcome, len(entries))
	for i, e := range entries {
		o := &outcomes[i]
		if o.About, o.Key = e.About, e.Key; o.About.Status != "" {
			continue
		}
		var err error
		if o.Analysis, o.Reused = known[e.Key]; !o.Reused {
			o.Analysis, err = analyse(ctx, &e, s, seed)
		}
		switch _, unsuited := errors.AsType[unsuitedError](err); {
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case err == nil:
			o.About.Status = done
		case unsuited:
			o.About.Status, o.About.Reason = skipped, err.Error()
		default:
			o.About.Status, o.About.Reason = failed, err.Error()
		}
	}
	return outcomes, nil
}

// analyse turns even a panic into the failure of one series.
func analyse(ctx context.Context, e *entry, s Settings, seed uint64) (a *analysis, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			a, err = nil, fmt.Errorf("internal error: %v", cause)
		}
	}()
	a = &analysis{}
	if s.Forecast != nil {
		if err := a.forecast(ctx, e, s, fda.Stream(seed, e.Name, 0).Uint64()); err != nil {
			return nil, err
		}
	}
	if err := a.register(ctx, e, s); err != nil {
		return nil, err
	}
	return a, nil
}

// dataset returns an entry's curves, and what the cut found, if there was one.
func (e *entry) dataset(cut cycles.Options) (*codec.Dataset, *cycles.Result, error) {
	if e.Curves != nil {
		dataset, err := codec.DecodeDataset(e.Curves)
		return dataset, &cycles.Result{}, err
	}
	r, err := cycles.Cut(e.series(), cut)
	if err != nil {
		return nil, nil, unsuitedError{err}
	}
	if len(r.Curves) < 2 {
		return nil, nil, unsuitedError{fmt.Errorf("the series has %s without a long gap, and needs 2", phrase.Count(len(r.Curves), "whole cycle"))}
	}
	return &codec.Dataset{Curves: r.Curves, Unfinished: r.Unfinished, Cycles: &r.Layout}, r, nil
}

func (a *analysis) register(ctx context.Context, e *entry, s Settings) error {
	dataset, cut, err := e.dataset(s.Cut)
	if err != nil {
		return err
	}
	options := fitted.WithModel(dataset, s.Model)
	a.LeftOut = strings.Join(codec.Map(cut.Gaps, cycles.Gap.String), ", ")
	a.QuietMonth = cut.QuietMonth
	a.Mixed = options.ModelName() == register.MixedModel
	if fitted.Seasonal(dataset, options) {
		seasons, err := register.MeasureSeasons(ctx, dataset.Curves, fitted.Calendar(dataset), options)
		if err == nil {
			a.Timing, a.SLS = fitted.SeasonTiming(seasons, dataset.Cycles), seasons.SLS
			a.Converged, a.Stop = seasons.Converged, seasons.Stop
		}
		return err
	}
	fit, err := register.Fit(ctx, dataset.Curves, fitted.OptionsFor(dataset, options))
	if err != nil {
		return err
	}
	layout := dataset.Cycles
	if layout == nil {
		layout = &cycles.Layout{Unit: cycles.Days}
	}
	a.Timing, a.SLS = fitted.NewTiming(fit, layout), fit.SLS
	a.Converged, a.Stop = fit.Converged, fit.Stop
	return nil
}

// forecast cuts the series anew, since its smoothing must not look ahead.
func (a *analysis) forecast(ctx context.Context, e *entry, s Settings, seed uint64) error {
	s.Cut.Forecasting, s.Cut.Observed = true, false
	s.Model.Transform = ""
	dataset, _, err := e.dataset(s.Cut)
	if err != nil {
		return err
	}
	if dataset.Unfinished == nil && s.Subject.Holdout == "" {
		return unsuitedError{errors.New("there is no unfinished cycle without a long gap; --to or --holdout last --observed T makes one")}
	}
	c, err := forecastjob.Split(dataset, s.Subject)
	if err != nil {
		return unsuitedError{err}
	}
	options := c.Options(*s.Forecast)
	if err := forecast.Check(c.Training.Curves, c.Partial, options); err != nil {
		return unsuitedError{err}
	}
	_, a.EarlyStart = forecastjob.Unsettled(dataset.Cycles, c.Partial)
	if a.Forecast, err = forecast.Complete(ctx, c.Training.Curves, c.Partial, fitted.OptionsFor(dataset, s.Model), options, seed); err != nil {
		return err
	}
	if a.Curve = c.Partial.Name; dataset.Cycles != nil {
		cycle, _ := dataset.Cycles.Cycle(a.Curve)
		a.Dates = codec.Map(a.Forecast.Unregistered.T, func(t float64) string { return dataset.Cycles.Label(cycle, t) })
	}
	return nil
}
