package mixedchain

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/warpline/warpline/fda/mcmc/internal/mcmctest"
)

// funnel has a standard normal z[0], which is the logarithm of z[1]'s standard deviation.
type funnel struct{ last [2]float64 }

func (f *funnel) energy(z []float64) float64 {
	f.last = [2]float64(z)
	return z[0]*z[0]/2 + z[0] + z[1]*z[1]*math.Exp(-2*z[0])/2
}

func (f *funnel) gradient(z, out []float64) {
	precision := math.Exp(-2 * z[0])
	out[0], out[1] = z[0]+1-z[1]*z[1]*precision, z[1]*precision
}

// In the funnel's neck first tries fail, so only second ones can reach and leave it.
func TestSecondTriesKeepTheDistribution(t *testing.T) {
	rng, u, z := rand.New(rand.NewPCG(1, 1)), &funnel{}, []float64{0, 1}
	var h hamiltonian
	drawn, truth, rescued := mcmctest.Series{}, mcmctest.Series{}, 0
	for range 50_000 {
		o := h.move(rng, u, z, u.energy(z), 0.6, quarterTurn)
		if o.moved && u.last != [2]float64(z) {
			t.Fatalf("the last energy was taken at %v, but the step ended at %v", u.last, z)
		}
		if o.moved && o.leapfrogs > 4 {
			rescued++
		}
		drawn.Add("log sd", z[0])
		drawn.Add("standardised", z[1]*math.Exp(-z[0]))
		truth.Add("log sd", rng.NormFloat64())
		truth.Add("standardised", rng.NormFloat64())
	}
	worst, score := drawn.WorstZ(truth.Estimate)
	if mcmctest.Judge(t, true, worst, score); rescued < 500 {
		t.Errorf("only %d second tries were accepted", rescued)
	}
}
