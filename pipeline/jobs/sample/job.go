// Package sample is the job that draws from the posterior. One task fits the
// curves, and each chain then runs as a lane of segments. Further stages cut the
// draws into tiles, diagnose them shard by shard, and encode the table draws in
// parts, so that little is left for the last task and the merge.
package sample

import (
	"context"

	"github.com/warpline/warpline/fda/mcmc"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/internal/fitted"
)

// Job is the sample job.
type Job struct{}

type settings struct {
	Model    register.Options `json:"model"`
	Sampler  mcmc.Options     `json:"sampler"` // with their defaults set
	AllDraws bool             `json:"all_draws,omitempty"`
	// MaxDraws, if above Sampler.Draws, lets chains that have not converged grow to it.
	MaxDraws int `json:"max_draws,omitempty"`
	// Segment is the iterations of one task, and Values estimates the size of a
	// draw. They size the tasks, and have no effect on the draws.
	Segment int `json:"segment"`
	Values  int `json:"values"`
}

// Name implements [pipeline.Job].
func (Job) Name() string { return "sample" }

// Stages implements [pipeline.Job].
func (Job) Stages(run *pipeline.Run) ([]pipeline.Stage, error) {
	t, err := newTasks(run)
	if err != nil {
		return nil, err
	}
	stages := []pipeline.Stage{pipeline.Reuse(fitted.Stage(run, t.Model), t.related)}
	for _, r := range t.rounds {
		stages = append(stages, r.stages()...)
	}
	return append(stages, pipeline.NewStage(fitted.PosteriorStage, 1, t.gather)), nil
}

// tasks holds what the stages of a run share.
type tasks struct {
	settings
	run     *pipeline.Run
	rounds  []*round
	sampler func(context.Context) (*mcmc.Sampler, error)
	// related are the runs whose chains are the same, as far as they go.
	related func(context.Context) ([]*pipeline.Run, error)
}

func newTasks(run *pipeline.Run) (*tasks, error) {
	s, err := pipeline.Settings[settings](run)
	if err != nil {
		return nil, err
	}
	s.Sampler.Seed = run.Seed
	t := &tasks{settings: s, run: run}
	t.sampler = pipeline.Lazy(func(ctx context.Context) (*mcmc.Sampler, error) {
		fit, dataset, err := fitted.LoadWithData(ctx, run)
		if err != nil {
			return nil, err
		}
		return mcmc.NewStudy(ctx, fitted.Study(dataset), fit, s.Sampler)
	})
	t.related = pipeline.Lazy(func(ctx context.Context) ([]*pipeline.Run, error) {
		return pipeline.Related(ctx, run, s.recipe(run))
	})
	t.planRounds()
	return t, nil
}

// recipe is what decides the draws of a chain, however long it is.
type recipe struct {
	Inputs  []pipeline.Object
	Model   register.Options
	Sampler mcmc.Options
}

func (s settings) recipe(run *pipeline.Run) recipe {
	s.Sampler.Chains, s.Sampler.Draws = 0, 0
	return recipe{Inputs: run.Inputs, Model: s.Model, Sampler: s.Sampler}
}

// gather joins the shards of the last round.
func (t *tasks) gather(ctx context.Context, _ int) (*mcmc.Posterior, error) {
	r, err := t.lastRound(ctx)
	if err != nil {
		return nil, err
	}
	sampler, err := r.sampler(ctx)
	if err != nil {
		return nil, err
	}
	shards, err := r.diagnoses(ctx)
	if err != nil {
		return nil, err
	}
	efforts := make([]mcmc.Effort, t.Sampler.Chains)
	for chain := range efforts {
		end, err := t.checkpoint(ctx, chain, r.options.Iterations())
		if err != nil {
			return nil, err
		}
		efforts[chain] = end.Effort()
	}
	return sampler.Gather(ctx, shards, efforts)
}
