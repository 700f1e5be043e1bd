package noisy

import (
	"math"

	"github.com/warpline/warpline/fda/internal/median"
	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/fda/internal/warp"
)

// Start gives a curve's starting warp h, on a grid of its own.
type Start func(curve int) (grid, h []float64)

// Join fits the whole model. bases holds the least precision of each curve's base
// function, on the space's penalty. It returns the number of iterations, and
// whether the estimates settled.
func (f *Fit) Join(space *warp.Space, bases []warp.Precision, start Start) (int, bool, error) {
	const (
		maxIterations = 100  // about ten are usual
		tolerance     = 0.01 // a relative change in the precisions; empirical
	)
	f.begin(space, bases, start)
	// Loose warps line up chance wiggles, which then enter the target and hold them
	// there. So the stiffness comes down from above: from a typical λ_w of 1.
	f.Stiffness = max(1, 1/typicalRough(bases))
	f.UpdateTarget(f.TargetPrior, nil)
	for iteration := 1; iteration <= maxIterations; iteration++ {
		warpFreedom, stiffening := f.updateWarps()
		change, err := f.update(warpFreedom)
		if err != nil || max(change, stiffening) < tolerance {
			return iteration, true, err
		}
	}
	return maxIterations, false, nil
}

// typicalRough returns the median precision of the base functions' roughness.
func typicalRough(bases []warp.Precision) float64 {
	roughs := make([]float64, len(bases))
	for i, base := range bases {
		roughs[i] = base.Rough
	}
	return median.Of(roughs)
}

func (f *Fit) begin(space *warp.Space, bases []warp.Precision, start Start) {
	f.Space, f.bases, f.Stiffness, f.Inverses = space, bases, 1, make([]warp.Curve, f.Curves())
	for range f.loop.Threads() {
		f.steppers = append(f.steppers, f.newStepper(space))
	}
	f.loop.Each(func(_, i int) {
		grid, h := start(i)
		f.Inverses[i] = space.NewCurve(&f.Shape, spline.LinearAt(h, grid, f.Grid))
		f.SetWarp(i, f.Inverses[i].Warp)
	})
}

// Base returns the precision of a curve's base function.
func (f *Fit) Base(curve int) warp.Precision {
	return warp.Precision{Polynomial: f.bases[curve].Polynomial, Rough: f.Stiffness * f.bases[curve].Rough}
}

// updateWarps moves the warps and re-estimates their stiffness. It returns their
// degrees of freedom, and the stiffness's relative change. At the plain model's
// penalties, warps have freedom enough to follow the noise.
func (f *Fit) updateWarps() (warpFreedom, change float64) {
	const stiffest = 1e4 // a typical λ_w that leaves no bend in a base function
	f.Reshape()
	const allFreedom, roughFreedom, roughness = 0, 1, 2
	var sums [3]float64
	f.loop.Sum(sums[:], func(thread, i int, sum []float64) {
		c := &f.Inverses[i]
		f.Space.Refresh(c)
		own := f.steppers[thread].step(i, c, f.Base(i))
		f.SetWarp(i, c.Warp)
		_, rough := f.Space.Bases.Forms(c.Base)
		sum[allFreedom] += own.total()
		sum[roughFreedom] += own.lambda
		sum[roughness] += f.bases[i].Rough * rough
	})
	// A warp common to all curves is no freedom: the target takes it back.
	contrasts := 1 - 1/float64(f.Curves())
	old := f.Stiffness
	flat := model.Gamma{Shape: 1e-9, Rate: 1e-30} // only keeps 0/0 away
	estimate := reestimate(old, flat, contrasts*sums[roughFreedom], sums[roughness])
	f.Stiffness = max(min(estimate, stiffest/typicalRough(f.bases)), 1)
	// The stiffness matters as far as the warps have freedom to give or take.
	weight := min(sums[roughFreedom]/float64(f.Curves()), 1)
	return contrasts * sums[allFreedom], weight * math.Abs(math.Log(f.Stiffness/old))
}
