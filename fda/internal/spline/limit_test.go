package spline

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestLimitedFollowsAStaircaseWithoutTurningBack(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 100 {
		knots, y := []float64{0}, []float64{0}
		for j := range 12 { // flat stretches of two steps, between jumps of any width and height
			knots = append(knots, knots[j]+math.Pow(10, -3*rng.Float64()))
			y = append(y, y[j]+float64(j%3/2)*rng.Float64())
		}
		times := floats.Span(make([]float64, 2000), 0, knots[12])
		c := NewLimited(knots, y)
		if values := c.At(times); !slices.IsSorted(values) || !floats.EqualApprox(c.At(knots), y, 1e-12) {
			t.Fatalf("through %v at %v, the curve runs from %v to %v", y, knots, slices.Min(values), slices.Max(values))
		}
	}
}

func TestLimitedKeepsASmoothPeakBetweenPoints(t *testing.T) {
	knots, times := Uniform(12), Uniform(200)
	for _, phase := range []float64{0, 0.1, 0.2, 0.3} {
		y := make([]float64, len(knots))
		for j, at := range knots {
			y[j] = math.Sin(3*at + phase)
		}
		if peak := slices.Max(NewLimited(knots, y).At(times)); math.Abs(peak-1) > 1e-3 {
			t.Errorf("the peak is %v, and the highest point %v", peak, slices.Max(y))
		}
	}
}
