// Package sample is the job that draws from the posterior. One task fits the
// curves, each chain then runs as a lane of segments, and one task summarises them.
package sample

import (
	"context"
	"fmt"
	"iter"
	"os"

	"github.com/warpline/warpline/fda/mcmc"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/internal/fitted"
)

// chainStage's task s·chains + c gives segment s of chain c, as a *mcmc.Stretch.
const chainStage = "chains"

// Job is the sample job.
type Job struct{}

type settings struct {
	Model    register.Options `json:"model"`
	Sampler  mcmc.Options     `json:"sampler"` // with their defaults set
	AllDraws bool             `json:"all_draws,omitempty"`
	// Segment is the iterations of one task. It has no effect on the draws.
	Segment int `json:"segment"`
}

func (s settings) segments() int {
	return pipeline.Shards{Units: s.Sampler.Iterations(), Size: s.Segment}.Tasks()
}

// Name implements [pipeline.Job].
func (Job) Name() string { return "sample" }

// Stages implements [pipeline.Job].
func (Job) Stages(run *pipeline.Run) ([]pipeline.Stage, error) {
	s, err := pipeline.Settings[settings](run)
	if err != nil {
		return nil, err
	}
	s.Sampler.Seed = run.Seed
	t := tasks{run: run, settings: s, sampler: pipeline.Lazy(func(ctx context.Context) (*mcmc.Sampler, error) {
		fit, dataset, err := fitted.LoadWithData(ctx, run)
		if err != nil {
			return nil, err
		}
		return mcmc.New(ctx, dataset.Curves, fit, s.Sampler)
	})}
	chains := pipeline.NewStage(chainStage, s.segments()*s.Sampler.Chains, t.advance)
	chains.Lanes, chains.LaneName = s.Sampler.Chains, "chain"
	return []pipeline.Stage{fitted.Stage(run, s.Model), chains, pipeline.NewStage(fitted.PosteriorStage, 1, t.summarise)}, nil
}

type tasks struct {
	run *pipeline.Run
	settings
	sampler func(context.Context) (*mcmc.Sampler, error)
}

// advance runs one segment, from the checkpoint that ends the one before.
func (t tasks) advance(ctx context.Context, index int) (*mcmc.Stretch, error) {
	sampler, err := t.sampler(ctx)
	if err != nil {
		return nil, err
	}
	from := mcmc.Checkpoint{Chain: index}
	if index >= t.Sampler.Chains {
		previous, err := pipeline.Load[struct{ End mcmc.Checkpoint }](ctx, t.run, chainStage, index-t.Sampler.Chains)
		if err != nil {
			return nil, err
		}
		from = previous.End
	}
	return sampler.Advance(ctx, from, t.Segment)
}

// summarise passes the draws through a temporary file, so that its memory does
// not grow with them.
func (t tasks) summarise(ctx context.Context, _ int) (*mcmc.Posterior, error) {
	sampler, err := t.sampler(ctx)
	if err != nil {
		return nil, err
	}
	scratch, err := os.CreateTemp("", "warpline-*.draws")
	if err != nil {
		return nil, fmt.Errorf("%w; set TMPDIR to a writable directory", err)
	}
	// Where an open file can be unlinked, even a killed process leaves nothing behind.
	_ = os.Remove(scratch.Name())
	defer os.Remove(scratch.Name())
	defer scratch.Close()

	summariser := sampler.NewSummariser(scratch)
	for stretch, err := range t.stretches(ctx, t.run) {
		if err == nil {
			err = summariser.Add(stretch)
		}
		if err != nil {
			return nil, err
		}
	}
	return summariser.Posterior(ctx)
}

// stretches yields the segments of one chain after another, and stops after an error.
func (s settings) stretches(ctx context.Context, run *pipeline.Run) iter.Seq2[*mcmc.Stretch, error] {
	return func(yield func(*mcmc.Stretch, error) bool) {
		for chain := range s.Sampler.Chains {
			for segment := range s.segments() {
				stretch, err := pipeline.Load[*mcmc.Stretch](ctx, run, chainStage, segment*s.Sampler.Chains+chain)
				if !yield(stretch, err) || err != nil {
					return
				}
			}
		}
	}
}
