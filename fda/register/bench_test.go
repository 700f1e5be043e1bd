package register_test

import (
	"fmt"
	"testing"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/internal/testkit"
)

func benchmark(b *testing.B, curves []fda.Curve, threads int) {
	b.ReportAllocs()
	var r *register.Result
	for b.Loop() {
		r = fit(b, curves, register.Options{Threads: threads})
	}
	b.ReportMetric(r.SLS, "sls")
	b.ReportMetric(r.Warping, "warping")
	b.ReportMetric(float64(r.Iterations), "iterations")
}

func BenchmarkFit(b *testing.B) {
	for _, name := range []string{"growth_velocity_boys", "canadian_temperature", "handwriting_x"} {
		b.Run(name, func(b *testing.B) { benchmark(b, testkit.SharedCurves(b, "curves/"+name+".csv"), 1) })
	}
}

func simulated(curves, points int) []fda.Curve {
	return testkit.Peaks{Curves: curves, Points: points, Warping: 0.5, Heights: 0.15, Seed: 1}.Simulate().Curves
}

func BenchmarkScaling(b *testing.B) {
	for _, size := range [][2]int{{100, 100}, {1000, 100}, {10_000, 100}, {100_000, 100}, {20, 50}, {20, 500}, {20, 5000}, {20, 50_000}} {
		b.Run(fmt.Sprintf("%dx%d", size[0], size[1]), func(b *testing.B) { benchmark(b, simulated(size[0], size[1]), 1) })
	}
}

// Run it with -cpu 1,2.
func BenchmarkCores(b *testing.B) { benchmark(b, simulated(10_000, 100), 0) }

// BenchmarkDenseGrids measures what the first-order default of dense grids costs
// when the true warps are smooth.
func BenchmarkDenseGrids(b *testing.B) {
	for _, noise := range []float64{0, 0.05} {
		family := testkit.Peaks{Curves: 20, Points: 365, Warping: 0.7, Heights: 0.2, Noise: noise, Seed: 2}.Simulate()
		for name, options := range map[string]register.Options{"default": {}, "order=2": {WarpOrder: 2}} {
			b.Run(fmt.Sprintf("noise=%v/%s", noise, name), func(b *testing.B) {
				for b.Loop() {
					b.ReportMetric(warpError(family.Warps, fit(b, family.Curves, options)), "warp-error")
				}
			})
		}
	}
}
