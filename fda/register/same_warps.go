package register

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/parallel"
	"github.com/warpline/warpline/fda/internal/spline"
)

// SameWarps registers other values of the fit's own curves, matched by name, by
// the warps that they have. It suits a signal that should follow the timing without
// a say in it. Each channel's target is then the mean of its registered curves.
func (r *Result) SameWarps(ctx context.Context, channels []Channel) (*Result, error) {
	if err := checkChannels(channels); err != nil {
		return nil, err
	}
	s := &study{channels: withoutMissing(channels), period: r.Model.Period}
	timed, err := r.placeOnOwnWarps(s, pooledTimes(channels))
	if err != nil {
		return nil, err
	}
	warps := make([][]float64, len(timed))
	for i, c := range timed {
		warps[i] = s.Spans[i].Standard(c.Warp)
	}
	same := &Result{T: s.Times, Model: Model{
		Options:   Options{Model: r.Model.Options.ModelName(), Ends: r.Model.Options.Ends},
		Stretched: r.Model.Stretched, Period: r.Model.Period, WarpsOnly: true,
	}}
	same.setStop(Settled)
	loop := parallel.NewLoop(ctx, len(timed), len(s.Grid), 0)
	for k, channel := range channels {
		c := ChannelFit{Name: channel.Name, Curves: slices.Clone(timed)}
		standard := s.warpChannel(loop, k, c.Curves, warps)
		if err := loop.Err(); err != nil {
			return nil, err
		}
		if !c.average(s.Grid) {
			return nil, channel.named(fda.Invalidf("no curve has values from %v to %v, where the warps are", r.T[0], r.T[len(r.T)-1]))
		}
		c.regress(s.Grid)
		c.complete(s.Grid)
		c.SLS = sobolevRatio(loop, standard, warps)
		same.addChannel(c)
	}
	same.Warping = warping(loop, s.Layout, warps)
	return same, loop.Err()
}

// placeOnOwnWarps lays a study out as the fit's curves of the same names were, and
// returns their warps on its grid.
func (r *Result) placeOnOwnWarps(s *study, curves []fda.Curve) ([]Curve, error) {
	index := make(map[string]int, len(r.Curves))
	for i, c := range r.Curves {
		index[c.Name] = i
	}
	s.Span = r.span()
	for _, c := range curves {
		i, ok := index[c.Name]
		if !ok {
			return nil, fda.Invalidf("the fit has no warp for curve %q; its curves have names such as %q", c.Name, r.Curves[0].Name)
		}
		s.Spans = append(s.Spans, r.ownSpan(i))
	}
	r.chooseGrid(&s.Layout, curves)
	if s.period > 0 {
		s.wrap()
	}
	onGrid := func(values []float64) []float64 {
		if values == nil {
			return nil
		}
		return spline.LinearAt(r.T, values, s.Times)
	}
	timed := make([]Curve, len(curves))
	for i, c := range curves {
		own := r.Curves[index[c.Name]]
		timed[i] = Curve{Name: c.Name, Warp: onGrid(own.Warp), WarpLower: onGrid(own.WarpLower), WarpUpper: onGrid(own.WarpUpper), LagSE: own.LagSE}
	}
	return timed, nil
}

// average sets the target to the mean of the registered values that were seen, with
// its standard error, and the units to those of the target. It reports whether any were.
func (c *ChannelFit) average(grid []float64) bool {
	var times, means, errors, values []float64
	for j, t := range grid {
		values = values[:0]
		for _, curve := range c.Curves {
			if curve.Seen(j) {
				values = append(values, curve.Registered[j])
			}
		}
		if len(values) > 0 {
			mean, sd := stat.PopMeanStdDev(values, nil)
			times = append(times, t)
			means = append(means, mean)
			errors = append(errors, sd/math.Sqrt(float64(max(len(values)-1, 1))))
		}
	}
	if len(times) == 0 {
		return false
	}
	c.Target = spline.LinearAt(times, means, grid)
	c.TargetSD = spline.LinearAt(times, errors, grid)
	c.Centre, c.Spread = stat.PopMeanStdDev(c.Target, meanWeights(grid))
	if c.Spread == 0 {
		c.Spread = 1
	}
	return true
}

// regress sets each curve's shift and scale by least squares on the target.
func (c *ChannelFit) regress(grid []float64) {
	const vague = 1e-9 // keeps the scale at 1 where the target is flat
	units := model.Units{Centre: c.Centre, Scale: c.Spread}
	target := units.StandardAll(c.Target)
	weights := meanWeights(grid)
	for i := range c.Curves {
		curve := &c.Curves[i]
		var r model.Regression
		for j, f := range target {
			if w, y := weights[j], units.Standard(curve.Registered[j]); curve.Seen(j) {
				r.ShiftShift += w
				r.Cross += w * f
				r.ScaleScale += w * f * f
				r.Shift += w * y
				r.Scale += w * f * y
			}
		}
		z := r.Solve(vague, vague)
		curve.Shift = units.UserShift(z.Shift, z.Scale)
		curve.Scale = z.Scale
	}
}

// meanWeights returns the quadrature weights of a mean over a grid.
func meanWeights(grid []float64) []float64 {
	weights := spline.Trapezoid(grid)
	floats.Scale(1/floats.Sum(weights), weights)
	return weights
}
