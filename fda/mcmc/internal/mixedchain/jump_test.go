package mixedchain

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/warpline/warpline/fda/internal/mixed"
	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/internal/testkit"
)

// One peak lies midway between the target's two, so it is either's with about
// even chances. The other curves' peaks are far apart and narrow, which leaves a
// high barrier between the two alignments.
func TestAChainMovesBetweenTwoAlignments(t *testing.T) {
	rng, times := rand.New(rand.NewPCG(2, 2)), spline.Uniform(61)
	curveOf := func(centres ...float64) mixed.Curve {
		y := make([]float64, len(times))
		for j, at := range times {
			y[j] = 0.02 * rng.NormFloat64()
			for _, centre := range centres {
				y[j] += testkit.Hump(at, centre, 0.03)
			}
		}
		return mixed.Curve{Channels: []mixed.Series{{T: times, Y: y}}}
	}
	var curves []mixed.Curve
	for i := range 12 {
		shift := 0.14 * (float64(i)/5.5 - 1)
		curves = append(curves, curveOf(0.41+shift, 0.59+shift))
	}
	// Only its peak was seen, so the other one is not missed.
	ambiguous := curveOf(0.5)
	seen := &ambiguous.Channels[0]
	seen.T, seen.Y = seen.T[26:35], seen.Y[26:35]
	curves = append(curves, ambiguous)

	fit, err := mixed.Estimate(t.Context(), curves, mixed.Options{})
	if err != nil {
		t.Fatal(err)
	}
	joint, err := mixed.NewJoint(&fit.Model, curves, false)
	if err != nil {
		t.Fatal(err)
	}
	m, err := NewModel(t.Context(), joint, fit.CurveEffects())
	if err != nil {
		t.Fatal(err)
	}
	const warmup, draws = 60, 150
	run := func() (lateShare float64, switches int) {
		c := Start(m, warmup, rand.NewPCG(1, 1))
		view, wasLate := c.NewView([]float64{0, 0.5, 1}, slices.Repeat([]float64{1.0 / 13}, 13)), false
		for iteration := range warmup + draws {
			if err := c.Step(); err != nil {
				t.Fatal(err)
			}
			late := c.Draw(view).Warps[12][1] > 0.5
			if iteration >= warmup && late {
				lateShare += 1.0 / draws
			}
			if iteration >= warmup && late != wasLate {
				switches++
			}
			wasLate = late
		}
		return lateShare, switches
	}
	if share, switches := run(); math.Abs(share-0.5) > 0.4 || switches < draws/10 {
		t.Errorf("the curve was late in %.2f of the draws, and switched %d times", share, switches)
	}
	m.modes[12] = m.modes[12][:1]
	if _, switches := run(); switches > 2 {
		t.Errorf("without jumps it switched %d times, so the modes are not apart", switches)
	}
}
