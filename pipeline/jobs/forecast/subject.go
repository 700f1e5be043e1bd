package forecast

import (
	"slices"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/forecast"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/internal/fitted"
	"github.com/warpline/warpline/pipeline/jobs/internal/phrase"
)

// Subject says which curve to forecast. The zero value is a series' unfinished
// last cycle.
type Subject struct {
	// Holdout is the name of one of the dataset's curves, or "last".
	Holdout string `json:"holdout,omitempty"`
	// New holds the curve if it is not in the dataset.
	New []fda.Curve `json:"new,omitempty"`
	// Observed, if set, is the last time that the forecast may see.
	Observed *float64 `json:"observed,omitempty"`
}

// Case is a dataset divided for a forecast.
type Case struct {
	Training *codec.Dataset
	// Partial is all that the forecast sees of its curve. Truth is the rest, which
	// may be empty, and is only ever shown.
	Partial, Truth fda.Curve

	dated bool // whether the curve is a cycle of the training series
}

// Options adds what the case knows of its curves to the settings of a forecast.
func (c Case) Options(options forecast.Options) forecast.Options {
	if c.dated {
		options.Dates = Dates(c.Training, c.Partial)
	}
	return options
}

// dropShort leaves out the training curves that are too short to learn from, with a note.
func (c *Case) dropShort(draft *pipeline.Draft) { c.Training = Usable(draft, c.Training) }

// Usable is [fitted.Usable] for a forecast, which asks as much of a curve as the
// paper's model does, whichever is fitted.
func Usable(draft *pipeline.Draft, dataset *codec.Dataset) *codec.Dataset {
	return fitted.Usable(draft, dataset, register.Options{})
}

// Split takes the subject out of a dataset.
func Split(dataset *codec.Dataset, subject Subject) (Case, error) {
	training := *dataset
	training.Unfinished, training.Trailing, training.Study = nil, nil, codec.Study{}
	var curve fda.Curve
	switch {
	case subject.Holdout != "" && subject.New != nil:
		return Case{}, fda.Invalidf("--holdout and --new each name the curve to forecast; give one of them")
	case subject.Holdout != "":
		i, err := findCurve(dataset, subject.Holdout)
		if err != nil {
			return Case{}, err
		}
		if i == len(dataset.Curves) {
			curve = *dataset.Unfinished
			break
		}
		curve, training.Curves = dataset.Curves[i], slices.Delete(slices.Clone(dataset.Curves), i, i+1)
		if err := checkHoldout(curve, &training, subject.Observed); err != nil {
			return Case{}, err
		}
	case len(subject.New) == 1:
		curve = subject.New[0]
	case subject.New != nil:
		return Case{}, fda.Invalidf("--new needs one curve, but its file holds %d: %s", len(subject.New), phrase.Names(names(subject.New)))
	case dataset.Unfinished != nil:
		curve = *dataset.Unfinished
	default:
		return Case{}, fda.Invalidf("every curve is whole, so there is nothing to forecast; " +
			"give a partial curve with --new FILE, or hide the end of one with --holdout last --observed T")
	}
	c := Case{Training: &training, Partial: curve, Truth: fda.Curve{Name: curve.Name}, dated: subject.New == nil && Dates(dataset, curve) != nil}
	if subject.Observed != nil {
		c.Partial = curve.Until(*subject.Observed)
		seen := len(c.Partial.T)
		c.Truth = fda.Curve{Name: curve.Name, T: curve.T[seen:], Y: curve.Y[seen:]}.Present()
	}
	return c, nil
}

// findCurve returns a curve's index, which for the unfinished cycle is one past
// the last. A curve that is called "last" wins over the last curve.
func findCurve(dataset *codec.Dataset, name string) (int, error) {
	all := names(dataset.Curves)
	switch i := slices.Index(all, name); {
	case i >= 0:
		return i, nil
	case name == "last" && len(all) > 0:
		return len(all) - 1, nil
	case dataset.Unfinished != nil && dataset.Unfinished.Name == name:
		return len(all), nil
	}
	return 0, fda.Invalidf("there is no curve %q to hold out; the curves are %s", name, phrase.Names(all))
}

// checkHoldout refuses to forecast a curve of which nothing is hidden or missing.
func checkHoldout(curve fda.Curve, training *codec.Dataset, observed *float64) error {
	present := curve.Present()
	if len(present.T) == 0 {
		return nil // the forecast will say that it is too short
	}
	end := present.T[len(present.T)-1]
	stopsEarly := training.Cycles == nil && !slices.ContainsFunc(training.Curves, func(c fda.Curve) bool {
		return len(c.Present().Until(end).T) == len(c.Present().T)
	})
	switch {
	case stopsEarly:
		return nil
	case observed == nil:
		return fda.Invalidf("curve %q is already whole; say with --observed T how much of it the forecast may see", curve.Name)
	case len(present.Until(*observed).T) == len(present.T):
		return fda.Invalidf("curve %q is already whole at --observed %v, since it ends at %v; choose an earlier time", curve.Name, *observed, end)
	}
	return nil
}

func names(curves []fda.Curve) []string {
	return codec.Map(curves, func(c fda.Curve) string { return c.Name })
}
