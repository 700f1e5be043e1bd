package forecast

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/cycles"
	"github.com/warpline/warpline/fda/forecast"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/internal/fitted"
)

// source is a stored run that a forecast may take its fit from.
type source struct {
	id  string
	fit *register.Result
	// dataset holds the run's curves. If they were smoothed and trailing is set, each
	// value is smoothed from its past alone, which is not how the fit saw it.
	dataset  *codec.Dataset
	trailing bool
}

func openSource(ctx context.Context, run *pipeline.Run) (*source, error) {
	fit, err := fitted.Borrow(ctx, run)
	if err != nil {
		return nil, err
	}
	s, name := &source{id: run.ID, fit: fit}, fitted.Input
	if s.trailing = hasInput(run, name+pipeline.TrailingSuffix); s.trailing {
		name += pipeline.TrailingSuffix
	}
	s.dataset, err = run.Dataset(ctx, name)
	return s, err
}

// splitStored is [Split] for a forecast from the fit of a stored run, which it enters
// in the settings. A nil dataset stands for that run's own.
func splitStored(ctx context.Context, draft *pipeline.Draft, request Request, dataset *codec.Dataset, s *settings) (Case, error) {
	from, err := openSource(ctx, request.Source)
	if err != nil {
		return Case{}, err
	}
	own := dataset == nil
	if own {
		dataset = from.dataset
	}
	c, err := Split(dataset, request.Subject)
	if err != nil {
		return Case{}, err
	}
	c.dropShort(draft)
	reason, err := from.unusable(c, request.Forecast.Method)
	if err != nil {
		return Case{}, err
	}
	if reason != "" {
		draft.Notes = append(draft.Notes, fmt.Sprintf("Run %s %s, so the curves were fitted anew.", from.id, reason))
		if model := from.fit.Model.Options; model.ModelName() == register.PaperModel {
			model.CurvePenalties = nil // they name the run's own cycles
			s.Model = model
		}
		return c, nil
	}
	s.Fit = from.id
	s.WarpsAlone = from.trailing || from.dataset.Cycles != nil && from.dataset.Cycles.Observed
	if request.Subject.New == nil {
		draft.Notes = append(draft.Notes, from.leaks(c, own)...)
	}
	return c, nil
}

// unusable says why the run's fit cannot serve a case, if it cannot. Curves that are
// other data altogether are an error.
func (s *source) unusable(c Case, method forecast.Method) (reason string, err error) {
	name, found := s.stranger(c.Training.Curves)
	switch {
	case found && !s.cutOtherwise(c.Training.Cycles):
		return "", fda.Invalidf("run %s did not fit curve %q as the input has it; leave out the input to use that run's own curves", s.id, name)
	case found:
		return fmt.Sprintf("does not hold cycle %q as a forecast cuts and smooths it", name), nil
	case method == forecast.Paper && s.fit.Model.Mixed != nil:
		return "is of the mixed model, which --method paper cannot use", nil
	}
	return "", nil
}

func (s *source) fitted(name string) bool {
	return slices.ContainsFunc(s.fit.Curves, func(c register.Curve) bool { return c.Name == name })
}

// stranger returns the first curve that the run did not fit, if there is one.
func (s *source) stranger(curves []fda.Curve) (name string, found bool) {
	byName := make(map[string]fda.Curve, len(s.dataset.Curves))
	for _, curve := range s.dataset.Curves {
		byName[curve.Name] = curve
	}
	inFit := make(map[string]bool, len(s.fit.Curves))
	for _, curve := range s.fit.Curves {
		inFit[curve.Name] = true
	}
	for _, curve := range curves {
		if same := byName[curve.Name]; !inFit[curve.Name] || !slices.Equal(same.T, curve.T) || !floats.Same(same.Y, curve.Y) {
			return curve.Name, true
		}
	}
	return "", false
}

// cutOtherwise reports whether the run may have made other curves of the very
// series that a forecast has cut like this.
func (s *source) cutOtherwise(layout *cycles.Layout) bool {
	stored := s.dataset.Cycles
	return layout != nil && stored != nil && (stored.Unit != cycles.Months || stored.Observed || stored.YearStarts != layout.YearStarts)
}

// leaks says how the run has seen the future of a curve. own tells that the curve
// is the run's own copy.
func (s *source) leaks(c Case, own bool) (notes []string) {
	name, layout := c.Partial.Name, s.dataset.Cycles
	smoothed := layout != nil && layout.Unit != cycles.Months
	hidden, rest := len(c.Truth.T) > 0, s.dataset.Unfinished
	switch {
	case s.fitted(name):
		notes = append(notes, fmt.Sprintf("Run %s fitted all of curve %q, so it has seen its future. The forecast leaves the curve out, "+
			"but it helped to shape the other curves' warps; for a clean test, leave out --fit.", s.id, name))
	case hidden && smoothed && rest != nil && rest.Name == name && rest.T[len(rest.T)-1] >= c.Truth.T[0]:
		notes = append(notes, fmt.Sprintf("Run %s read curve %q beyond the observed part, so it has seen its future; "+
			"for a clean test, leave out --fit.", s.id, name))
	}
	if own && smoothed && !s.trailing && hidden {
		notes = append(notes, fmt.Sprintf("Run %s kept only values that were smoothed on both sides, so the observed part holds some of its "+
			"future. Give the input as well, or register it again.", s.id))
	}
	return notes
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
		// These are about all of the run's curves, or about values that are not forecast.
		fit.OtherChannels, fit.Effects, fit.Model.CurveEffects = nil, nil, nil
		return fit, nil
	})
}

// warpsAlone returns a fit of cycles without what it made of their values, which a
// forecast smooths and samples in its own way.
func warpsAlone(fit *register.Result) *register.Result {
	bare := *fit
	bare.NoiseVariance = 0
	bare.Model.Stretched = bare.Model.Stretched || fit.Model.Mixed != nil // the times ahead are then the cycles', not the fit's
	bare.Curves = codec.Map(fit.Curves, func(c register.Curve) register.Curve {
		c.Smoothed = nil
		return c
	})
	return &bare
}
