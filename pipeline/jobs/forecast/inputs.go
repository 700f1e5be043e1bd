package forecast

import (
	"context"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/forecast"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/internal/fitted"
)

// inputs is what the stages after the fit work from.
type inputs struct {
	fit      *register.Result
	training *codec.Dataset
	partial  fda.Curve
	problem  *forecast.Problem
}

// load reads its objects at once, since each costs a distant store's latency.
func load(ctx context.Context, run *pipeline.Run, s settings) (*inputs, error) {
	in := &inputs{}
	var reads errgroup.Group
	reads.Go(into(&in.fit, func() (*register.Result, error) { return fitted.Load(ctx, run) }))
	reads.Go(into(&in.training, func() (*codec.Dataset, error) { return run.Dataset(ctx, fitted.Input) }))
	reads.Go(into(&in.partial, func() (fda.Curve, error) { return loadCurve(ctx, run, partialInput) }))
	err := reads.Wait()
	if err != nil {
		return nil, err
	}
	in.partial = in.partial.Present()
	fit := in.fit
	if s.WarpsAlone {
		fit = warpsAlone(fit)
	}
	options := Case{Training: in.training, Partial: in.partial, dated: s.Dated}.Options(s.Forecast)
	in.problem, err = forecast.NewProblem(fit, in.training.Curves, in.partial, options)
	return in, err
}

// into returns a function that stores what another reads.
func into[T any](value *T, read func() (T, error)) func() error {
	return func() (err error) {
		*value, err = read()
		return err
	}
}

func loadSearch(ctx context.Context, run *pipeline.Run) (*forecast.Search, error) {
	return pipeline.Load[*forecast.Search](ctx, run, searchStage, 0)
}

func hasInput(run *pipeline.Run, name string) bool {
	return slices.ContainsFunc(run.Inputs, func(o pipeline.Object) bool { return o.Name == name })
}

// loadCurve returns an input of one curve, which is empty if the run lacks it.
func loadCurve(ctx context.Context, run *pipeline.Run, name string) (fda.Curve, error) {
	if !hasInput(run, name) {
		return fda.Curve{}, nil
	}
	dataset, err := run.Dataset(ctx, name)
	if err != nil {
		return fda.Curve{}, err
	}
	return dataset.Curves[0], nil
}
