// Package mcmc samples the posterior of a registration: of the mixed model, or of the
// paper's with or without noise, whichever the fit is. The paper's bands are too
// narrow unless the curves differ only in timing, level and size.
//
// [Sample] does it all in memory. A [Sampler] runs each chain in stretches, from
// checkpoints that can be stored, and a [Summariser] gathers chains of any length
// in bounded memory. To share that work, cut the draws by [Sampler.Tiles], give
// each [Shard] to [Sampler.Diagnose], and join them by [Sampler.Gather]. In every
// case a chain's draws depend only on the data, the options and its index.
//
// The data leave free a warp common to all curves, and the size of the target. So
// every draw is reported with warps that average to the identity, and with scales
// that average to 1.
package mcmc

import (
	"context"
	"errors"
	"sync"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/mcmc/internal/chain"
	"github.com/warpline/warpline/fda/mcmc/internal/mixedchain"
	"github.com/warpline/warpline/fda/register"
)

// Sampler runs the chains of one model. Several goroutines may use it at once.
type Sampler struct {
	options Options
	study   register.Study
	fit     *register.Result
	layout  layout
	source  source
}

// source is what differs between the models.
type source interface {
	// open returns the chain at a checkpoint.
	open(ctx context.Context, at Checkpoint, o Options) (runner, error)
	// registration returns a function that sets out to a curve's registered form in a draw.
	registration(channel, curve int) func(draw, out []float64)
	// rescore completes a fit whose estimates are posterior means.
	rescore(ctx context.Context, mean *register.Result) error
}

// runner is a chain at work.
type runner interface {
	Step() error
	Iteration() int
	// record returns the current point as a draw.
	record() []float64
	checkpoint() Checkpoint
}

func errOtherModel() error {
	return fda.Invalidf("the checkpoint is of another model than the sampler")
}

// New prepares to sample the model of a fit, given the curves that it was fitted to.
func New(ctx context.Context, curves []fda.Curve, fit *register.Result, options Options) (*Sampler, error) {
	return NewStudy(ctx, studyOf(curves, fit), fit, options)
}

func studyOf(curves []fda.Curve, fit *register.Result) register.Study {
	return register.Study{Channels: []register.Channel{{Name: fit.Channel, Curves: curves}}}
}

// NewStudy is [New] for a fit to a study. The effects of groups and covariates
// stay at their estimates.
func NewStudy(ctx context.Context, study register.Study, fit *register.Result, options Options) (*Sampler, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	if len(study.Channels) != 1+len(fit.OtherChannels) {
		return nil, fda.Invalidf("the fit was made from other curves: it has %d channels, and these have %d", 1+len(fit.OtherChannels), len(study.Channels))
	}
	s := &Sampler{options: options.WithDefaults(), study: study, fit: fit}
	if fit.Model.Mixed != nil {
		source, err := newMixedSource(ctx, study, fit, options)
		if err != nil {
			return nil, err
		}
		s.source, s.layout = source, source.layout
		return s, nil
	}
	source, err := newPaperSource(ctx, study.Channels[0].Curves, fit, options)
	if err != nil {
		return nil, err
	}
	s.source, s.layout = source, source.layout
	return s, nil
}

// Checkpoint is where a chain stands. It is plain data, and can be stored. With
// only Chain set, it is the beginning of that chain.
type Checkpoint struct {
	Chain int // from 0
	// State holds the parameters, the tuning and the random stream. It has no
	// meaning outside the version of this package that made it.
	State chain.State
	// Mixed takes its place in the mixed model.
	Mixed *mixedchain.State
}

// Iteration returns how many iterations the chain has run, those of warm-up included.
func (c Checkpoint) Iteration() int {
	if c.Mixed != nil {
		return c.Mixed.Iteration
	}
	return c.State.Iteration
}

// Effort is what [Sampler.Gather] needs of a chain's last checkpoint, which as a
// whole is as large as three draws.
type Effort struct {
	tallies   []chain.Tally // of each curve
	stepSizes []float64
}

// Effort returns the record of the chain's Hamiltonian steps since warm-up.
func (c Checkpoint) Effort() Effort {
	if c.Mixed != nil {
		return Effort{tallies: c.Mixed.Tallies, stepSizes: c.Mixed.Tuning.StepSizes}
	}
	return Effort{tallies: c.State.Tallies, stepSizes: c.State.Tuning.StepSizes}
}

// Stretch is a part of a chain.
type Stretch struct {
	// Draws holds the draws kept, each a value for all of [Sampler.Variables].
	Draws [][]float64
	End   Checkpoint
}

// Variables returns the names of the values in a draw, as in Stan: "target[3]",
// or "warp[2,17]" for curve 2 at point 17. All count from 1. With several
// channels, a variable that belongs to one has that channel as its first index.
func (s *Sampler) Variables() []string { return s.layout.names() }

// WithDraws returns a sampler of the same chains, each of which keeps that many
// draws. Longer chains begin with the draws of shorter ones, and can go on from
// their checkpoints.
func (s *Sampler) WithDraws(draws int) (*Sampler, error) {
	other := *s
	other.options.Draws = draws
	other.options = other.options.WithDefaults()
	return &other, other.options.Validate()
}

// Advance runs a chain for up to that many iterations, or to its end. How a
// chain is divided into stretches has no effect on its draws.
func (s *Sampler) Advance(ctx context.Context, from Checkpoint, iterations int) (*Stretch, error) {
	c, err := s.open(ctx, from)
	if err != nil {
		return nil, err
	}
	var draws [][]float64
	warmup := s.options.warmup()
	for range min(iterations, s.options.Iterations()-c.Iteration()) {
		if err := errors.Join(ctx.Err(), c.Step()); err != nil {
			return nil, err
		}
		if after := c.Iteration() - warmup; after > 0 && after%s.options.Thin == 0 {
			draws = append(draws, c.record())
		}
	}
	end := c.checkpoint()
	end.Chain = from.Chain
	return &Stretch{Draws: draws, End: end}, nil
}

func (s *Sampler) open(ctx context.Context, at Checkpoint) (runner, error) {
	if at.Chain < 0 || at.Chain >= s.options.Chains {
		return nil, fda.Invalidf("there is no chain %d: they count from 0 to %d", at.Chain, s.options.Chains-1)
	}
	return s.source.open(ctx, at, s.options)
}

// Sample runs all chains at once from a fit of the curves, and summarises them.
// It holds every draw in memory.
func Sample(ctx context.Context, curves []fda.Curve, fit *register.Result, options Options) (*Posterior, error) {
	return SampleStudy(ctx, studyOf(curves, fit), fit, options)
}

// SampleStudy is [Sample] for a fit to a study.
func SampleStudy(ctx context.Context, study register.Study, fit *register.Result, options Options) (*Posterior, error) {
	s, err := NewStudy(ctx, study, fit, options)
	if err != nil {
		return nil, err
	}
	chains := make([]*Stretch, s.options.Chains)
	errs := make([]error, s.options.Chains)
	var group sync.WaitGroup
	for k := range chains {
		group.Go(func() { chains[k], errs[k] = s.Advance(ctx, Checkpoint{Chain: k}, s.options.Iterations()) })
	}
	group.Wait()
	summariser := s.NewSummariser(&memory{})
	for k, stretch := range chains {
		if errs[k] != nil {
			return nil, errs[k]
		}
		if err := summariser.Add(stretch); err != nil {
			return nil, err
		}
		chains[k] = nil
	}
	return summariser.Posterior(ctx)
}
