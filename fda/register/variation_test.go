package register_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/internal/testkit"
)

func TestVariationTellsHeightFromTiming(t *testing.T) {
	heights := testkit.Peaks{Curves: 20, Points: 81, Heights: 0.2, Seed: 1}.Simulate()
	if share := fit(t, heights.Curves, register.Options{}).Variation(0).PhaseShare(); share > 0.02 {
		t.Errorf("without warps, timing has a share of %v", share)
	}
	timings := peaks.Simulate()
	shape := spline.New(heights.Curves[0].T, heights.Curves[0].Y)
	for i, h := range timings.Warps {
		timings.Curves[i].Y = shape.At(spline.LinearAt(h.Y, h.T, h.T))
	}
	if share := fit(t, timings.Curves, register.Options{}).Variation(0).PhaseShare(); share < 0.99 {
		t.Errorf("with warps alone, timing has a share of %v", share)
	}
}

func TestComponentsMatchAFullDecomposition(t *testing.T) {
	r := fit(t, peaks.Simulate().Curves, register.Options{})
	v, weights := r.Variation(3), spline.Trapezoid(r.T)
	rows := mat.NewDense(len(r.Curves), len(r.T), nil)
	rows.Apply(func(i, j int, _ float64) float64 { return r.Curves[i].Registered[j] * math.Sqrt(weights[j]) }, rows)
	var full stat.PC
	if !full.PrincipalComponents(rows, nil) || len(v.AmplitudeComponents) != 3 || len(v.PhaseComponents) != 3 {
		t.Fatalf("got %+v", v)
	}
	var directions mat.Dense
	full.VectorsTo(&directions)
	variances := full.VarsTo(nil)
	for k, c := range v.AmplitudeComponents {
		if want := variances[k] / floats.Sum(variances); math.Abs(c.Share-want) > 1e-6 || math.Abs(stat.Variance(c.Scores, nil)-1) > 1e-9 {
			t.Errorf("component %d has a share of %v, want %v", k, c.Share, want)
		}
		for j, loading := range c.Loading {
			if want := math.Abs(directions.At(j, k)) * math.Sqrt(variances[k]/weights[j]); math.Abs(math.Abs(loading)-want) > 1e-4 {
				t.Fatalf("component %d, point %d: got %v, want ±%v", k, j, loading, want)
			}
		}
	}
}
