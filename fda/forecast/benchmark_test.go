package forecast_test

import (
	"fmt"
	"testing"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/forecast"
	"github.com/warpline/warpline/fda/register"
)

type workload struct {
	name     string
	curves   []fda.Curve
	observed float64
}

// workloads begins with curves of the size of the paper's El Niño years.
func workloads() []workload {
	return []workload{{"28x13", seasons(29, 1), 7}, {"70x61", peaks(71, 61).Curves, 0.6}, {"20x5001", peaks(21, 5001).Curves, 0.6}}
}

// BenchmarkReplicate times one replicate of 100 draws, with its own search.
func BenchmarkReplicate(b *testing.B) {
	for _, w := range workloads() {
		fit, err := register.Fit(b.Context(), w.curves[1:], register.Options{})
		if err != nil {
			b.Fatal(err)
		}
		for _, method := range []forecast.Method{forecast.Blend, forecast.Paper} {
			b.Run(fmt.Sprint(w.name, "/", method), func(b *testing.B) {
				p, err := forecast.NewProblem(fit, w.curves[1:], w.curves[0].Until(w.observed), forecast.Options{Method: method, Draws: 100})
				if err != nil {
					b.Fatal(err)
				}
				search, err := p.Search(b.Context())
				if err != nil {
					b.Fatal(err)
				}
				b.ResetTimer()
				if _, err := p.Bootstrap(b.Context(), search, 1, 0, b.N); err != nil {
					b.Fatal(err)
				}
			})
		}
	}
}

// BenchmarkComplete times a whole forecast with the default settings.
func BenchmarkComplete(b *testing.B) {
	for _, w := range append(workloads(), workload{"10000x61", peaks(10_001, 61).Curves, 0.6}) {
		b.Run(w.name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				complete(b, w.curves[1:], w.curves[0].Until(w.observed), forecast.Options{})
			}
		})
	}
}
