package sample

import (
	"context"
	"fmt"

	"github.com/warpline/warpline/fda/mcmc"
	"github.com/warpline/warpline/pipeline"
)

// The stages of a round. Those of later rounds have its number, as in "chains-2".
const (
	// chainStage's task s·chains + c gives segment s of chain c, as a *mcmc.Stretch.
	chainStage = "chains"
	// tileStage's tasks each leave the tiles of one block in the scratch area.
	tileStage = "tiles"
	// diagnosisStage's tasks each give the *mcmc.Diagnosis of a shard.
	diagnosisStage = "diagnostics"
	// partStage's tasks each leave a part of the table draws in the scratch area.
	partStage = "draws"
)

// round takes the chains to some length and diagnoses them. A run has one round,
// or goes on through rounds of twice the draws until one converges.
type round struct {
	tasks   *tasks
	index   int
	options mcmc.Options // with the round's draws
	start   int          // the iteration at which the round before ended
	// isLast tells whether the run ends here, given that it has come this far.
	isLast func(context.Context) (bool, error)
}

func (t *tasks) planRounds() {
	options, start := t.Sampler, 0
	for {
		r := &round{tasks: t, index: len(t.rounds), options: options, start: start}
		atLimit := options.Draws >= t.MaxDraws
		r.isLast = pipeline.Lazy(func(ctx context.Context) (bool, error) {
			if atLimit {
				return true, nil
			}
			shards, err := r.diagnoses(ctx)
			return err == nil && mcmc.Converged(shards, r.options.Chains), err
		})
		t.rounds = append(t.rounds, r)
		if atLimit {
			return
		}
		start = options.Iterations()
		options.Draws = min(2*options.Draws, t.MaxDraws)
	}
}

// lastRound returns the round whose draws the run reports.
func (t *tasks) lastRound(ctx context.Context) (*round, error) {
	for k := 0; ; k++ {
		if last, err := t.rounds[k].isLast(ctx); last || err != nil {
			return t.rounds[k], err
		}
	}
}

// isReached tells whether all earlier rounds failed to converge.
func (r *round) isReached(ctx context.Context) (bool, error) {
	for _, earlier := range r.tasks.rounds[:r.index] {
		if last, err := earlier.isLast(ctx); last || err != nil {
			return false, err
		}
	}
	return true, nil
}

func (r *round) isReported(ctx context.Context) (bool, error) {
	if reached, err := r.isReached(ctx); !reached {
		return false, err
	}
	return r.isLast(ctx)
}

func (r *round) name(stage string) string {
	if r.index == 0 {
		return stage
	}
	return fmt.Sprintf("%s-%d", stage, r.index+1)
}

func (r *round) stages() []pipeline.Stage {
	chains := pipeline.NewStage(r.name(chainStage), r.segments()*r.options.Chains, r.advance)
	chains.Lanes, chains.LaneName = r.options.Chains, "chain"
	stages := []pipeline.Stage{chains}
	if r.shards() > 1 { // a single shard reads each segment once anyway
		stages = append(stages, pipeline.NewStage(r.name(tileStage), r.blocks(), r.storeTiles))
	}
	stages = append(stages, pipeline.NewStage(r.name(diagnosisStage), r.shards(), r.diagnose))
	for k := range stages {
		stages[k].Needed = r.isReached
	}
	parts := pipeline.NewStage(r.name(partStage), r.parts().Tasks(), r.storePart)
	parts.Needed = r.isReported
	return append(stages, parts)
}

func (r *round) sampler(ctx context.Context) (*mcmc.Sampler, error) {
	sampler, err := r.tasks.sampler(ctx)
	if err != nil {
		return nil, err
	}
	return sampler.WithDraws(r.options.Draws)
}
