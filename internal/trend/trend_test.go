package trend_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/warpline/warpline/internal/trend"
)

func TestSignificanceStepsUp(t *testing.T) {
	// The limits are 0.0125, 0.025, 0.0375 and 0.05. The third passes, and takes the second along.
	got := trend.Significant([]float64{0.035, math.NaN(), 0.2, 0.001, 0.03})
	if want := []bool{true, false, false, true, true}; !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestMapsOfNoiseAreSeldomMarked(t *testing.T) {
	const maps, cells, years = 400, 50, 12
	random := rand.New(rand.NewPCG(1, 2))
	x, y, p := make([]float64, years), make([]float64, years), make([]float64, cells)
	marked := 0
	for range maps {
		for cell := range p {
			for i := range x {
				x[i], y[i] = float64(i), random.NormFloat64()
			}
			slope, standardError := trend.LeastSquares(x, y)
			p[cell] = trend.PValue(slope, standardError, years)
		}
		if slices.Contains(trend.Significant(p), true) {
			marked++
		}
	}
	if marked < 8 || marked > 35 {
		t.Errorf("%d of %d maps have a mark, and not about one in twenty", marked, maps)
	}
}
