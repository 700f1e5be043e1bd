package register

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/internal/median"
)

// These limits are empirical. They decide only which curves are pointed out.
const (
	// pinchRatio is how many times faster or slower than its own average a warp
	// may run before the curve counts as pinched.
	pinchRatio = 8
	// A curve fits badly when its misfit is misfitRatio times the median and at
	// least minMisfit, or when the target explains next to none of it.
	misfitRatio = 4
	minMisfit   = 0.15
	minScale    = 0.1
	// The mixed model's misfit is of values, not slopes. It has few degrees of
	// freedom, so one sound curve in ten can reach 4 times the median.
	mixedMisfitRatio = 20
)

// Check is what one curve's warp and residual say about it.
type Check struct {
	// Lag is the mean of h(t) − t: positive when the curve runs late.
	Lag float64
	// MinSlope and MaxSlope are the warp's extreme slopes.
	MinSlope, MaxSlope float64
	// Pinched is set when the warp all but skips or freezes a stretch of the
	// curve, which hides a difference in shape as one in timing.
	Pinched bool
	// FitsBadly is set when shifting and scaling the target explains the curve
	// far less well than it does the others.
	FitsBadly bool
}

// Checks returns a check for each curve.
func (r *Result) Checks() []Check {
	misfits := make([]float64, len(r.Curves))
	for i, c := range r.Curves {
		misfits[i] = c.Misfit
	}
	ratio := float64(misfitRatio)
	if r.Model.Mixed != nil || r.Model.WarpsOnly {
		ratio = mixedMisfitRatio
	}
	limit := max(ratio*median.Of(misfits), minMisfit)
	weights := meanWeights(r.T)
	last := len(r.T) - 1
	meanTime := floats.Dot(weights, r.T)
	checks := make([]Check, len(r.Curves))
	for i, c := range r.Curves {
		low, high := math.Inf(1), 0.0
		for j := range last {
			slope := (c.Warp[j+1] - c.Warp[j]) / (r.T[j+1] - r.T[j])
			if slope < low || slope > high {
				low, high = min(low, slope), max(high, slope)
			}
		}
		average := (c.Warp[last] - c.Warp[0]) / (r.T[last] - r.T[0])
		checks[i] = Check{
			Lag: floats.Dot(weights, c.Warp) - meanTime, MinSlope: low, MaxSlope: high,
			Pinched:   low < average/pinchRatio || high > average*pinchRatio,
			FitsBadly: c.Misfit > limit || (c.Scale < minScale && r.Model.Options.Target == nil && !r.Model.WarpsOnly),
		}
	}
	return checks
}
