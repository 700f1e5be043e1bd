package register

import (
	"slices"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/median"
	"github.com/warpline/warpline/fda/internal/model"
)

// ModelName names one of the two models.
type ModelName string

// The models. The zero value means [PaperModel], unless the options have a
// setting that only the mixed model knows.
const (
	// PaperModel lines features up, as far as penalties that the user sets allow.
	PaperModel ModelName = "paper"
	// MixedModel estimates how much of the curves' differences is timing, and
	// gives each estimate a standard error.
	MixedModel ModelName = "mixed"
)

// ModelName returns the model that the options stand for.
func (o Options) ModelName() ModelName {
	switch {
	case o.Model != "":
		return o.Model
	case len(o.SettingsOf(MixedModel)) > 0:
		return MixedModel
	}
	return PaperModel
}

// SettingsOf returns the settings that are set and that only the given model
// has, by the names of their flags.
func (o Options) SettingsOf(only ModelName) []string {
	var names []string
	for _, setting := range []struct {
		name  string
		model ModelName
		set   bool
	}{
		{"gamma-r", PaperModel, o.GammaR != 0},
		{"gamma-w", PaperModel, o.GammaW != 0},
		{"lambda-w", PaperModel, o.LambdaW != 0},
		{"curve-penalty", PaperModel, len(o.CurvePenalties) > 0},
		{"falling-penalty", PaperModel, o.FallingPenalty != 0},
		{"curve-order", PaperModel, o.CurveOrder != 0},
		{"warp-order", PaperModel, o.WarpOrder != 0},
		{"prior-a", PaperModel, o.A != 0},
		{"prior-b", PaperModel, o.B != 0},
		{"prior-c", PaperModel, o.C != 0},
		{"prior-d", PaperModel, o.D != 0},
		{"centre-at-end", PaperModel, o.CentreAtEnd},
		{"noisy", PaperModel, o.Noisy},
		{"transform", MixedModel, o.Transform != ""},
		{"hold-landmarks", MixedModel, o.HoldLandmarks},
		{"ends " + string(o.Ends), MixedModel, o.Ends == OpenEnds || o.Ends == PeriodicEnds},
	} {
		if setting.set && setting.model == only {
			names = append(names, setting.name)
		}
	}
	return names
}

// FewestValues returns how many values a curve must have under the options.
func (o Options) FewestValues() int {
	switch {
	case o.ModelName() == PaperModel:
		return model.MinPoints
	case o.Ends == FreeEnds:
		return 2
	}
	return 1
}

// validateModel reports a model that does not exist, or a setting that it lacks.
func (o Options) validateModel() error {
	chosen := o.ModelName()
	other := MixedModel
	if chosen == MixedModel {
		other = PaperModel
	} else if chosen != PaperModel {
		return fda.Invalidf("the model is %q, but must be %s or %s", chosen, PaperModel, MixedModel)
	}
	if foreign := o.SettingsOf(other); len(foreign) > 0 {
		return fda.Invalidf("the model is %s, but %s is a setting of the %s model; leave out one of the two", chosen, foreign[0], other)
	}
	return nil
}

// fewPoints are too few to show a curve's shape: about five for each of three peaks.
const fewPoints = 15

// Sparse reports whether curves are seen at times of their own, and so rarely
// that one curve alone does not show its shape. Interpolation would then invent
// much of each curve, so they call for [MixedModel].
func Sparse(curves []fda.Curve) bool {
	if len(curves) == 0 {
		return false
	}
	first := curves[0].T
	counts := make([]int, len(curves))
	shared := true
	for i, c := range curves {
		counts[i] = len(c.Present().T)
		shared = shared && slices.Equal(c.T, first)
	}
	// A wide table gives all curves one grid, which each may fill only in part.
	values := median.Of(counts)
	return values < fewPoints && (!shared || 3*values < 2*len(first))
}
