// Package register separates the height of curves from their timing.
//
// A warp h maps registered time to a curve's observed time, so the registered
// curve is X(h(t)). The model takes that to be z0 + z1·f(t) plus a residual,
// where f is a target common to all curves. [Fit] estimates all of these by
// adapted variational Bayes.
package register

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/parallel"
)

// Fit registers curves to each other, or to the target of the options. Curves
// may have times and lengths of their own, and missing values. Errors in the
// curves or the options match [fda.ErrInvalid].
func Fit(ctx context.Context, curves []fda.Curve, options Options) (*Result, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	if len(curves) == 1 && options.Target == nil {
		return nil, fda.Invalidf("there is only one curve, %q, and registration needs at least two, or a target", curves[0].Name)
	}
	loop := newLoop(ctx, curves, options)
	sample, err := model.NewSample(loop, curves, model.Ends(options.Ends))
	if err != nil {
		return nil, err
	}
	if options.Target != nil {
		return fitToTarget(loop, sample, options)
	}
	return fitPlain(loop, sample, options)
}

func newLoop(ctx context.Context, curves []fda.Curve, options Options) *parallel.Loop {
	points := 0
	if len(curves) > 0 {
		points = len(curves[0].T)
	}
	return parallel.NewLoop(ctx, len(curves), points, options.Threads)
}

// fitPlain fits the model without noise.
func fitPlain(loop *parallel.Loop, sample *model.Sample, options Options) (*Result, error) {
	o := options.WithDefaults()
	v, err := newVariational(loop, sample, o)
	if err != nil {
		return nil, err
	}
	trace, err := iterate(loop, v, o)
	if err != nil {
		return nil, err
	}
	return newResult(loop, sample, v, trace, options)
}

// newVariational returns the starting state for options with their defaults set.
func newVariational(loop *parallel.Loop, sample *model.Sample, o Options) (*model.Variational, error) {
	base, err := o.basePrecisions(sample.Curves)
	if err != nil {
		return nil, err
	}
	grid := model.WarpGrid(sample.Grid)
	start, err := o.startingWarps(loop, sample, grid, nil)
	if err != nil {
		return nil, err
	}
	problem := model.NewProblem(loop, sample, grid, o.CurveOrder, o.WarpOrder)
	return model.NewVariational(loop, problem, o.priors(), o.GammaR, base, start), loop.Err()
}

// trace records how the iteration went.
type trace struct {
	bound     []float64
	converged bool
}

// stepsPerIteration bounds the Gauss-Newton steps between updates of the target.
const stepsPerIteration = 3

// iterate alternates the paper's two steps until the warps settle.
func iterate(loop *parallel.Loop, v *model.Variational, o Options) (trace, error) {
	var t trace
	movement := newMovement(loop, v)
	settle(v, o)
	for iteration := 0; iteration < o.MaxIterations && !t.converged; iteration++ {
		stiffness := o.stiffness(iteration)
		v.UpdateWarps(stepsPerIteration, stiffness)
		settle(v, o)
		if err := loop.Err(); err != nil {
			return t, err
		}
		t.bound = append(t.bound, v.Bound())
		t.converged = movement() < o.Tolerance && stiffness == 1
	}
	if o.CentreAtEnd {
		v.Centre()
		v.UpdateConjugate()
		v.Rescale()
		v.Measure()
	}
	return t, loop.Err()
}

// settle updates all but the warps, and fixes what the data leave free. Left
// alone, a warp common to all curves and the size of f drift for hundreds of
// iterations.
func settle(v *model.Variational, o Options) {
	if o.CentreAtEnd {
		v.UpdateConjugate()
		v.Measure()
		return
	}
	v.Centre()
	v.UpdateConjugate()
	v.Rescale()
	v.Measure()
	v.Calibrate()
}

// newMovement returns a function that gives the root mean square change of the
// warps since its last call.
func newMovement(loop *parallel.Loop, v *model.Variational) func() float64 {
	n, p := len(v.Curves), len(v.Grid)
	previous, squares := make([]float64, n*p), make([]float64, n)
	movement := func() float64 {
		loop.Each(func(_, i int) {
			last := previous[i*p:][:p]
			floats.Sub(last, v.Curves[i].Warp)
			squares[i] = floats.Dot(last, last)
			copy(last, v.Curves[i].Warp)
		})
		return math.Sqrt(floats.Sum(squares) / float64(n*p))
	}
	movement()
	return movement
}
