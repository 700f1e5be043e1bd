package register

import (
	"cmp"
	"math"
	"slices"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/season"
	"github.com/warpline/warpline/fda/internal/warp"
)

// The default penalties. They apply in standard units, and one setting serves
// smooth curves from growth data to handwriting.
const (
	DefaultGammaR  = 1000
	DefaultGammaW  = 10
	DefaultLambdaW = 1e-4
)

// Start names a way to find the starting warps.
type Start string

// The ways to start. The zero value means [ElasticStart].
const (
	ElasticStart  Start = "elastic"  // dynamic programming on square-root velocities
	IdentityStart Start = "identity" // no warping
)

// Ends says how curves that start or stop at different times are read, and what
// a warp may do at the ends.
type Ends string

// The zero value of Ends takes small gaps at the ends for missing values, and
// larger ones for curves of unequal length.
const (
	FixedEnds Ends = Ends(model.FixedEnds) // the curves lie on one interval
	FreeEnds  Ends = Ends(model.FreeEnds)  // each curve is whole, and is stretched to the mean length
	// OpenEnds lets a warp move the ends of the interval, which is then only a
	// window on the curves. It needs the mixed model.
	OpenEnds Ends = "open"
	// PeriodicEnds wraps time around, so that what leaves the interval at one end
	// enters it at the other. It needs the mixed model.
	PeriodicEnds Ends = "periodic"
)

// Options are the settings of a fit. A zero field means its default.
type Options struct {
	// Model is the model to fit. The penalties, priors, Noisy and CentreAtEnd
	// belong to the paper's; the mixed model estimates what they would set.
	Model ModelName `json:"model,omitempty"`

	// GammaR penalises what shifting and scaling the target leaves unexplained.
	// Only its ratio to the warp penalties moves the estimate. Setting it also
	// fixes the width of bands, which otherwise comes from the residuals.
	GammaR float64 `json:"gamma_r,omitempty"`
	// GammaW penalises a warp's departure from the identity, and LambdaW its roughness.
	// For narrow peaks, and after a fit that ends worse than it began, LambdaW's
	// default is the stiffest of 1, 0.01 and [DefaultLambdaW] that aligns the shapes.
	GammaW  float64 `json:"gamma_w,omitempty"`
	LambdaW float64 `json:"lambda_w,omitempty"`
	// CurvePenalties multiply both warp penalties for single curves.
	CurvePenalties []CurvePenalty `json:"curve_penalties,omitempty"`
	// FallingPenalty, if above 1, is a factor on the warp penalties at the start.
	// It falls tenfold every few iterations until it is 1.
	FallingPenalty float64 `json:"falling_penalty,omitempty"`
	// CurveOrder and WarpOrder are the derivatives, 1 or 2, that P2 penalises in
	// curves (default 1; the paper has 2) and in base functions (default 2).
	// WarpOrder 1 changes LambdaW's default to 0.1.
	CurveOrder int `json:"curve_order,omitempty"`
	WarpOrder  int `json:"warp_order,omitempty"`
	// A and B are the shape and scale of the inverse gamma priors on variances,
	// and C and D the shape and rate of the gamma priors on smoothing parameters.
	// They default to 0.001, and to 1e-6 in the noisy model.
	A float64 `json:"a,omitempty"`
	B float64 `json:"b,omitempty"`
	C float64 `json:"c,omitempty"`
	D float64 `json:"d,omitempty"`

	// Noisy smooths the curves in the same model.
	Noisy bool `json:"noisy,omitempty"`
	Ends  Ends `json:"ends,omitempty"`
	// Period is that of [PeriodicEnds]. By default it is the range of the times, plus
	// one step if the last values do not repeat the first.
	Period float64 `json:"period,omitempty"`
	// Transform is for the seasons of a dated series, and so needs the mixed model.
	Transform Transform `json:"transform,omitempty"`
	// Target, if set, is the target. It is not estimated, and warps are not centred.
	Target *fda.Curve `json:"target,omitempty"`

	Start Start `json:"start,omitempty"`
	// StartWarps, named like the curves, map registered to observed time in the
	// user's units. They override Start for those curves.
	StartWarps []fda.Curve `json:"start_warps,omitempty"`
	// Landmarks give starting warps that map each landmark's mean time to its
	// time in the curve. They override Start for those curves.
	Landmarks []Landmarks `json:"landmarks,omitempty"`
	// HoldLandmarks makes the landmarks meet exactly, at their mean times. It needs
	// the mixed model.
	HoldLandmarks bool `json:"hold_landmarks,omitempty"`

	// CentreAtEnd iterates the paper's two steps alone, at a fixed GammaR, and
	// centres the warps once at the end. The bound then never falls, but the
	// fit needs far more iterations.
	CentreAtEnd   bool `json:"centre_at_end,omitempty"`
	MaxIterations int  `json:"max_iterations,omitempty"` // default 200, and 100 for the mixed model
	// Tolerance ends the fit when an iteration moves the warps by less than this
	// fraction of the interval, as a root mean square. The default is 1e-4; left at
	// zero, the mixed model takes a fifth of the warps' standard error if that is more.
	Tolerance float64 `json:"tolerance,omitempty"`
	// Threads is the most goroutines to use; the default is one per core. It has
	// no effect on the result.
	Threads int `json:"-"`
}

// CurvePenalty is a factor on one curve's warp penalties.
type CurvePenalty struct {
	Curve  string  `json:"curve"`
	Factor float64 `json:"factor"`
}

// Landmarks are the times of features in one curve, in order. All curves that
// have landmarks have the same number.
type Landmarks struct {
	Curve string    `json:"curve"`
	Times []float64 `json:"times"`
}

// Validate reports the first setting that is out of range.
func (o Options) Validate() error {
	const smallest, largest = 1e-15, 1e15 // beside a term of 1, about what a float64 can tell
	for _, field := range []struct {
		name  string
		value float64
	}{
		{"gamma_r", o.GammaR}, {"gamma_w", o.GammaW}, {"lambda_w", o.LambdaW}, {"the falling penalty", o.FallingPenalty},
		{"a", o.A}, {"b", o.B}, {"c", o.C}, {"d", o.D}, {"the tolerance", o.Tolerance}, {"the period", o.Period},
	} {
		if field.value != 0 && !(field.value >= smallest && field.value <= largest) {
			return fda.Invalidf("%s is %v, but must be positive: between %g and %g", field.name, field.value, smallest, largest)
		}
	}
	for _, p := range o.CurvePenalties {
		if !(p.Factor >= smallest && p.Factor <= largest) {
			return fda.Invalidf("the warp penalty of curve %q is %v, but must be positive: between %g and %g", p.Curve, p.Factor, smallest, largest)
		}
	}
	switch {
	case min(o.CurveOrder, o.WarpOrder) < 0 || max(o.CurveOrder, o.WarpOrder) > 2:
		return fda.Invalidf("the penalty orders are %d for curves and %d for warps, but each must be 1 or 2", o.WithDefaults().CurveOrder, o.WithDefaults().WarpOrder)
	case o.MaxIterations < 0:
		return fda.Invalidf("the most iterations is %d, but must be positive", o.MaxIterations)
	case o.Start != "" && o.Start != ElasticStart && o.Start != IdentityStart:
		return fda.Invalidf("the start is %q, but must be %s or %s", o.Start, ElasticStart, IdentityStart)
	case !slices.Contains([]Ends{"", FixedEnds, FreeEnds, OpenEnds, PeriodicEnds}, o.Ends):
		return fda.Invalidf("the ends are %q, but must be %s, %s, %s or %s", o.Ends, FixedEnds, FreeEnds, OpenEnds, PeriodicEnds)
	case o.Period != 0 && o.Ends != PeriodicEnds:
		return fda.Invalidf("a period needs %s ends", PeriodicEnds)
	case o.HoldLandmarks && len(o.Landmarks) == 0:
		return fda.Invalidf("there are no landmarks to hold; give their times")
	case o.Noisy && o.Target != nil:
		return fda.Invalidf("the noisy model estimates its own target; leave out one of the two")
	}
	return cmp.Or(season.Transform(o.Transform).Validate(), o.validateModel())
}

// WithDefaults returns the options with the numbers that zero fields stand for.
// For the mixed model it leaves the paper's settings at zero.
func (o Options) WithDefaults() Options {
	o.Start = cmp.Or(o.Start, ElasticStart)
	o.Tolerance = cmp.Or(o.Tolerance, 1e-4)
	if o.ModelName() == MixedModel {
		o.MaxIterations = cmp.Or(o.MaxIterations, 100)
		return o
	}
	o.MaxIterations = cmp.Or(o.MaxIterations, 200)
	vague, lambdaW := 1e-3, DefaultLambdaW
	if o.WarpOrder == 1 {
		lambdaW = 0.1
	}
	if o.Noisy {
		vague = 1e-6
	}
	o.GammaR = cmp.Or(o.GammaR, DefaultGammaR)
	o.GammaW = cmp.Or(o.GammaW, DefaultGammaW)
	o.LambdaW = cmp.Or(o.LambdaW, lambdaW)
	o.FallingPenalty = math.Max(o.FallingPenalty, 1)
	o.CurveOrder = cmp.Or(o.CurveOrder, 1)
	o.WarpOrder = cmp.Or(o.WarpOrder, 2)
	o.A = cmp.Or(o.A, vague)
	o.B = cmp.Or(o.B, vague)
	o.C = cmp.Or(o.C, vague)
	o.D = cmp.Or(o.D, vague)
	return o
}

// stiffness returns the falling penalty's factor at an iteration, counted from 0.
func (o Options) stiffness(iteration int) float64 {
	const iterationsPerFall = 3 // empirical
	return max(1, o.FallingPenalty/math.Pow10(iteration/iterationsPerFall))
}

func (o Options) priors() model.Priors {
	return model.Priors{Variance: model.Gamma{Shape: o.A, Rate: o.B}, Smoothing: model.Gamma{Shape: o.C, Rate: o.D}}
}

// basePrecision returns the warp penalty relative to GammaR.
func (o Options) basePrecision() warp.Precision {
	return warp.PaperWeights(o.GammaR, o.GammaW, o.LambdaW).Base.Times(1 / o.GammaR)
}

// basePrecisions returns each curve's warp penalty relative to GammaR.
func (o Options) basePrecisions(curves []fda.Curve) ([]warp.Precision, error) {
	base := o.basePrecision()
	precisions := slices.Repeat([]warp.Precision{base}, len(curves))
	find := indexByName(curves)
	for _, p := range o.CurvePenalties {
		i, err := find(p.Curve, "a warp penalty")
		if err != nil {
			return nil, err
		}
		precisions[i] = base.Times(p.Factor)
	}
	return precisions, nil
}

// indexByName returns a look-up of curves by name. Its second argument says, for the
// error, what named the curve.
func indexByName(curves []fda.Curve) func(name, what string) (int, error) {
	var index map[string]int
	return func(name, what string) (int, error) {
		if index == nil {
			index = make(map[string]int, len(curves))
			for i, c := range curves {
				index[c.Name] = i
			}
		}
		i, ok := index[name]
		if !ok {
			return 0, fda.Invalidf("there is %s for curve %q, but no curve of that name", what, name)
		}
		return i, nil
	}
}
