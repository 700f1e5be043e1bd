package noisy

import (
	"github.com/warpline/warpline/fda/internal/band"
	"github.com/warpline/warpline/fda/internal/warp"
)

// Warper is one goroutine's workspace for the inverse warps g. It sees one as a
// [warp.Curve] of the target, whose Registered is f(g), and gives it the energy
//
//	E(g) = ½·(y − Am)'(AΣ_X·A' + σ²I)⁻¹(y − Am) + ½·w'Pw,   m = z0 + z1·f(g),   w = log g′.
type Warper struct {
	*Means
	space                               *warp.Space
	solver                              *warp.Solver
	mean, residual, score, baseGradient []float64
}

// NewWarper returns a workspace for base functions with the penalty of a space.
func (m *Means) NewWarper(space *warp.Space) *Warper {
	return &Warper{
		Means: m, space: space, solver: space.NewSolver(),
		mean: m.vector(), residual: m.vector(), score: m.vector(), baseGradient: make([]float64, len(m.Grid)-1),
	}
}

// Gradient sets E's derivatives by the interior values of a curve's g, and returns E.
func (w *Warper) Gradient(curve int, c *warp.Curve, base warp.Precision, gradient []float64) float64 {
	shift, scale := w.Shifts[curve], w.Scales[curve]
	for j, f := range c.Registered {
		w.mean[j] = shift + scale*f
	}
	energy := w.Energy(curve, w.mean, w.residual, w.score)
	w.space.Bases.Apply(base.Polynomial, base.Rough, c.Base, w.baseGradient)
	left := w.baseGradient[0] / (c.Warp[1] - c.Warp[0])
	for j := range gradient {
		right := w.baseGradient[j+1] / (c.Warp[j+2] - c.Warp[j+1])
		gradient[j] = left - right - scale*c.Slope[j+1]*w.score[j+1]
		left = right
	}
	return energy + base.Form(w.space.Bases, c.Base)/2
}

// E's Gauss-Newton matrix is the prior's plus J'KJ, with J = z1·diag f′(g). K is
// dense, but K⁻¹ = W⁻¹ + Q⁻¹, so two banded matrices bracket it: the one with W in
// K's place, as if there were no residual, and the one with Q, as if no noise.

// Curvatures fills two systems of the interior's size with those two matrices.
func (w *Warper) Curvatures(curve int, c *warp.Curve, base warp.Precision, noise, residual *band.System) {
	w.solver.Curvature(c, warp.Weights{Base: base}, noise)
	copy(residual.Band, noise.Band)
	copy(residual.LowRank, noise.LowRank)
	w.addData(curve, c, Precisions{Noise: w.Noise}, noise.Band)
	w.addData(curve, c, Precisions{Eta: w.Eta, Lambda: w.Lambda}, residual.Band)
}

// addData adds the interior of J'(Q + W)J, at the given precisions, to a band.
func (w *Warper) addData(curve int, c *warp.Curve, p Precisions, sum [][band.Width + 1]float64) {
	gram := w.designs[w.curves[curve].design].gram
	square := w.Scales[curve] * w.Scales[curve]
	for j := 1; j <= len(sum); j++ {
		row := w.row(p, gram, j)
		for d := range min(band.Width+1, j) {
			sum[j-1][d] += square * c.Slope[j] * row[d] * c.Slope[j-d]
		}
	}
}
