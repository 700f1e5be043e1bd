package register_test

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"slices"
	"testing"
	"time"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/internal/testkit"
)

func benchmark(b *testing.B, curves []fda.Curve, model register.ModelName) {
	b.ReportAllocs()
	var r *register.Result
	for b.Loop() {
		r = fit(b, curves, register.Options{Model: model, Threads: 1})
	}
	b.ReportMetric(r.SLS, "sls")
	b.ReportMetric(r.Warping, "warping")
	b.ReportMetric(float64(r.Iterations), "iterations")
}

func BenchmarkFit(b *testing.B) {
	for _, name := range []string{"growth_velocity_boys", "canadian_temperature", "handwriting_x"} {
		for _, model := range bothModels {
			b.Run(name+"/"+string(model), func(b *testing.B) { benchmark(b, testkit.SharedCurves(b, "curves/"+name+".csv"), model) })
		}
	}
}

func simulated(curves, points int) []fda.Curve {
	return testkit.Peaks{Curves: curves, Points: points, Warping: 0.5, Heights: 0.15, Seed: 1}.Simulate().Curves
}

func BenchmarkScaling(b *testing.B) {
	for _, size := range [][2]int{{100, 100}, {1000, 100}, {10_000, 100}, {100_000, 100}, {20, 50}, {20, 500}, {20, 5000}, {20, 50_000}} {
		b.Run(fmt.Sprintf("%dx%d", size[0], size[1]), func(b *testing.B) { benchmark(b, simulated(size[0], size[1]), register.PaperModel) })
	}
}

// reportRatio alternates two timings and reports their median ratio, which a
// machine whose speed drifts disturbs far less than it does separate benchmarks.
func reportRatio(b *testing.B, over, under func() time.Duration) {
	var ratios []float64
	for b.Loop() {
		ratios = append(ratios, over().Seconds()/under().Seconds())
	}
	slices.Sort(ratios)
	b.ReportMetric(ratios[len(ratios)/2], "ratio")
}

// timeFits returns a function that gives the mean time of so many fits on so many cores.
// Each starts with no spare memory, as a command does. Otherwise a small fit would
// inherit the pages that a large one has paid for.
func timeFits(b *testing.B, curves []fda.Curve, model register.ModelName, fits, cores int) func() time.Duration {
	return func() time.Duration {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
		var total time.Duration
		for range fits {
			debug.FreeOSMemory()
			start := time.Now()
			fit(b, curves, register.Options{Model: model})
			total += time.Since(start)
		}
		return total / time.Duration(fits)
	}
}

// BenchmarkTenfold gives the time of a fit over that of one a tenth its size.
func BenchmarkTenfold(b *testing.B) {
	for model, sizes := range map[register.ModelName]int{register.PaperModel: 3, register.MixedModel: 2} {
		for _, n := range []int{1000, 10_000, 100_000}[:sizes] {
			b.Run(fmt.Sprint(model, "/curves=", n), func(b *testing.B) {
				reportRatio(b, timeFits(b, simulated(n, 100), model, 1, 1), timeFits(b, simulated(n/10, 100), model, 10, 1))
			})
		}
		for _, p := range []int{500, 5000, 50_000}[:sizes] {
			b.Run(fmt.Sprint(model, "/points=", p), func(b *testing.B) {
				reportRatio(b, timeFits(b, simulated(20, p), model, 1, 1), timeFits(b, simulated(20, p/10), model, 10, 1))
			})
		}
	}
}

// BenchmarkCores gives the time of a large fit on one core over that on two.
func BenchmarkCores(b *testing.B) {
	curves := simulated(10_000, 100)
	reportRatio(b, timeFits(b, curves, register.PaperModel, 1, 1), timeFits(b, curves, register.PaperModel, 1, 2))
}
