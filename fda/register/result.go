package register

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/mixed"
	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/parallel"
	"github.com/warpline/warpline/fda/internal/season"
	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/fda/internal/warp"
)

// Result is a fit, in the user's units. It is plain data, and can be stored.
type Result struct {
	// T is registered time: the input's grid, if the curves share one. Every
	// function in the result is given on it.
	T []float64
	// Target is f, and TargetSD its pointwise standard deviation. The paper's
	// model takes the warps as known, and so makes that too small.
	Target, TargetSD []float64
	Curves           []Curve

	// Channel names the values that the result is about, in a [Study], and
	// OtherChannels holds the rest. [Result.ByChannel] gives all in one form.
	Channel       string
	OtherChannels []ChannelFit
	// Effects has an entry for each term of a study's groups and covariates.
	Effects []Effect
	// NoTiming is set if the mixed model finds that the curves differ in timing no
	// more than their own wiggles and noise would make them seem to.
	NoTiming bool
	// Seasons is the timing of a dated series, from [FitSeasons], and otherwise nil.
	Seasons *Seasons

	// SLS is the variance of the registered curves' derivatives over that of the
	// original ones. Pinching curves lowers it too, so read it beside Warping.
	SLS float64
	// Warping is the root mean square of the warps' log slopes.
	Warping float64
	// Bound is the lower bound after each iteration, or the mixed model's log
	// likelihood, up to a constant.
	Bound      []float64
	Iterations int
	// Converged is set if Stop is Settled or Circling.
	Converged bool
	Stop      Stop
	// Movement is how far the last iteration of the paper's fit moved the warps, as
	// a root mean square and a fraction of the interval.
	Movement float64
	// NoiseVariance is the σ² of the noisy or the mixed model, and 0 for the plain model.
	NoiseVariance float64

	Model Model
}

// Curve is one curve of a [Result].
type Curve struct {
	Name string
	// Warp is the curve's observed time at each registered time. For a curve
	// with a length of its own, it includes the stretch to the mean length.
	Warp []float64
	// WarpLower and WarpUpper are the mixed model's pointwise 95% band of Warp.
	WarpLower, WarpUpper []float64
	// Registered is the curve at the times of Warp. In Gaps it is an estimate.
	Registered []float64
	Gaps       []Gap // in order
	// Smoothed is the noisy or the mixed model's estimate of the unregistered curve,
	// at T stretched to the curve's own interval. It is nil for the plain model.
	// SmoothedSD is the mixed model's standard deviation of it.
	Smoothed, SmoothedSD []float64
	// Registered is Shift + Scale·Target plus a residual; Scale is the paper's z1.
	Shift, Scale float64
	// LagSE and ScaleSE are the mixed model's standard errors of [Check.Lag] and Scale.
	LagSE, ScaleSE float64
	// Misfit is the residual's r'Σ⁻¹r, on a scale where an average curve has
	// about 1 before anything is explained. For the mixed model it is the residual's
	// mean square over the target's variance.
	Misfit float64
}

// Smoothed returns curve i of a noisy or mixed fit without its noise, at its own times.
func (r *Result) Smoothed(i int) fda.Curve {
	c := r.Curves[i]
	smoothed := fda.Curve{Name: c.Name, T: r.T, Y: c.Smoothed}
	if r.Model.Stretched {
		smoothed.T = r.ownSpan(i).User(r.span().Standard(r.T))
	}
	return smoothed
}

// Model holds what is needed, beside the target, to register further curves or
// to start a sampler. Variances and precisions are in standard units.
type Model struct {
	Options Options // with zero for a default that does not depend on the data
	// A value y is (y − Centre)/Spread in standard units.
	Centre, Spread float64
	// Stretched tells whether the curves had lengths of their own.
	Stretched bool
	// Period is that of [PeriodicEnds], in the user's time.
	Period float64
	// WarpsOnly marks a result of [Result.SameWarps], which has no model of its own.
	WarpsOnly bool
	// Seasons is set if Mixed is a model of seasons. Its time and its values are then
	// not those of the result, and only [Result.ApplySeasons] converts them.
	Seasons *season.Frame
	// Mixed is what the mixed model learnt, in a form that only this module reads.
	// CurveEffects are each curve's effects under it. If it is set, the fields below
	// are zero.
	Mixed        *mixed.Model
	CurveEffects [][]float64

	// RoughScale and BaseScale are the factors in the P2⁻ of curves and of base functions.
	RoughScale, BaseScale float64
	// GammaR is the precision of the residuals that bands rest on: the option, if
	// it was set, and otherwise Np/Σr'Σ⁻¹r.
	GammaR float64
	// ShiftVariance and ScaleVariance estimate σ²_z0 and σ²_z1.
	ShiftVariance, ScaleVariance float64
	// EtaF and LambdaF estimate the target's smoothing parameters.
	EtaF, LambdaF float64
	// EtaX and LambdaX estimate the curves' smoothing parameters in the noisy model.
	EtaX, LambdaX float64
	// WarpStiffness is the factor on λ_w that the noisy model estimated for smoothing.
	WarpStiffness float64
}

// newResult converts a fitted state to the user's units and grid.
func newResult(loop *parallel.Loop, s *model.Sample, v *model.Variational, t trace, options Options) (*Result, error) {
	r := &Result{
		T: s.Times, Curves: make([]Curve, len(s.Curves)),
		Bound: t.bound, Iterations: len(t.bound), Movement: t.movement,
		Model: Model{
			Options: options, Centre: s.Units.Centre, Spread: s.Units.Scale, Stretched: s.Stretched(),
			RoughScale: v.RoughScale, BaseScale: v.BaseScale, GammaR: v.GammaR,
			ShiftVariance: 1 / v.ShiftPrecision.Mean(), ScaleVariance: 1 / v.ScalePrecision.Mean(),
			EtaF: v.Eta.Mean(), LambdaF: v.Lambda.Mean(),
		},
	}
	r.setStop(t.stop)
	r.Model.Options.Threads = 0
	if options.GammaR != 0 {
		r.Model.GammaR = options.GammaR
	}
	fromData := r.Model.GammaR * floats.Dot(v.Scales, v.Scales)
	r.TargetSD = spline.LinearAt(v.Grid, v.Data.Variances(fromData+r.Model.EtaF, fromData+r.Model.LambdaF), s.Grid)
	for j, variance := range r.TargetSD {
		r.TargetSD[j] = s.Units.Scale * math.Sqrt(variance)
	}
	r.Target = s.Units.User(spline.New(v.Grid, v.Target).At(s.Grid))
	return r, r.setCurves(loop, s, func(i int) aligned {
		return aligned{grid: v.Grid, curve: &v.Curves[i], shift: v.Shifts[i], scale: v.Scales[i], misfit: v.Misfits[i]}
	})
}

// aligned is one fitted curve in standard units, on the grid of the warps.
type aligned struct {
	grid                 []float64
	curve                *warp.Curve
	shift, scale, misfit float64
}

// setCurves fills in the curves and the scores of their alignment.
func (r *Result) setCurves(loop *parallel.Loop, s *model.Sample, fitted func(curve int) aligned) error {
	warps := make([][]float64, len(s.Curves))
	loop.Each(func(_, i int) {
		a := fitted(i)
		observed := s.Curves[i]
		h, registered := a.curve.Warp, a.curve.Registered
		if !slices.Equal(a.grid, s.Grid) {
			h = spline.LinearAt(a.grid, h, s.Grid)
			registered = spline.NewLimited(observed.T, observed.Y).At(h)
		}
		warps[i] = h
		r.Curves[i] = Curve{
			Name: observed.Name, Warp: s.Spans[i].User(h), Registered: s.Units.User(registered),
			Shift: s.Units.UserShift(a.shift, a.scale), Scale: a.scale, Misfit: a.misfit,
		}
	})
	r.SLS = sobolevRatio(loop, s, warps)
	r.Warping = warping(loop, s.Layout, warps)
	return loop.Err()
}
