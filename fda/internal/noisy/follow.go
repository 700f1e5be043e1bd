package noisy

import (
	"slices"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/parallel"
	"github.com/warpline/warpline/fda/internal/warp"
)

// Learnt is what a fit has found that further curves share with its own.
type Learnt struct {
	Space  *warp.Space // on the model's grid
	Base   warp.Precision
	Target []float64
	// Precisions has the factor on ∫R″² as its Lambda.
	Precisions
	ShiftPrecision, ScalePrecision float64
}

// Follower smooths further curves under a model that stays as it is. No curve's
// result depends on another's.
type Follower struct {
	*Fit
	learnt Learnt
}

// NewFollower smooths the curves about a mean of zero, as a start.
func NewFollower(loop *parallel.Loop, curves []fda.Curve, l Learnt) (Follower, error) {
	// freedom is about how many directions make up a curve's roughness.
	const freedom = 10
	f := newFit(loop, NewData(curves, l.Space.Grid))
	_, rough := f.Penalty.Forms(l.Target)
	if !f.Factor(Precisions{Noise: l.Noise, Eta: 1, Lambda: freedom / max(rough, 1/f.roughness)}) {
		return Follower{}, errBreakdown()
	}
	f.smooth()
	return Follower{f, l}, loop.Err()
}

// Follow smooths each curve about the target, shifted, scaled and warped to fit it.
func (f Follower) Follow(start Start) error {
	const iterations = 20 // a fixed number, since a common stopping rule would tie the curves
	l := f.learnt
	f.ShiftPrecision = l.ShiftPrecision
	f.ScalePrecision = l.ScalePrecision
	copy(f.Target, l.Target)
	f.Reshape()
	if !f.Factor(Precisions{Noise: l.Noise, Eta: l.Eta, Lambda: l.Lambda * f.roughness}) {
		return errBreakdown()
	}
	f.begin(l.Space, slices.Repeat([]warp.Precision{l.Base}, f.Curves()), start)
	for range iterations {
		f.fitEffects()
		f.loop.Each(func(thread, i int) {
			f.steppers[thread].step(i, &f.Inverses[i], l.Base)
			f.SetWarp(i, f.Inverses[i].Warp)
		})
	}
	f.smooth()
	return f.loop.Err()
}
