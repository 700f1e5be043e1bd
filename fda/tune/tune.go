// Package tune chooses the warp penalties of a registration from short fits over
// powers of ten.
//
// Alignment alone cannot choose them: the looser the warps, the lower the sls,
// because warps then also hide noise and differences in height. So each fit is
// judged by its shape error, which forgives both.
//
// A search is [NewJudge], then [Judge.Try] for each setting of [Grid], in any
// order or at once, then [Best] and [Restrain].
package tune

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/register"
)

// shortRun is the most iterations of a trial. Alignment settles well before the
// warps do.
const shortRun = 25

// Setting is one choice of the three penalties.
type Setting struct {
	GammaR  float64 `json:"gamma_r"`
	GammaW  float64 `json:"gamma_w"`
	LambdaW float64 `json:"lambda_w"`
}

// Grid returns the settings to try. γ_R stays at its default, since only its
// ratio to the other two moves a fit. They include every default of [register.Fit].
func Grid() []Setting {
	var grid []Setting
	for gamma := range 3 {
		for lambda := -6; lambda <= 0; lambda++ {
			grid = append(grid, Setting{GammaR: register.DefaultGammaR, GammaW: math.Pow10(gamma), LambdaW: math.Pow10(lambda)})
		}
	}
	return grid
}

// In returns options with this setting's penalties. A γ_R at its default is left
// unset, since setting it would also fix the width of bands.
func (s Setting) In(options register.Options) register.Options {
	options.GammaW, options.LambdaW = s.GammaW, s.LambdaW
	if s.GammaR != register.DefaultGammaR || options.GammaR != 0 {
		options.GammaR = s.GammaR
	}
	return options
}

// Trial is the outcome of one setting.
type Trial struct {
	Setting      Setting
	SLS, Warping float64
	// ShapeError is the root mean square, relative to the curves' own spread, of
	// what the warped target leaves unexplained when each of its peaks and troughs
	// may take any height.
	ShapeError float64
	// Pinched is the number of curves that the warps pinch, out of Curves.
	Pinched, Curves int
}

// Try fits the curves that the judge was made for under one setting.
func (j *Judge) Try(ctx context.Context, curves []fda.Curve, options register.Options, setting Setting) (Trial, error) {
	options = setting.In(options)
	options.MaxIterations = cmp.Or(options.MaxIterations, shortRun)
	fit, err := register.Fit(ctx, curves, options)
	if err != nil {
		return Trial{}, err
	}
	return Trial{
		Setting: setting, SLS: fit.SLS, Warping: fit.Warping, ShapeError: j.shapeError(fit),
		Pinched: len(pinched(fit)), Curves: len(curves),
	}, nil
}

func pinched(fit *register.Result) []string {
	var names []string
	for i, check := range fit.Checks() {
		if check.Pinched {
			names = append(names, fit.Curves[i].Name)
		}
	}
	return names
}

// Best returns the trial with the least shape error or, among those all but tied
// with it, the least warping. It passes over trials that pinch more than a tenth
// of the curves beyond those that every trial pinches. trials must not be empty.
func Best(trials []Trial) Trial {
	const tie = 1.01 // shape errors within 1% of each other; empirical
	fewest := slices.MinFunc(trials, func(a, b Trial) int { return a.Pinched - b.Pinched }).Pinched
	trials = slices.DeleteFunc(slices.Clone(trials), func(t Trial) bool { return 10*(t.Pinched-fewest) > t.Curves })
	least := slices.MinFunc(trials, func(a, b Trial) int { return cmp.Compare(a.ShapeError, b.ShapeError) }).ShapeError
	trials = slices.DeleteFunc(trials, func(t Trial) bool { return t.ShapeError > tie*least })
	return slices.MinFunc(trials, func(a, b Trial) int { return cmp.Compare(a.Warping, b.Warping) })
}

// Restrain fits the curves, and raises the warp penalty of each pinched curve
// tenfold until none is pinched or the factor reaches 10,000. It returns the last
// fit, whose Model.Options hold those penalties.
func Restrain(ctx context.Context, curves []fda.Curve, options register.Options) (*register.Result, error) {
	const rounds = 4 // of tenfold steps
	options.CurvePenalties = slices.Clone(options.CurvePenalties)
	index := map[string]int{}
	for i, p := range options.CurvePenalties {
		index[p.Curve] = i
	}
	for round := 0; ; round++ {
		fit, err := register.Fit(ctx, curves, options)
		if err != nil {
			return nil, err
		}
		names := pinched(fit)
		if len(names) == 0 || round == rounds {
			return fit, nil
		}
		for _, name := range names {
			if _, ok := index[name]; !ok {
				index[name] = len(options.CurvePenalties)
				options.CurvePenalties = append(options.CurvePenalties, register.CurvePenalty{Curve: name, Factor: 1})
			}
			options.CurvePenalties[index[name]].Factor *= 10
		}
	}
}
