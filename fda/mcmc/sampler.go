// Package mcmc samples the full posterior of a registration, with or without noise.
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
	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/mcmc/internal/chain"
	"github.com/warpline/warpline/fda/register"
)

// Sampler runs the chains of one model. Several goroutines may use it at once.
type Sampler struct {
	options Options
	curves  []fda.Curve
	fit     *register.Result
	sample  *model.Sample
	model   *chain.Model
	start   chain.Parameters
	layout  layout
}

// Checkpoint is where a chain stands. It is plain data, and can be stored. With
// only Chain set, it is the beginning of that chain.
type Checkpoint struct {
	Chain int // from 0
	// State holds the parameters, the tuning and the random stream. It has no
	// meaning outside the version of this package that made it.
	State chain.State
}

// Iteration returns how many iterations the chain has run, those of warm-up included.
func (c Checkpoint) Iteration() int { return c.State.Iteration }

// Effort is what [Sampler.Gather] needs of a chain's last checkpoint, which as a
// whole is as large as three draws.
type Effort struct {
	tallies   []chain.Tally // of each curve
	stepSizes []float64
}

// Effort returns the record of the chain's Hamiltonian steps since warm-up.
func (c Checkpoint) Effort() Effort {
	return Effort{tallies: c.State.Tallies, stepSizes: c.State.Tuning.StepSizes}
}

// Stretch is a part of a chain.
type Stretch struct {
	// Draws holds the draws kept, each a value for all of [Sampler.Variables].
	Draws [][]float64
	End   Checkpoint
}

// Variables returns the names of the values in a draw, as in Stan: "target[3]",
// or "warp[2,17]" for curve 2 at point 17. Both count from 1.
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
	c, err := s.open(from)
	if err != nil {
		return nil, err
	}
	var draws [][]float64
	recorder, warmup := s.newRecorder(), s.options.warmup()
	for range min(iterations, s.options.Iterations()-c.Iteration()) {
		if err := errors.Join(ctx.Err(), c.Step()); err != nil {
			return nil, err
		}
		if after := c.Iteration() - warmup; after > 0 && after%s.options.Thin == 0 {
			draws = append(draws, recorder.record(c))
		}
	}
	return &Stretch{Draws: draws, End: Checkpoint{Chain: from.Chain, State: c.State()}}, nil
}

func (s *Sampler) open(at Checkpoint) (*chain.Chain, error) {
	if at.Chain < 0 || at.Chain >= s.options.Chains {
		return nil, fda.Invalidf("there is no chain %d: they count from 0 to %d", at.Chain, s.options.Chains-1)
	}
	if at.State.Stream == nil {
		return chain.Start(s.model, s.start, s.options.warmup(), fda.Stream(s.options.Seed, "chain", at.Chain))
	}
	return chain.Resume(s.model, at.State, s.options.warmup())
}

// Sample runs all chains at once from a fit of the curves, and summarises them.
// It holds every draw in memory.
func Sample(ctx context.Context, curves []fda.Curve, fit *register.Result, options Options) (*Posterior, error) {
	s, err := New(ctx, curves, fit, options)
	if err != nil {
		return nil, err
	}
	chains, errs := make([]*Stretch, s.options.Chains), make([]error, s.options.Chains)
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
