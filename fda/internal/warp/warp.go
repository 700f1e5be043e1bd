// Package warp is the warp step: it moves one curve's warp h to lower
//
//	E(h) = ½·r'(aP1⁻ + bP2⁻)r + ½·w'(αP1⁻ + βP2⁻)w,   r = X(h) − mean,   w = log h′,
//
// in time linear in the grid. The unknowns are h's interior values, so both end
// conditions hold by construction and the Gauss-Newton matrix is banded but for
// a term of rank four.
package warp

import (
	"math"

	"github.com/warpline/warpline/fda/internal/penalty"
	"github.com/warpline/warpline/fda/internal/spline"
)

// Space is a grid with the penalties on residuals and on base functions.
type Space struct {
	Grid        []float64 // three or more increasing times from 0 to 1
	Data, Bases *penalty.Penalty

	widths, inverseWidths []float64
}

// NewSpace returns the space of a grid. data is a penalty on that grid.
func NewSpace(grid []float64, data *penalty.Penalty, baseOrder int) *Space {
	s := &Space{Grid: grid, Data: data, Bases: penalty.ForBases(grid, baseOrder)}
	s.widths = make([]float64, len(grid)-1)
	s.inverseWidths = make([]float64, len(grid)-1)
	for j := range s.widths {
		s.widths[j] = grid[j+1] - grid[j]
		s.inverseWidths[j] = 1 / s.widths[j]
	}
	return s
}

// Precision is Polynomial·P1⁻ + Rough·P2⁻.
type Precision struct{ Polynomial, Rough float64 }

// Unit is Σ⁻¹ itself.
var Unit = Precision{1, 1}

// Times returns the precision multiplied by a factor.
func (p Precision) Times(factor float64) Precision {
	return Precision{p.Polynomial * factor, p.Rough * factor}
}

// Form returns x'Px for this precision P.
func (p Precision) Form(on *penalty.Penalty, x []float64) float64 {
	polynomial, rough := on.Forms(x)
	return p.Polynomial*polynomial + p.Rough*rough
}

// Weights are the two precisions of the energy.
type Weights struct{ Data, Base Precision }

// PaperWeights returns the weights for the paper's γ_R, γ_w and λ_w. The base
// functions' covariance is (P1 + P2)/γ_w + P2/λ_w.
func PaperWeights(gammaR, gammaW, lambdaW float64) Weights {
	return Weights{Data: Precision{gammaR, gammaR}, Base: Precision{gammaW, 1 / (1/gammaW + 1/lambdaW)}}
}

// Curve is a curve seen through a warp. Its slices always agree with each other.
type Curve struct {
	X          *spline.Cubic
	Warp       []float64 // h on the grid
	Base       []float64 // w on the grid's intervals
	Registered []float64 // X(h)
	Slope      []float64 // X′(h)
}

// NewCurve returns x seen through the warp h, which it copies.
func (s *Space) NewCurve(x *spline.Cubic, h []float64) Curve {
	p := len(s.Grid)
	block := make([]float64, 4*p)
	c := Curve{X: x, Warp: block[:p:p], Base: block[p : 2*p-1 : 2*p-1], Registered: block[2*p : 3*p : 3*p], Slope: block[3*p:]}
	copy(c.Warp, h)
	s.Refresh(&c)
	return c
}

// Refresh brings c's other slices in line with c.Warp, which must increase strictly.
func (s *Space) Refresh(c *Curve) {
	for j, inverse := range s.inverseWidths {
		c.Base[j] = math.Log((c.Warp[j+1] - c.Warp[j]) * inverse)
	}
	c.X.Eval(c.Warp, c.Registered, c.Slope)
}

// Increasing reports whether h increases strictly, which no NaN does.
func Increasing(h []float64) bool {
	for j := 1; j < len(h); j++ {
		if !(h[j] > h[j-1]) {
			return false
		}
	}
	return true
}
