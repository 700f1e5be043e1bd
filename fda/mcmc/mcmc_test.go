package mcmc_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/mcmc"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/internal/testkit"
)

var (
	plain, noisy = register.Options{}, register.Options{Noisy: true}
	mixed        = register.Options{Model: register.MixedModel}
	models       = map[string]register.Options{"plain": plain, "noisy": noisy, "mixed": mixed}
	small        = testkit.Peaks{Curves: 5, Points: 41, Warping: 0.4, Heights: 0.1, Noise: 0.02, Seed: 1}.Simulate().Curves
)

func must[T any](value T, err error) func(testing.TB) T {
	return func(tb testing.TB) T {
		tb.Helper()
		if err != nil {
			tb.Fatal(err)
		}
		return value
	}
}

func fit(tb testing.TB, curves []fda.Curve, model register.Options) *register.Result {
	tb.Helper()
	return must(register.Fit(tb.Context(), curves, model))(tb)
}

func sample(tb testing.TB, curves []fda.Curve, model register.Options, options mcmc.Options) *mcmc.Posterior {
	tb.Helper()
	return must(mcmc.Sample(tb.Context(), curves, fit(tb, curves, model), options))(tb)
}

func newSampler(tb testing.TB, curves []fda.Curve, model register.Options, options mcmc.Options) *mcmc.Sampler {
	tb.Helper()
	return must(mcmc.New(tb.Context(), curves, fit(tb, curves, model), options))(tb)
}

func wholeChain(tb testing.TB, s *mcmc.Sampler, chain int) *mcmc.Stretch {
	tb.Helper()
	return must(s.Advance(tb.Context(), mcmc.Checkpoint{Chain: chain}, math.MaxInt))(tb)
}

func TestAResumedChainGivesTheSameDraws(t *testing.T) {
	options := mcmc.Options{Warmup: 40, Draws: 10, Thin: 3, Seed: 9}
	for name, model := range models {
		options.Smooth = name == "mixed"
		want := wholeChain(t, newSampler(t, small, model, options), 1)
		for _, length := range []int{1, 12, 41} {
			other := newSampler(t, small, model, options) // as on another worker
			got := &mcmc.Stretch{End: mcmc.Checkpoint{Chain: 1}}
			for range 1 + options.Iterations()/length {
				var from mcmc.Checkpoint
				if err := json.Unmarshal(must(json.Marshal(got.End))(t), &from); err != nil {
					t.Fatal(err)
				}
				must(other.Advance(t.Context(), from, 2))(t) // work that is lost
				next := must(other.Advance(t.Context(), from, length))(t)
				got.Draws, got.End = append(got.Draws, next.Draws...), next.End
			}
			if len(got.Draws) != options.Draws || !cmp.Equal(got, want) {
				t.Errorf("%s: stretches of %d give other draws", name, length)
			}
		}
	}
}

func TestChainsAndSeedsDiffer(t *testing.T) {
	first := func(seed uint64, chain int) float64 {
		return wholeChain(t, newSampler(t, small, plain, mcmc.Options{Warmup: mcmc.NoWarmup, Draws: 1, Seed: seed}), chain).Draws[0][0]
	}
	if first(1, 0) == first(1, 1) || first(1, 0) == first(2, 0) {
		t.Error("two chains share a random stream")
	}
}

// named returns the values of a draw whose names have a prefix.
func named(names []string, draw []float64, prefix string) (values []float64) {
	for k, name := range names {
		if strings.HasPrefix(name, prefix) {
			values = append(values, draw[k])
		}
	}
	return values
}

func TestEveryDrawIsCentredAndRescaled(t *testing.T) {
	curves := testkit.Awkward()["unequal lengths"]
	for name, model := range models {
		for _, options := range []mcmc.Options{{}, {Dirichlet: 1}, {UniformSD: true}} {
			if name == "mixed" && options != (mcmc.Options{}) {
				continue
			}
			options.Warmup, options.Draws = 20, 5
			fitted := fit(t, curves, model)
			s := must(mcmc.New(t.Context(), curves, fitted, options))(t)
			names := s.Variables()
			for _, draw := range wholeChain(t, s, 0).Draws {
				mean := make([]float64, len(fitted.T))
				for i := range curves {
					floats.AddScaled(mean, 1/float64(len(curves)), named(names, draw, fmt.Sprintf("warp[%d,", i+1)))
				}
				scales := named(names, draw, "amplitude[")
				if !floats.EqualApprox(mean, fitted.T, 1e-9) || math.Abs(floats.Sum(scales)-float64(len(curves))) > 1e-9 {
					t.Fatalf("%s, %+v: the mean warp is %v, and the scales are %v", name, options, mean, scales)
				}
			}
		}
	}
}

func TestSummariesAreThoseOfTheDraws(t *testing.T) {
	options := mcmc.Options{Chains: 2, Warmup: 20, Draws: 1001} // several tiles and blocks
	if testing.Short() {
		options.Draws = 101
	}
	s, p := newSampler(t, small, noisy, options), sample(t, small, noisy, options)
	chains := []*mcmc.Stretch{wholeChain(t, s, 0), wholeChain(t, s, 1)}
	for k, name := range s.Variables() {
		columns := make([][]float64, len(chains))
		for c, chain := range chains {
			for _, draw := range chain.Draws {
				columns[c] = append(columns[c], draw[k])
			}
		}
		if diff := cmp.Diff(must(mcmc.Summarise(name, columns))(t), p.Variables[k], cmpopts.EquateNaNs()); diff != "" {
			t.Fatal(diff)
		}
		if fixed := strings.HasSuffix(name, ",1]") || strings.HasSuffix(name, ",41]"); math.IsNaN(p.Variables[k].RHat) != (fixed && name[0] == 'w') {
			t.Errorf("%s has R-hat %v", name, p.Variables[k].RHat)
		}
	}
}

func TestTooFewDrawsNeverPass(t *testing.T) {
	for _, draws := range []int{1, 3, 5, 50} {
		if p := sample(t, small, plain, mcmc.Options{Warmup: 10, Draws: draws}); p.Converged() || p.Curves[0].Mixing.Converged(4) {
			t.Errorf("%d draws pass, with %+v", draws, p.Mixing)
		}
	}
}

func TestSamplersAreSoundOnAwkwardInput(t *testing.T) {
	for input, curves := range testkit.Awkward() {
		if testing.Short() && input == "long" {
			continue
		}
		for name, model := range models {
			t.Run(input+"/"+name, func(t *testing.T) {
				p := sample(t, curves, model, mcmc.Options{Chains: 1, Warmup: 30, Draws: 10})
				sum := p.Mean.SLS + p.Mean.Warping + p.Mean.NoiseVariance + floats.Sum(p.Mean.TargetSD)
				for i, c := range p.Curves {
					sum += c.Distance + floats.Sum(c.Registered.Upper) + floats.Sum(c.Smoothed.Lower) + p.Mean.Curves[i].Misfit
					if !slices.IsSorted(c.Warp.Lower) || !slices.IsSorted(p.Mean.Curves[i].Warp) {
						t.Errorf("the warp of curve %d falls", i+1)
					}
				}
				if math.IsNaN(0*sum) || p.Chains[0].Acceptance < 0.3 {
					t.Errorf("the result is not finite, or the chain is stuck: %v, %+v", sum, p.Chains[0])
				}
			})
		}
	}
}

func TestMisuseNamesTheCause(t *testing.T) {
	ctx, fitted, short := t.Context(), fit(t, small, plain), mcmc.Options{Warmup: 2, Draws: 2}
	s := newSampler(t, small, plain, short)
	open := func(curves []fda.Curve, fitted *register.Result, o mcmc.Options) error {
		_, err := mcmc.New(ctx, curves, fitted, o)
		return err
	}
	_, foreign := s.Advance(ctx, wholeChain(t, newSampler(t, small[:3], plain, short), 0).End, 1)
	_, noChain := s.Advance(ctx, mcmc.Checkpoint{Chain: 4}, 1)
	summariser := s.NewSummariser(scratchFile(t))
	twice := errors.Join(summariser.Add(wholeChain(t, s, 0)), summariser.Add(wholeChain(t, s, 0)))
	_, unfinished := summariser.Posterior(ctx)
	_, ragged := mcmc.Summarise("x", [][]float64{{1}, {1, 2}})
	for message, err := range map[string]error{
		"number of chains": open(small, fitted, mcmc.Options{Chains: -1}), "number of draws": open(small, fitted, mcmc.Options{Draws: -1}),
		"thinning is": open(small, fitted, mcmc.Options{Thin: -1}), "warm-up is": open(small, fitted, mcmc.Options{Warmup: -2}),
		"billion": open(small, fitted, mcmc.Options{Thin: math.MaxInt}), "Dirichlet": open(small, fitted, mcmc.Options{Dirichlet: math.NaN()}),
		"other curves":      open(small[1:], fitted, short),
		"at least 4 curves": open(small[:3], fit(t, small[:3], plain), mcmc.Options{UniformSD: true}),
		"a fixed one":       open(small, fit(t, small, register.Options{Target: &small[0]}), short),
		"has 3 curves":      foreign, "no chain 4": noChain, "not that chain's next": twice, "0 of its 2 draws": unfinished, "same number": ragged,
	} {
		if !errors.Is(err, fda.ErrInvalid) || !strings.Contains(err.Error(), message) {
			t.Errorf("got %v, want %q", err, message)
		}
	}
}

func TestACancelledChainStops(t *testing.T) {
	s := newSampler(t, small, noisy, mcmc.Options{Draws: 1e8})
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := s.Advance(ctx, mcmc.Checkpoint{}, math.MaxInt); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}
