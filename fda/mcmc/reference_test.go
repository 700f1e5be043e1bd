package mcmc_test

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/mcmc"
	"github.com/warpline/warpline/internal/testkit"
)

func scratchFile(tb testing.TB) *os.File {
	file := must(os.Create(filepath.Join(tb.TempDir(), "scratch")))(tb)
	tb.Cleanup(func() { file.Close() })
	return file
}

func reference(tb testing.TB, name string) []fda.Curve {
	tb.Helper()
	if testing.Short() {
		tb.Skip("full chains take seconds")
	}
	return testkit.SharedCurves(tb, name+".csv")
}

// sorted returns a measure of the variables that have a prefix, and are not constant.
func sorted(p *mcmc.Posterior, prefix string, measure func(mcmc.Summary) float64) (values []float64) {
	for _, v := range p.Variables {
		if strings.HasPrefix(v.Variable, prefix) && v.SD > 0 {
			values = append(values, measure(v))
		}
	}
	slices.Sort(values)
	return values
}

func medianWarpESS(p *mcmc.Posterior) float64 {
	sizes := sorted(p, "warp[", func(v mcmc.Summary) float64 { return v.ESSBulk })
	return sizes[len(sizes)/2]
}

func targetRHat(p *mcmc.Posterior) float64 {
	return slices.Max(sorted(p, "target[", func(v mcmc.Summary) float64 { return v.RHat }))
}

func warpError(truth []fda.Curve, p *mcmc.Posterior) float64 {
	return testkit.WarpError(truth, func(i int) []float64 { return p.Mean.Curves[i].Warp })
}

func TestChainsMixOnPeaks(t *testing.T) {
	p := sample(t, reference(t, "known/peaks"), plain, mcmc.Options{})
	ess, rhat, e := medianWarpESS(p), targetRHat(p), warpError(reference(t, "known/peaks.warps"), p)
	t.Logf("median ESS of the warps %.0f, R-hat of the target %.4f, warp error %.4f, worst %+v", ess, rhat, e, p.Mixing)
	if !(ess >= 2000 && rhat < 1.01 && e < 0.002) {
		t.Fail()
	}
}

func TestChainsInDifferentModesAreReported(t *testing.T) {
	p := sample(t, reference(t, "curves/growth_velocity_boys"), plain, mcmc.Options{Warmup: 100, Draws: 100})
	if worst := slices.MaxFunc(p.Curves, func(a, b mcmc.Curve) int { return int(100 * (a.Mixing.RHat - b.Mixing.RHat)) }); p.Converged() || worst.Mixing.RHat < 1.5 {
		t.Errorf("%+v", p.Mixing)
	}
}

func TestNoisySamplerOnReferenceData(t *testing.T) {
	peaks := reference(t, "known/peaks_noisy")
	for _, test := range []struct {
		name                            string
		curves                          []fda.Curve
		variance, curveError, warpError float64
	}{
		{"peaks_noisy", peaks, 0.0025, 0.020, 0.004},
		{"peaks_noisy", testkit.WithGaps(peaks, 0.1), 0.0025, 0.020, 0.006},
		{"growth_noisy", reference(t, "known/growth_noisy"), 0.25, 0.3, 0},
	} {
		p := sample(t, test.curves, noisy, mcmc.Options{Chains: 2, Warmup: 100, Draws: 150})
		curves := testkit.CurveError(reference(t, "known/"+test.name+".clean"), func(i int) []float64 { return p.Mean.Curves[i].Smoothed })
		warps := 0.0
		if test.warpError > 0 {
			warps = warpError(reference(t, "known/"+test.name+".warps"), p)
		}
		t.Logf("%s: noise variance %.4g, curve error %.4f, warp error %.4f", test.name, p.Mean.NoiseVariance, curves, warps)
		if !(math.Abs(p.Mean.NoiseVariance/test.variance-1) <= 0.15 && curves <= test.curveError && warps <= test.warpError) {
			t.Fail()
		}
	}
}

// BenchmarkChains times the warm-up and sampling of a default run on one
// goroutine, so its time is CPU time. It reports the diagnostics of the last run.
func BenchmarkChains(b *testing.B) {
	for name, model := range map[string]string{"peaks": "plain", "peaks_noisy": "noisy"} {
		b.Run(name, func(b *testing.B) {
			s, chains := newSampler(b, reference(b, "known/"+name), models[model], mcmc.Options{}), make([]*mcmc.Stretch, mcmc.DefaultChains)
			for b.Loop() {
				for k := range chains {
					chains[k] = wholeChain(b, s, k)
				}
			}
			summariser := s.NewSummariser(scratchFile(b))
			for _, chain := range chains {
				if err := summariser.Add(chain); err != nil {
					b.Fatal(err)
				}
			}
			p := must(summariser.Posterior(b.Context()))(b)
			b.ReportMetric(medianWarpESS(p), "warp-ESS")
			b.ReportMetric(targetRHat(p), "target-R-hat")
			b.ReportMetric(p.Mixing.RHat, "max-R-hat")
		})
	}
}
