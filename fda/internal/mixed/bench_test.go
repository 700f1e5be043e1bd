package mixed

import (
	"fmt"
	"testing"
)

// BenchmarkEstimate shows how the cost on one core grows with the curves and the points.
func BenchmarkEstimate(b *testing.B) {
	for _, size := range [][2]int{{30, 60}, {300, 60}, {3000, 60}, {30, 600}, {30, 6000}} {
		curves, _ := family{curves: size[0], points: size[1], timing: 0.2, own: 0.1, noise: 0.02}.simulate()
		b.Run(fmt.Sprintf("%dx%d", size[0], size[1]), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				b.ReportMetric(float64(mustEstimate(b, curves, Options{Threads: 1}).Iterations), "iterations")
			}
		})
	}
}
