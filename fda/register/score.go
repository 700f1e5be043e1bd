package register

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/parallel"
	"github.com/warpline/warpline/fda/internal/spline"
)

// sobolevRatio returns the paper's sls (section 4.1), from the derivatives of the
// registered curves. Curves whose derivatives agree from the start give 1: there
// was nothing to gain.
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
	t, p, n := s.Grid, len(s.Grid), float64(len(s.Curves))
	scratch, moments := make([]float64, loop.Threads()*p), make([]float64, 2*p)
	loop.Sum(moments, func(thread, i int, sum []float64) {
		x := scratch[thread*p:][:p]
		spline.Linear(s.Curves[i].T, s.Curves[i].Y, warp(i), x)
		left, leftWidth := 0.0, 0.0
		for j := range p - 1 {
			width := t[j+1] - t[j]
			right := (x[j+1] - x[j]) / width
			d := right
			if j > 0 {
				d = (left*width + right*leftWidth) / (leftWidth + width)
			}
			sum[j], sum[p+j] = sum[j]+d, sum[p+j]+d*d
			left, leftWidth = right, width
		}
		sum[p-1], sum[2*p-1] = sum[p-1]+left, sum[2*p-1]+left*left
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
		h, stretch, sum := warps[i], s.Spans[i].Length()/s.Span.Length(), 0.0
		for j := 1; j < len(h); j++ {
			w := math.Log(stretch * (h[j] - h[j-1]) / (s.Grid[j] - s.Grid[j-1]))
			sum += w * w
		}
		squares[i] = sum
	})
	return math.Sqrt(floats.Sum(squares) / float64(len(warps)*(len(s.Grid)-1)))
}
