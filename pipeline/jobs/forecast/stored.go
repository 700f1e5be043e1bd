package forecast

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/internal/fitted"
)

// splitStored is [Split] for a forecast from the fit of a stored run, which must
// have seen every training curve. A nil dataset stands for that run's own.
func splitStored(ctx context.Context, draft *pipeline.Draft, source *pipeline.Run, dataset *codec.Dataset, subject Subject) (Case, error) {
	if _, err := fitted.Borrow(ctx, source); err != nil {
		return Case{}, err
	}
	stored, err := source.Dataset(ctx, fitted.Input)
	if err != nil {
		return Case{}, err
	}
	if dataset == nil {
		dataset = stored
	}
	c, err := Split(dataset, subject)
	if err != nil {
		return Case{}, err
	}
	byName := make(map[string]fda.Curve, len(stored.Curves))
	for _, curve := range stored.Curves {
		byName[curve.Name] = curve
	}
	for _, curve := range c.Training.Curves {
		if same := byName[curve.Name]; !slices.Equal(same.T, curve.T) || !floats.Same(same.Y, curve.Y) {
			return Case{}, fda.Invalidf("run %s did not fit curve %q as the input has it; leave out the input to use that run's own curves",
				source.ID, curve.Name)
		}
	}
	if _, seen := byName[c.Partial.Name]; seen && subject.New == nil {
		draft.Notes = append(draft.Notes, fmt.Sprintf("Run %s fitted all of curve %q. The forecast leaves it out, but it helped to shape "+
			"the other curves' warps; for a clean test, leave out --fit.", source.ID, c.Partial.Name))
	}
	return c, nil
}

// borrowStage returns a fit stage that takes the training curves' part of
// another run's fit.
func borrowStage(run *pipeline.Run, sourceID string) pipeline.Stage {
	return pipeline.NewStage(fitted.StageName, 1, func(ctx context.Context, _ int) (*register.Result, error) {
		source, err := pipeline.OpenRun(ctx, run.Store, sourceID)
		if err != nil {
			return nil, err
		}
		fit, err := fitted.Borrow(ctx, source)
		if err != nil {
			return nil, err
		}
		training, err := run.Dataset(ctx, fitted.Input)
		if err != nil {
			return nil, err
		}
		byName := make(map[string]register.Curve, len(fit.Curves))
		for _, c := range fit.Curves {
			byName[c.Name] = c
		}
		fit.Curves = codec.Map(training.Curves, func(c fda.Curve) register.Curve { return byName[c.Name] })
		return fit, nil
	})
}
