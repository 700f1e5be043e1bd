package mcmc

import (
	"context"
	"slices"

	"github.com/warpline/warpline/fda"
)

// minTileDraws keeps the reads of very wide draws from being tiny.
const minTileDraws = 8

// Summariser gathers the stretches of all chains in one process. Chains give draws
// by iteration and diagnostics need them by variable, so it turns them round on
// its scratch.
type Summariser struct {
	sampler *Sampler
	columns *columns
	kept    []int // draws of each chain
	efforts []Effort
}

// NewSummariser returns a summariser that writes to an empty scratch. For each
// draw it needs eight bytes a variable, and as many for each curve at each point.
func (s *Sampler) NewSummariser(scratch Scratch) *Summariser {
	return &Summariser{
		sampler: s, columns: s.newColumns(Shard{Count: 1}, scratch),
		kept: make([]int, s.options.Chains), efforts: make([]Effort, s.options.Chains),
	}
}

// Add takes a chain's next stretch. The chains may take turns in any order.
func (u *Summariser) Add(stretch *Stretch) error {
	o := u.sampler.options
	k := stretch.End.Chain
	end := stretch.End.Iteration()
	if k < 0 || k >= o.Chains || u.kept[k]+len(stretch.Draws) != o.DrawsAfter(end) {
		return fda.Invalidf("the stretch of chain %d that ends at iteration %d is not that chain's next", k, end)
	}
	u.efforts[k] = stretch.End.Effort()
	for draws := range slices.Chunk(stretch.Draws, max(blockValues/u.columns.width, minTileDraws)) {
		if err := u.columns.add(u.sampler.Tiles(draws, 1)[0], k*o.Draws+u.kept[k]); err != nil {
			return err
		}
		u.kept[k] += len(draws)
	}
	return nil
}

// Posterior summarises the chains, which must all have been added to their ends.
func (u *Summariser) Posterior(ctx context.Context) (*Posterior, error) {
	draws := u.sampler.options.Draws
	if k := slices.IndexFunc(u.kept, func(n int) bool { return n != draws }); k >= 0 {
		return nil, fda.Invalidf("chain %d has %d of its %d draws", k, u.kept[k], draws)
	}
	diagnosis, err := u.columns.diagnose(ctx)
	if err != nil {
		return nil, err
	}
	return u.sampler.Gather(ctx, []*Diagnosis{diagnosis}, u.efforts)
}
