package forecast

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/forecast/internal/normal"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/internal/testkit"
)

func smallProblem(t *testing.T, options Options) *Problem {
	t.Helper()
	curves := testkit.Peaks{Curves: 15, Points: 41, Warping: 0.4, Heights: 0.1, Seed: 1}.Simulate().Curves
	fit, err := register.Fit(t.Context(), curves[1:], register.Options{})
	if err != nil {
		t.Fatal(err)
	}
	p, err := NewProblem(fit, curves[1:], curves[0].Until(0.6), options)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// denseConditional returns the mean of the values after split, given those before
// it, under the sample's covariance with a ridge on the observed block.
func denseConditional(t *testing.T, sample [][]float64, given []float64, ridge float64) []float64 {
	t.Helper()
	p, split, mean := len(sample[0]), len(given), normal.Mean(sample)
	var symmetric mat.SymDense
	stat.CovarianceMatrix(&symmetric, mat.NewDense(len(sample), p, slices.Concat(sample...)), nil)
	covariance := mat.DenseCopyOf(&symmetric)
	for j := range split {
		covariance.Set(j, j, covariance.At(j, j)+ridge)
	}
	var solved, future mat.VecDense
	departure := mat.NewVecDense(split, floats.SubTo(make([]float64, split), given, mean[:split]))
	if err := solved.SolveVec(covariance.Slice(0, split, 0, split), departure); err != nil {
		t.Fatal(err)
	}
	future.MulVec(covariance.Slice(split, p, 0, split), &solved)
	return floats.AddTo(make([]float64, p-split), mean[split:], future.RawVector().Data)
}

func TestUnregisteredBaselineMatchesRefitting(t *testing.T) {
	p := smallProblem(t, Options{})
	g := unregisteredForecast(p.examples, p.observed)
	whole := column(p.examples, func(e *example) []float64 { return slices.Concat(e.seen, e.future) })
	if want := denseConditional(t, whole, p.observed, g.ridge); !floats.EqualApprox(g.future, want, 1e-6) {
		t.Errorf("the conditional is %v, want %v", g.future, want)
	}
	n := float64(len(whole))
	for i, e := range p.examples {
		// The same penalty on sums of squares is a larger ridge on a covariance of fewer curves.
		want := denseConditional(t, slices.Delete(slices.Clone(whole), i, i+1), e.seen, g.ridge*(n-1)/(n-2))
		if floats.SubTo(want, e.future, want); !floats.EqualApprox(g.errors[i], want, 1e-6) {
			t.Errorf("curve %d left out has the errors %v, want %v", i, g.errors[i], want)
		}
	}
}

func TestPaperConditionalMatchesDenseAlgebra(t *testing.T) {
	const floor = 0.3
	p := smallProblem(t, Options{Method: Paper})
	s := p.method.matcher(p.observed, p.cuts(), floor).(*paperMatcher)
	m, got := pick(s.match(s.scores, nil), 0.5), p.newPath()
	s.shape(m, m.scores, got)
	given := s.partial.at(s.pastWarp(m, make([]float64, len(p.grid))))
	registered := column(p.examples, func(e *example) []float64 { return e.registered })
	want := denseConditional(t, registered, given, max(s.amplitudeRidge, floor*s.amplitude.Total))
	if !floats.EqualApprox(got.registered[len(given):], want, 1e-6) {
		t.Errorf("the registered future is %v, want %v", got.registered[len(given):], want)
	}
	if reached := locate(m.cut, len(p.grid)).linear(got.warp); math.Abs(reached-p.now()) > 0.01 || got.end() != 1 {
		t.Errorf("the warp is %v at the cut point and %v at the end, want %v and 1", reached, got.end(), p.now())
	}
}

func TestJointGradientMatchesFiniteDifferences(t *testing.T) {
	const cut, step = 0.58, 1e-6
	p := smallProblem(t, Options{})
	s := p.method.matcher(p.observed, p.cuts(), 0.4).(*jointMatcher)
	s.current = s.scores
	scores := make([]float64, len(s.step))
	normal.Fill(rand.New(rand.NewPCG(1, 1)), 0.3, scores)
	s.energy(scores, cut, 1)
	s.linearise(normal.NewMatrix(len(scores)), 1)
	var gradient []float64
	for k, row := range s.jacobian {
		gradient = append(gradient, s.priorGradient[k]-floats.Dot(row, s.misfit))
	}
	for k, got := range gradient {
		scores[k] += step
		above := s.energy(scores, cut, 1)
		scores[k] -= 2 * step
		want := (above - s.energy(scores, cut, 1)) / (2 * step)
		if scores[k] += step; math.Abs(got-want) > 1e-4*(1+math.Abs(want)) {
			t.Errorf("the derivative by score %d is %v, want %v", k, got, want)
		}
	}
}

func TestResidualMatchesItsCovariance(t *testing.T) {
	const variance, noise = 0.5, 0.2
	f := &frame{seen: []float64{0, 0.03, 0.1, 0.12, 0.3}, noise: noise}
	x, n := []float64{0.3, -0.2, 0.5, 1, 0.4}, len(f.seen)
	covariance := mat.NewDense(n, n, nil)
	covariance.Apply(func(i, j int, _ float64) float64 {
		if i == j {
			return variance + noise
		}
		return variance * math.Exp(-math.Abs(f.seen[i]-f.seen[j])/correlationLength)
	}, covariance)
	var solved mat.VecDense
	if err := solved.SolveVec(covariance, mat.NewVecDense(n, slices.Clone(x))); err != nil {
		t.Fatal(err)
	}
	wantForm, wantLast := floats.Dot(x, solved.RawVector().Data), x[n-1]-noise*solved.AtVec(n-1)
	if last := newResidual(f, variance).whiten(x, 1); math.Abs(floats.Dot(x, x)-wantForm) > 1e-12 || math.Abs(last-wantLast) > 1e-12 {
		t.Errorf("the form is %v and the last value %v, want %v and %v", floats.Dot(x, x), last, wantForm, wantLast)
	}
}

// The CRPS of a standard normal at z is z(2Φ(z) − 1) + 2φ(z) − 1/√π.
func TestCRPSMatchesTheNormalFormula(t *testing.T) {
	p, unit := smallProblem(t, Options{}), distuv.UnitNormal
	for _, z := range []float64{0, -0.7, 2.5} {
		truth := fda.Curve{T: []float64{0.8}, Y: p.units.User([]float64{z})}
		got := p.score(truth, make([]float64, len(p.future)), func(levels []float64) func(int) ([]float64, []float64) {
			return func(int) (lower, upper []float64) {
				for _, level := range levels {
					lower, upper = append(lower, unit.Quantile((1-level)/2)), append(upper, unit.Quantile((1+level)/2))
				}
				return lower, upper
			}
		}).CRPS[0] / p.units.Scale
		if want := z*(2*unit.CDF(z)-1) + 2*unit.Prob(z) - 1/math.SqrtPi; math.Abs(got/want-1) > 0.005 {
			t.Errorf("the CRPS at %v is %v, want %v", z, got, want)
		}
	}
}
