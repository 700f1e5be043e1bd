package register_test

import (
	"math"
	"testing"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/internal/testkit"
)

func TestApplyGivesAFitsOwnCurvesTheirWarps(t *testing.T) {
	curves := peaks.Simulate().Curves
	r := fit(t, curves, register.Options{})
	all, err := r.Apply(t.Context(), curves)
	if err != nil {
		t.Fatal(err)
	}
	for i, c := range r.Curves {
		got := all.Curves[i]
		if off := floats.Distance(got.Warp[12:69], c.Warp[12:69], math.Inf(1)); off > 0.002 || math.Abs(got.Scale-c.Scale) > 0.01 {
			t.Errorf("%s: the warp is off by %v, and the scale is %v for %v", c.Name, off, got.Scale, c.Scale)
		}
	}
	alone, err := r.Apply(t.Context(), curves[4:5])
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(all.Curves[4], alone.Curves[0]); diff != "" {
		t.Error("a curve's result depends on the others:", diff)
	}
	_, err = r.Apply(t.Context(), []fda.Curve{curves[0].Until(0.6)})
	wantInvalid(t, err, "needs a forecast")
}

func TestApplyRecoversNewWarpsOnTheirOwnGrid(t *testing.T) {
	fresh := testkit.Peaks{Curves: 10, Points: 150, Warping: 0.6, Heights: 0.1, Seed: 9}.Simulate()
	applied, err := fit(t, peaks.Simulate().Curves, register.Options{}).Apply(t.Context(), fresh.Curves)
	if err != nil {
		t.Fatal(err)
	}
	if e := warpError(fresh.Warps, applied); e > 0.002 || len(applied.T) != 150 || !applied.Converged {
		t.Errorf("a warp error of %v on %d points, converged %v", e, len(applied.T), applied.Converged)
	}
}

// With one curve as the target, the true warps are h_i∘h_1⁻¹.
func TestAUsersTargetInOtherUnits(t *testing.T) {
	family := peaks.Simulate()
	target := remake(family.Curves[:1], func(_ int, t, y float64) (float64, float64) { return 100 * t, 40 + 50*y })[0]
	r := fit(t, family.Curves, register.Options{Target: &target})
	truth := make([]fda.Curve, len(family.Warps))
	for i, h := range family.Warps {
		truth[i] = fda.Curve{T: h.T, Y: spline.LinearAt(family.Warps[0].Y, h.Y, h.T)}
	}
	if e := warpError(truth, r); e > 0.003 {
		t.Errorf("the warp error is %v", e)
	}
	if first := r.Curves[0]; !floats.EqualApprox(r.Target, target.Y, 1e-9) || math.Abs(first.Scale-0.02) > 1e-6 || math.Abs(first.Shift+0.8) > 1e-4 {
		t.Errorf("the target's own curve has shift %v and scale %v", first.Shift, first.Scale)
	}
}

// From the identity, strong warps lock onto the wrong peaks. The user's own
// starts fix that as the elastic start does.
func TestStartsDecideTheResult(t *testing.T) {
	family := testkit.Peaks{Curves: 16, Points: 81, Warping: 0.9, Heights: 0.1, Seed: 2}.Simulate()
	var landmarks []register.Landmarks
	for _, h := range family.Warps {
		landmarks = append(landmarks, register.Landmarks{Curve: h.Name, Times: []float64{h.Y[20], h.Y[40], h.Y[60]}})
	}
	if e := warpError(family.Warps, fit(t, family.Curves, register.Options{Start: register.IdentityStart})); e < 0.02 {
		t.Errorf("the identity start is good enough (%v), so this family tests nothing", e)
	}
	for name, options := range map[string]register.Options{
		"elastic":   {},
		"landmarks": {Start: register.IdentityStart, Landmarks: landmarks},
		"warps":     {Start: register.IdentityStart, StartWarps: family.Warps},
	} {
		if e := warpError(family.Warps, fit(t, family.Curves, options)); e > 0.002 {
			t.Errorf("%s: the warp error is %v", name, e)
		}
	}
}
