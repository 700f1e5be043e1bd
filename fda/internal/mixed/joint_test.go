package mixed

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/warpline/warpline/fda/internal/spline"
)

// eachJoint calls check for each rule of the ends. The curves have two channels at
// uneven times, a covariate and a held landmark.
func eachJoint(t *testing.T, check func(t *testing.T, fit *Fit, j *Joint, departures [][]float64)) {
	wave := func(s float64) float64 { return math.Sin(2 * math.Pi * s) }
	curves, _ := family{seed: 2, curves: 6, points: 16, timing: 0.2, own: 0.1, noise: 0.1, sparse: true, shapes: []func(float64) float64{threeHumps, wave}}.simulate()
	for i := range curves {
		curves[i].Covariates = []float64{float64(i % 2)}
		curves[i].Landmarks = []float64{0.45 + 0.02*float64(i)}
	}
	for _, ends := range []Ends{Fixed, Open, Periodic} {
		t.Run("ends "+string(ends), func(t *testing.T) {
			fit := mustEstimate(t, curves, Options{Ends: ends, MaxIterations: 6})
			fit.Channels[1].Envelope = []float64{0.4, -0.3}
			j, err := NewJoint(&fit.Model, curves, false)
			if err != nil {
				t.Fatal(err)
			}
			var departures [][]float64
			for i, u := range fit.CurveEffects() {
				departures = append(departures, j.Departures(i, u))
			}
			check(t, fit, j, departures)
		})
	}
}

func TestAdjointGradientsMatchDifferencesAndTheQuadratics(t *testing.T) {
	eachJoint(t, func(t *testing.T, _ *Fit, j *Joint, departures [][]float64) {
		const curve = 1
		v, e, c := j.NewEvaluator(), slices.Clone(departures[curve]), j.Coefficients
		e[0] += 0.01
		q, central := len(e), &fd.Settings{Formula: fd.Central, Step: 1e-7}
		inEffects, inTargets := make([]float64, q), make([]float64, len(c))
		v.Gradient(curve, e, inEffects, true)
		v.TargetGradient(inTargets)
		wantDense(t, "the gradient in e", inEffects, mat.NewVecDense(q, fd.Gradient(nil, func(e []float64) float64 { return v.Misfit(curve, e) }, e, central)))
		wantDense(t, "the gradient in c", inTargets, mat.NewVecDense(len(c), fd.Gradient(nil, func(c []float64) float64 {
			v.SetTargets(c)
			return v.Misfit(curve, e)
		}, c, central)))
		v.SetTargets(c)

		whole, slopes := v.Linearise(curve, e, c, nil), make([]float64, q)
		for k := range slopes {
			slopes[k] = dot(e, whole.Gram[k*q:]) + dot(c, whole.Coupling[k*len(c):]) - whole.Score[k]
		}
		wantDense(t, "the quadratic's gradient", slopes, mat.NewVecDense(q, inEffects))

		var own Quadratic
		v.LineariseChannel(curve, 1, e, &own)
		first, end := j.ChannelEffects(1)
		rest := func() float64 {
			x := e[first:end]
			return v.Misfit(curve, e) - quadratic(own.Gram, len(x), x)/2 + dot(x, own.Score)
		}
		before := rest()
		if floats.AddConst(0.7, e[first:end]); math.Abs(rest()-before) > 1e-6 {
			t.Errorf("the misfit is not the channel's quadratic: %v is left, and then %v", before, rest())
		}
	})
}

func TestADrawAtTheEstimatesIsTheFit(t *testing.T) {
	eachJoint(t, func(t *testing.T, fit *Fit, j *Joint, departures [][]float64) {
		grid, shares := spline.Uniform(21), slices.Repeat([]float64{1.0 / 6}, 6)
		draw := j.NewEvaluator().NewView(grid, shares).Draw(departures, j.SDs)
		for i, band := range fit.Warps(grid) {
			if !floats.EqualApprox(draw.Warps[i], band.Estimate, 1e-5) {
				t.Errorf("warp %d is %v, but the fit's is %v", i, draw.Warps[i], band.Estimate)
			}
		}
		// The amplitudes are rescaled, which leaves the curves as they are.
		target, _ := fit.Target(1, grid)
		own := draw.Channels[1]
		for k, value := range target {
			got := own.Levels[3] + own.Amplitudes[3]*own.Target[k]
			if want := fit.Levels(1)[3] + fit.Amplitude(1).Curves[3].Estimate*value; math.Abs(got-want) > 1e-2 {
				t.Errorf("at time %d the curve is %v, but the fit's is %v", k, got, want)
			}
		}
		for _, e := range departures {
			e[1] += 0.02 * e[0] / j.SDs[0]
		}
		for i, h := range j.NewEvaluator().NewView(grid, shares).Draw(departures, j.SDs).Warps {
			if landmark := 0.45 + 0.02*float64(i); math.Abs(h[10]-landmark) > 1e-5 {
				t.Errorf("curve %d meets its landmark, %v, at %v", i, landmark, h[10])
			}
		}
	})
}

func TestSmoothedDrawsHaveTheMomentsOfDenseAlgebra(t *testing.T) {
	eachJoint(t, func(t *testing.T, _ *Fit, j *Joint, departures [][]float64) {
		const draws, at, channel = 1500, 0.37, 1
		s, r := j.NewEvaluator().NewSmoother(channel, []float64{at}), Residual{Wiggles: 0.5, Noise: 0.3}
		p, times := s.process(r), j.curves[0].channels[channel].T
		kernel := func(first, second float64) float64 {
			x, sizes := p.Rate*math.Abs(first-second), j.Model().Channels[channel].envelopeAt([]float64{first, second})
			return sizes[0] * sizes[1] * (p.Smooth*(1+x+x*x/3) + p.Rough) * math.Exp(-x)
		}
		covariance, cross := mat.NewDense(len(times), len(times), nil), mat.NewVecDense(len(times), nil)
		for a, first := range times {
			for b, second := range times {
				covariance.Set(a, b, kernel(first, second))
			}
			covariance.Set(a, a, kernel(first, first)+p.Noise)
			cross.SetVec(a, kernel(first, at))
		}
		var weights mat.VecDense
		if err := weights.SolveVec(covariance, cross); err != nil {
			t.Fatal(err)
		}
		s.Take(departures)
		wantMean, wantVariance := dot(weights.RawVector().Data, s.residuals[0]), kernel(at, at)-mat.Dot(&weights, cross)

		rng, out := rand.New(rand.NewPCG(1, 1)), make([]float64, 1)
		s.Draw(rng, departures[:1], Residual{Wiggles: 1e-9, Noise: 1}, out)
		withoutWiggles := out[0]
		var mean, variance float64
		for range draws {
			s.Draw(rng, departures[:1], r, out)
			miss := (out[0]-withoutWiggles)/j.Model().Channels[channel].Spread - wantMean
			mean += miss / draws
			variance += miss * miss / draws
		}
		if math.Abs(mean) > 4*math.Sqrt(wantVariance/draws) || math.Abs(variance/wantVariance-1) > 4*math.Sqrt(2.0/draws) {
			t.Errorf("the mean is off by %v, and the variance is %v for %v", mean, variance, wantVariance)
		}
	})
}
