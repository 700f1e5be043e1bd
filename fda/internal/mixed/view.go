package mixed

import (
	"math"
	"slices"

	"github.com/warpline/warpline/fda/internal/spline"
)

// Draw is one point of a [Joint], on a grid of registered times.
type Draw struct {
	Warps    [][]float64
	Channels []ChannelDraw
	// WarpingSD is the root mean square of log g′ under the prior.
	WarpingSD float64
}

// ChannelDraw is in the user's units. A registered curve is its level plus its
// amplitude times the target, and a residual.
type ChannelDraw struct {
	Target, Levels, Amplitudes []float64
	// LevelSD and AmplitudeSD are the prior's standard deviations of z0 and of the amplitudes.
	LevelSD, AmplitudeSD float64
}

// View turns points of a [Joint] into draws. Unless the targets were given, their
// warps average to the identity, and their amplitudes to 1.
type View struct {
	evaluator *Evaluator
	grid      []float64
	shares    []float64
	weights   [][]float64 // that give each channel's amplitude, as at the estimates
	warps     []inverseWarp
	draw      Draw
}

// NewView returns a view on increasing registered times, at the evaluator's targets.
// shares weigh the curves in the mean warp, and sum to 1.
func (v *Evaluator) NewView(grid, shares []float64) *View {
	n := len(v.joint.curves)
	view := &View{evaluator: v, grid: grid, shares: shares, weights: v.joint.fitted.amplitudeWeights(), warps: make([]inverseWarp, n)}
	for range n {
		view.draw.Warps = append(view.draw.Warps, make([]float64, len(grid)))
	}
	for range view.weights {
		view.draw.Channels = append(view.draw.Channels, ChannelDraw{Levels: make([]float64, n), Amplitudes: make([]float64, n)})
	}
	return view
}

// Draw returns the draw for all curves' departures and the prior's standard
// deviations. It is valid until the next call.
func (v *View) Draw(departures [][]float64, sds []float64) *Draw {
	p := v.evaluator.solver.population
	for i, e := range departures {
		u := v.evaluator.take(i, e)
		v.warps[i].set(p.basis, u)
		for c := range v.draw.Channels {
			v.draw.Channels[c].Levels[i] = u[p.firstEffect(c)+levelEffect]
			v.draw.Channels[c].Amplitudes[i] = 1 + dot(v.weights[c], u)
		}
	}
	times := p.targetTimes(v.grid)
	v.setWarps(times)
	for c := range v.draw.Channels {
		v.setChannel(c, times, sds)
	}
	v.draw.WarpingSD = math.Sqrt(dot(sds[:p.Terms], sds))
	return &v.draw
}

func (v *View) estimatesTargets() bool { return len(v.evaluator.joint.Coefficients) > 0 }

// setWarps moves the target's times by Newton's method until the warps there
// average to the grid. What little is left is taken from all warps alike.
func (v *View) setWarps(times []float64) {
	const mostSteps, near = 12, 1e-6
	excess, slopes := make([]float64, len(times)), make([]float64, len(times))
	for step := 1; ; step++ {
		clear(excess)
		clear(slopes)
		for i, h := range v.draw.Warps {
			v.warps[i].invertAll(times, h, v.shares[i], slopes)
			v.holdLandmarks(i, times)
			addScaled(excess, v.shares[i], h)
		}
		if !v.estimatesTargets() {
			clear(excess)
			break
		}
		addScaled(excess, -1, v.grid)
		if step == mostSteps || max(slices.Max(excess), -slices.Min(excess)) < near {
			break
		}
		for j := range times {
			times[j] -= excess[j] / slopes[j]
		}
	}
	for _, h := range v.draw.Warps {
		addScaled(h, -1, excess)
		if v.evaluator.solver.Ends == Fixed {
			h[0], h[len(h)-1] = v.grid[0], v.grid[len(h)-1]
		}
	}
}

// holdLandmarks makes a warp meet its pins exactly. The density holds them only
// loosely, since no sampler could move along a stiffer constraint.
func (v *View) holdLandmarks(curve int, times []float64) {
	pins := v.evaluator.joint.curves[curve].pins
	if len(pins) == 0 {
		return
	}
	knots, errors := []float64{min(pins[0].target, 0) - 1e-9}, []float64{0}
	for _, p := range pins {
		t, _ := v.warps[curve].invert(p.target)
		knots = append(knots, p.target)
		errors = append(errors, p.observed-t)
	}
	knots = append(knots, max(pins[len(pins)-1].target, 1)+1e-9)
	addScaled(v.draw.Warps[curve], 1, spline.LinearAt(knots, append(errors, 0), times))
}

// invertAll is invert at times that are in order, or nearly. It adds a share of h's slopes to a sum.
func (g *inverseWarp) invertAll(times, h []float64, share float64, slopes []float64) {
	cell, width := 0, 1/float64(g.cells)
	for j, s := range times {
		periods := 0.0
		if g.ends == Periodic {
			periods = math.Floor(s - g.nodes[0])
			s -= periods
		}
		for cell > 0 && s < g.nodes[cell] {
			cell--
		}
		for cell < g.cells-1 && s > g.nodes[cell+1] {
			cell++
		}
		slope := width / (g.nodes[cell+1] - g.nodes[cell])
		h[j] = periods + float64(cell)*width + (s-g.nodes[cell])*slope
		slopes[j] += share * slope
	}
}

func (v *View) setChannel(c int, times, sds []float64) {
	const leastSize = 0.1 // curves of opposite sign leave nothing to rescale by
	p, out := v.evaluator.solver.population, &v.draw.Channels[c]
	channel := &p.Channels[c]
	size := 0.0
	for _, amplitude := range out.Amplitudes {
		size += amplitude / float64(len(out.Amplitudes))
	}
	if size < leastSize || !v.estimatesTargets() {
		size = 1
	}
	baseline := channel.Centre + channel.Spread*channel.Baseline
	out.Target = p.targets[c].at(times)
	for j, value := range out.Target {
		out.Target[j] = baseline + size*channel.Spread*(value-channel.Baseline)
	}
	for i := range out.Amplitudes {
		out.Amplitudes[i] /= size
		out.Levels[i] = channel.Spread*out.Levels[i] + (1-out.Amplitudes[i])*baseline
	}
	variance := 0.0
	for k, weight := range v.weights[c] {
		variance += weight * weight * sds[k] * sds[k]
	}
	out.LevelSD = channel.Spread * sds[p.firstEffect(c)+levelEffect]
	out.AmplitudeSD = math.Sqrt(variance) / size
}
