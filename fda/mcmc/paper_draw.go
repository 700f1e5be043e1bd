package mcmc

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/fda/internal/warp"
	"github.com/warpline/warpline/fda/mcmc/internal/chain"
)

// paperRunner is a chain, with what turns its point into a draw: centred, rescaled, and in the
// user's units on the results' grid.
type paperRunner struct {
	*paperSource
	*chain.Chain
	grid           []float64 // the model's
	warps          [][]float64
	mean, centring []float64
	spline         spline.Cubic
}

func (s *paperSource) newRunner(c *chain.Chain) *paperRunner {
	grid := s.model.Space.Grid
	r := &paperRunner{paperSource: s, Chain: c, grid: grid, mean: make([]float64, len(grid)), centring: make([]float64, s.points)}
	for range s.curves {
		r.warps = append(r.warps, make([]float64, len(grid)))
	}
	return r
}

func (r *paperRunner) checkpoint() Checkpoint { return Checkpoint{State: r.State()} }

func (r *paperRunner) record() []float64 {
	l := r.layout
	p := r.Parameters()
	units := r.sample.Units
	draw := make([]float64, l.end)
	r.recordWarps(p.Warps, draw)
	size := floats.Sum(p.Scales) / float64(l.curves)
	if size < 0.1 { // curves of opposite sign leave nothing to rescale by
		size = 1
	}
	r.recordCurve(p.Target, size, r.centring, draw[l.target:l.shifts])
	for i, z := range p.Scales {
		draw[l.scales+i] = z / size
		draw[l.shifts+i] = units.UserShift(p.Shifts[i], z/size)
		if x := r.DrawSmoothed(i); x != nil {
			r.recordCurve(x, 1, r.sample.Grid, of(l, draw, l.smoothed, i))
		}
	}
	for k, name := range l.scalars {
		switch name {
		case shiftSD:
			draw[k] = units.Scale / math.Sqrt(p.ShiftPrecision)
		case amplitudeSD:
			draw[k] = 1 / (size * math.Sqrt(p.ScalePrecision))
		case noiseVariance:
			draw[k] = units.Scale * units.Scale / p.Smoothing.Noise
		case etaX:
			draw[k] = p.Smoothing.Eta
		case lambdaX:
			draw[k] = r.model.Data.Unscaled(p.Smoothing.Lambda)
		}
	}
	return draw
}

// recordWarps changes registered time so that the warps average to the identity
// in the user's time (appendix A.3), and leaves that change in centring.
func (r *paperRunner) recordWarps(warps [][]float64, draw []float64) {
	l, s := r.layout, r.sample
	clear(r.mean)
	for i, h := range r.warps {
		if l.smooth {
			spline.Linear(warps[i], r.grid, r.grid, h)
		} else {
			copy(h, warps[i])
		}
		floats.AddScaled(r.mean, s.Spans[i].Length()/s.Span.Length()/float64(l.curves), h)
	}
	warp.Line(r.mean).Centring(r.grid, s.Grid, r.centring)
	for i, h := range r.warps {
		out := of(l, draw, l.warps, i)
		warp.Line(h).Compose(r.grid, r.centring, out)
		floats.Scale(s.Spans[i].Length(), out)
		floats.AddConst(s.Spans[i].Start, out)
		out[len(out)-1] = s.Spans[i].End
	}
}

// recordCurve sets out to size·x at some times, in the user's units.
func (r *paperRunner) recordCurve(x []float64, size float64, times, out []float64) {
	if slices.Equal(times, r.grid) {
		copy(out, x)
	} else {
		r.spline.Reset(r.grid, x)
		r.spline.Eval(times, out, nil)
	}
	floats.Scale(size*r.sample.Units.Scale, out)
	floats.AddConst(r.sample.Units.Centre, out)
}

func (s *paperSource) registration(_, curve int) func(draw, out []float64) {
	l := s.layout
	if !l.smooth {
		c := s.observed[curve].Present()
		observed := spline.New(c.T, c.Y)
		return func(draw, out []float64) { observed.Eval(of(l, draw, l.warps, curve), out, nil) }
	}
	times := s.sample.Spans[curve].User(s.sample.Grid)
	var smoothed spline.Cubic
	return func(draw, out []float64) {
		smoothed.Reset(times, of(l, draw, l.smoothed, curve))
		smoothed.Eval(of(l, draw, l.warps, curve), out, nil)
	}
}
