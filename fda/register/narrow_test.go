package register_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/internal/testkit"
)

var bothModels = []register.ModelName{register.PaperModel, register.MixedModel}

// Whatever the grid, each peak must end within its own width of where it belongs.
// Unregistered, the shifted ones lie up to 2 widths away on 100 points, and 20 on 5,000.
func TestAlignedPeaksStayPutAndShiftedOnesMeet(t *testing.T) {
	rng := rand.New(rand.NewPCG(11, 4))
	sizes := []int{100, 256, 300, 1000, 5000}
	if testing.Short() {
		sizes = sizes[:3]
	}
	for _, points := range sizes {
		for _, warping := range []float64{0, 0.15} {
			design := testkit.NarrowPeaks{
				Curves: 5, Points: points, Peaks: 3 + rng.IntN(5), Width: max(1.5/float64(points), 0.002) * (1 + rng.Float64()/2),
				Heights: 0.2 + 0.3*rng.Float64(), Warping: warping, Noise: 0.003 * float64(rng.IntN(2)), Seed: rng.Uint64(),
			}
			family, centres := design.Simulate()
			for _, model := range bothModels {
				t.Run(fmt.Sprint(model, points, warping), func(t *testing.T) {
					r := fit(t, family.Curves, register.Options{Model: model})
					off := testkit.PeakError(family.Warps, centres, func(i int) []float64 { return r.Curves[i].Warp })
					if !(off < 0.5*design.Width) || !r.Converged {
						t.Errorf("%+v: a peak is %.1f widths off, and the fit stopped as %s", design, off/design.Width, r.Stop)
					}
				})
			}
		}
	}
}

func TestAFitThatEndsWorseIsNoSuccess(t *testing.T) {
	family, _ := testkit.NarrowPeaks{Curves: 10, Points: 300, Peaks: 6, Width: 0.007, Heights: 0.5, Seed: 2}.Simulate()
	r := fit(t, family.Curves, register.Options{WarpOrder: 1, LambdaW: 0.005, MaxIterations: 60})
	if r.Stop != register.Worse || r.Converged {
		t.Errorf("loose warps on aligned peaks stopped as %s, with an sls of %v", r.Stop, r.SLS)
	}
}

func TestAFitSaysWhyItStopped(t *testing.T) {
	curves := peaks.Simulate().Curves
	for _, model := range bothModels {
		if r := fit(t, curves, register.Options{Model: model}); r.Stop != register.Settled || !r.Converged {
			t.Errorf("%s: stopped as %s", model, r.Stop)
		}
		if r := fit(t, curves, register.Options{Model: model, MaxIterations: 1}); r.Stop != register.OutOfIterations || r.Converged {
			t.Errorf("%s, in one iteration: stopped as %s", model, r.Stop)
		}
	}
	// No warp moves this little, so only the lack of progress can end the fit.
	wiggly, _ := testkit.Wiggly{Curves: 10, Points: 31, Timing: 0.2, Wiggles: 0.3, Seed: 1}.Simulate(testkit.TwoHumps)
	r := fit(t, wiggly[0], register.Options{LambdaW: 1e-5})
	if r.Stop != register.Circling || !r.Converged || r.Movement < 1e-4 {
		t.Errorf("loose warps stopped as %s, at a movement of %v", r.Stop, r.Movement)
	}
}

func TestBlankCurvesDoNotMoveTheOthers(t *testing.T) {
	family, centres := testkit.NarrowPeaks{Curves: 6, Points: 200, Peaks: 4, Width: 0.02, Heights: 0.1, Warping: 0.2, Seed: 1}.Simulate()
	blank, rng := family.Curves[0], rand.New(rand.NewPCG(5, 5))
	blank.Name, blank.Y = "blank", testkit.Normals(rng, len(blank.T))
	for j, at := range blank.T { // noise, a drift, and the solvent's peak
		blank.Y[j] = 0.003*blank.Y[j] + 0.02*at + 0.05*testkit.Hump(at, 0.06, 0.02)
	}
	r := fit(t, append(family.Curves[:6:6], blank), register.Options{})
	if off := testkit.PeakError(family.Warps, centres, func(i int) []float64 { return r.Curves[i].Warp }); off > 0.003 {
		t.Errorf("a peak is %v off", off)
	}
	if check := r.Checks()[6]; math.Abs(check.Lag) > 1e-9 || !check.FitsBadly {
		t.Errorf("the blank: %+v", check)
	}
}
