package register

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/elastic"
	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/parallel"
	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/fda/internal/warp"
)

// fitToTarget registers a sample to the user's own target, which is stretched to
// the sample's interval. The target may be in any units, so z0 and z1 have flat
// priors.
func fitToTarget(loop *parallel.Loop, s *model.Sample, options Options) (*Result, error) {
	target, err := checkTarget(*options.Target, 1)
	if err != nil {
		return nil, err
	}
	o := options.WithDefaults()
	problem := model.NewProblem(loop, s, model.WarpGrid(s.Grid), o.CurveOrder, o.WarpOrder)
	r := &Result{
		T: s.Times, Target: spline.NewLimited(target.T, target.Y).At(s.Grid),
		Model: Model{
			Options: options, Centre: s.Units.Centre, Spread: s.Units.Scale, Stretched: s.Stretched(),
			RoughScale: problem.RoughScale, BaseScale: problem.BaseScale, GammaR: o.GammaR,
		},
	}
	r.Model.Options.Threads = 0
	r.TargetSD = make([]float64, len(r.T))
	return r, r.alignToTarget(loop, s, r.Standard(), o)
}

// checkTarget returns the user's target, with its times stretched to run from 0 to end.
func checkTarget(given fda.Curve, end float64) (fda.Curve, error) {
	checked, err := model.Check([]fda.Curve{given})
	if err != nil {
		return fda.Curve{}, fda.Invalidf("the target: %w", err)
	}
	target := checked[0]
	if slices.Min(target.Y) == slices.Max(target.Y) {
		return fda.Curve{}, fda.Invalidf("the target %q is flat, so there is no timing to align to", target.Name)
	}
	target.T = model.SpanOf(target.T).Standard(target.T)
	floats.Scale(end, target.T)
	return target, nil
}

// alignToTarget fills in the curves of a result whose target and model are set.
// Each curve is fitted alone, so none depends on the others.
func (r *Result) alignToTarget(loop *parallel.Loop, s *model.Sample, fitted model.Fitted, o Options) error {
	target := fitted.Target
	toTarget := *s // the search and the coarse grids must not depend on the other curves
	toTarget.Features = elastic.FeaturesOf(target)
	s = &toTarget
	fits := make([]aligned, len(s.Curves))
	iterations := make([]int, len(s.Curves))
	err := o.coarseToFine(loop, s, model.WarpGrid(target.T), &target, func(l stage) ([]warp.Curve, error) {
		space := fitted.Space(l.grid)
		fixed := fitted.NewFixedTarget(space)
		fixed.Set(model.Interpolant(target, l.grid).At(l.grid))
		base := l.penalties(space)
		curves := make([]warp.Curve, len(s.Curves))
		solvers := make([]*warp.Solver, loop.Threads())
		for thread := range solvers {
			solvers[thread] = space.NewSolver()
		}
		loop.Each(func(thread, i int) {
			curves[i] = space.NewCurve(model.Interpolant(s.Curves[i], l.grid), l.start(i, l.grid))
			fits[i], iterations[i] = align(fixed, solvers[thread], &curves[i], base[i], l.options)
		})
		return curves, loop.Err()
	})
	if err != nil {
		return err
	}
	r.Iterations = min(slices.Max(iterations), o.MaxIterations)
	r.setStop(stopOf(slices.Max(iterations) <= o.MaxIterations))
	r.Curves = make([]Curve, len(s.Curves))
	return r.setCurves(loop, s, func(i int) aligned { return fits[i] })
}

// align alternates z0 and z1 with the warp step. It returns the iterations used,
// or one more than allowed if the warp did not settle.
func align(target *model.FixedTarget, solver *warp.Solver, c *warp.Curve, base warp.Precision, o Options) (aligned, int) {
	mean := make([]float64, len(c.Warp))
	previous := make([]float64, len(c.Warp))
	iteration := 0
	for ; iteration < o.MaxIterations; iteration++ {
		target.Regress(c.Registered, mean)
		copy(previous, c.Warp)
		stiffness := o.stiffness(iteration)
		solver.Step(c, mean, warp.Weights{Data: warp.Unit, Base: base.Times(stiffness)})
		settled := floats.Distance(previous, c.Warp, 2) < o.Tolerance*math.Sqrt(float64(len(mean)))
		if settled && stiffness == 1 {
			break
		}
	}
	a := aligned{grid: solver.Grid, curve: c}
	a.shift, a.scale = target.Regress(c.Registered, mean)
	floats.Sub(mean, c.Registered)
	a.misfit = warp.Unit.Form(solver.Data, mean)
	return a, iteration + 1
}
