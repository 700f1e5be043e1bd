package mcmc

import (
	"cmp"
	"math/rand/v2"

	"github.com/warpline/warpline/fda"
)

// The default size of a run.
const (
	DefaultChains = 4
	DefaultDraws  = 1000
	DefaultWarmup = 500
)

// NoWarmup is the [Options.Warmup] that asks for none at all.
const NoWarmup = -1

// Options are the settings of a sampler. A zero field means its default. The
// model's own settings, such as its penalties and hyperparameters, are those of
// the fit that the sampler starts from.
type Options struct {
	Chains int `json:"chains,omitempty"`
	// Draws is how many draws each chain keeps: one from every Thin iterations,
	// after Warmup iterations that tune the sampler.
	Draws  int `json:"draws,omitempty"`
	Thin   int `json:"thin,omitempty"`
	Warmup int `json:"warmup,omitempty"`
	// Dirichlet, if positive, is the concentration of a symmetric Dirichlet prior on
	// z1/N, in place of the normal prior on z1. It makes every scale positive, and
	// their mean exactly 1. A concentration of 1 is flat. Like UniformSD, it is for
	// the paper's model.
	Dirichlet float64 `json:"dirichlet,omitempty"`
	// UniformSD puts flat priors on the standard deviations of the shifts, the
	// scales and the noise, in place of inverse gamma priors on their variances.
	UniformSD bool `json:"uniform_sd,omitempty"`
	// Smooth makes the mixed model draw the curves without their noise too, and the
	// noise's variance. The paper's model does so whenever its fit is noisy.
	Smooth bool `json:"smooth,omitempty"`
	// Seed, with a chain's index, decides that chain's random stream.
	Seed uint64 `json:"-"`
}

// WithDefaults returns the options with the numbers that zero fields stand for.
func (o Options) WithDefaults() Options {
	o.Chains = cmp.Or(o.Chains, DefaultChains)
	o.Draws = cmp.Or(o.Draws, DefaultDraws)
	o.Thin = cmp.Or(o.Thin, 1)
	o.Warmup = cmp.Or(o.Warmup, DefaultWarmup)
	return o
}

// Iterations returns the length of each chain, warm-up included.
func (o Options) Iterations() int {
	o = o.WithDefaults()
	return o.warmup() + o.Draws*o.Thin
}

// DrawsAfter returns how many draws a chain has kept after that many iterations.
func (o Options) DrawsAfter(iterations int) int {
	return max(iterations-o.warmup(), 0) / o.WithDefaults().Thin
}

func (o Options) stream(chain int) *rand.PCG { return fda.Stream(o.Seed, "chain", chain) }

func (o Options) warmup() int { return max(o.WithDefaults().Warmup, 0) }

// Validate reports the first setting that is out of range.
func (o Options) Validate() error {
	const maxChains, maxIterations = 1000, 1_000_000_000
	switch o = o.WithDefaults(); {
	case o.Chains < 1 || o.Chains > maxChains:
		return fda.Invalidf("the number of chains is %d, but must be from 1 to %d", o.Chains, maxChains)
	case o.Draws < 1:
		return fda.Invalidf("the number of draws is %d, but must be positive", o.Draws)
	case o.Thin < 1:
		return fda.Invalidf("the thinning is %d, but must be positive", o.Thin)
	case o.Warmup < NoWarmup:
		return fda.Invalidf("the warm-up is %d iterations, but must not be negative", o.Warmup)
	case float64(o.Warmup)+float64(o.Draws)*float64(o.Thin) > maxIterations:
		return fda.Invalidf("each chain would take over a billion iterations; lower the draws, the thinning or the warm-up")
	case !(o.Dirichlet >= 0 && o.Dirichlet <= 1e15):
		return fda.Invalidf("the Dirichlet concentration is %v, but must be positive, and at most 1e15", o.Dirichlet)
	}
	return nil
}
