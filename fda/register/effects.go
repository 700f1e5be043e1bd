package register

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/warpline/warpline/fda/internal/mixed"
)

// Estimate is a number with its standard error.
type Estimate struct{ Value, SE float64 }

// Effect is what one term of a [Study] does to the curves, with the other terms
// held fixed: a group's difference from the first, or the change for a unit of a
// covariate.
type Effect struct {
	// Term is a covariate's name, or a group's name and level, as in "sex=male".
	Term string
	// Reference is the level that a group is compared with, and empty for a covariate.
	Reference string
	// Timing is the change in the warp at each registered time, and Lag its mean.
	// Late is positive.
	Timing []Estimate
	Lag    Estimate
	// Amplitude is the change in [Curve.Scale], for each channel.
	Amplitude []Estimate
	// Freedom is the degrees of freedom of the errors, which come from a jackknife
	// over subjects, or over curves.
	Freedom int
}

// Interval returns the 95% limits of one of the effect's estimates.
func (e Effect) Interval(of Estimate) (lower, upper float64) {
	halfWidth := e.student().Quantile(0.975) * of.SE
	return of.Value - halfWidth, of.Value + halfWidth
}

// PValue returns the two-sided p-value of one of the effect's estimates against 0.
func (e Effect) PValue(of Estimate) float64 {
	if of.Value == 0 {
		return 1
	}
	return 2 * e.student().Survival(math.Abs(of.Value/of.SE))
}

func (e Effect) student() distuv.StudentsT { return distuv.StudentsT{Sigma: 1, Nu: float64(e.Freedom)} }

// inUnit converts a value of the mixed model.
func inUnit(v mixed.Value, unit float64) Estimate { return Estimate{unit * v.Estimate, unit * v.SE} }

// newEffects returns the effects of a fit's terms, given the number of independent units.
func (s *study) newEffects(fit *mixed.Fit, terms []term, units int) []Effect {
	if len(terms) == 0 {
		return nil
	}
	length := s.Span.Length()
	lags := s.lags(fit).Effects
	timings := fit.TimingEffects(s.Grid)
	effects := make([]Effect, len(terms))
	for a, t := range terms {
		effects[a] = Effect{Term: t.name, Reference: t.reference, Lag: inUnit(lags[a].Value, length), Freedom: units - len(terms) - 1}
		for _, change := range timings[a] {
			effects[a].Timing = append(effects[a].Timing, inUnit(change, length))
		}
	}
	for channel := range s.channels {
		for a, effect := range fit.Amplitude(channel).Effects {
			effects[a].Amplitude = append(effects[a].Amplitude, inUnit(effect.Value, 1))
		}
	}
	return effects
}
