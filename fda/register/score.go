package register

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/parallel"
	"github.com/warpline/warpline/fda/internal/spline"
)

// sobolevRatio returns the paper's Sobolev least squares criterion (section 4.1),
//
//	sls = Σ∫(Y_i′ − Ȳ′)² / Σ∫(X_i′ − X̄′)²,   Y_i = X_i(h_i).
//
// Curves whose derivatives agree from the start, but for rounding, give 1: there was
// nothing to gain.
func sobolevRatio(loop *parallel.Loop, s *model.Sample, warps [][]float64) float64 {
	before, size := derivativeSpread(loop, s, func(int) []float64 { return s.Grid })
	if before <= 1e-12*size {
		return 1
	}
	after, _ := derivativeSpread(loop, s, func(i int) []float64 { return warps[i] })
	return after / before
}

// derivativeSpread integrates the variance across curves of the derivative of
// X(h), and its mean square. It interpolates linearly, as published scores do.
func derivativeSpread(loop *parallel.Loop, s *model.Sample, warp func(curve int) []float64) (spread, size float64) {
	t := s.Grid
	p := len(s.Grid)
	n := float64(len(s.Curves))
	scratch := make([]float64, loop.Threads()*p)
	moments := make([]float64, 2*p)
	loop.Sum(moments, func(thread, i int, sum []float64) {
		sums, squares := sum[:p], sum[p:]
		x := scratch[thread*p:][:p]
		spline.Linear(s.Curves[i].T, s.Curves[i].Y, warp(i), x)
		left, leftWidth := 0.0, 0.0
		for j := range p - 1 {
			width := t[j+1] - t[j]
			right := (x[j+1] - x[j]) / width
			d := right
			if j > 0 { // the slope of the parabola through three points
				d = (left*width + right*leftWidth) / (leftWidth + width)
			}
			sums[j] += d
			squares[j] += d * d
			left, leftWidth = right, width
		}
		sums[p-1] += left
		squares[p-1] += left * left
	})
	for j, weight := range spline.Trapezoid(t) {
		spread += weight * max(0, moments[p+j]-moments[j]*moments[j]/n)
		size += weight * moments[p+j]
	}
	return spread, size
}

// warping returns the root mean square log slope of the warps in the user's time.
func warping(loop *parallel.Loop, s model.Layout, warps [][]float64) float64 {
	squares := make([]float64, len(warps))
	loop.Each(func(_, i int) {
		h := warps[i]
		stretch := s.Spans[i].Length() / s.Span.Length()
		sum := 0.0
		for j := 1; j < len(h); j++ {
			w := math.Log(stretch * (h[j] - h[j-1]) / (s.Grid[j] - s.Grid[j-1]))
			sum += w * w
		}
		squares[i] = sum
	})
	return math.Sqrt(floats.Sum(squares) / float64(len(warps)*(len(s.Grid)-1)))
}
