package register

import (
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/elastic"
	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/parallel"
	"github.com/warpline/warpline/fda/internal/warp"
)

// stage is one pass of a coarse-to-fine fit.
type stage struct {
	grid    []float64
	options Options // with their defaults set
	start   startFunc
	base    []warp.Precision
	coarse  bool
}

// penalties returns each curve's warp penalty in the stage's space.
func (l stage) penalties(space *warp.Space) []warp.Precision {
	if l.coarse {
		return model.Stiffen(l.base, space)
	}
	return l.base
}

// coarseToFine calls fit for ever finer grids up to the given one, and starts each
// from the warps that the one before returned. The identity and the user's own
// warps start on the last grid, as they are.
func (o Options) coarseToFine(loop *parallel.Loop, s *model.Sample, last []float64, target *fda.Curve, fit func(stage) ([]warp.Curve, error)) error {
	base, err := o.basePrecisions(s.Curves)
	if err != nil {
		return err
	}
	start, err := o.startingWarps(loop, s, target)
	if err != nil {
		return err
	}
	if o.Start == ElasticStart && o.StartWarps == nil {
		for _, grid := range model.CoarseGrids(last, s.Features) {
			curves, err := fit(stage{grid: grid, options: o, start: start, base: base, coarse: true})
			if err != nil {
				return err
			}
			start = func(i int, finer []float64) []float64 { return elastic.Refine(grid, curves[i].Warp, finer) }
			o.FallingPenalty = 1
		}
	}
	_, err = fit(stage{grid: last, options: o, start: start, base: base})
	return err
}
