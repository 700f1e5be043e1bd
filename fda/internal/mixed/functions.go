package mixed

import (
	"math"
	"slices"

	"github.com/warpline/warpline/fda/internal/matern"
	"github.com/warpline/warpline/fda/internal/spline"
)

// targetTimes returns the target's own time at increasing registered times.
func (m *Model) targetTimes(registered []float64) []float64 {
	if len(m.FrameFrom) == 0 {
		return slices.Clone(registered)
	}
	return spline.LinearAt(m.FrameTo, m.FrameFrom, registered)
}

// centredTimes is targetTimes, refined by Newton's method until the warps of the
// effects average to the registered times exactly.
func (p *population) centredTimes(effects [][]float64, registered []float64) []float64 {
	const mostSteps = 8
	times := p.targetTimes(registered)
	var g inverseWarp
	for range mostSteps {
		means, slopes := make([]float64, len(times)), make([]float64, len(times))
		for _, u := range effects {
			g.set(p.basis, u)
			for j, s := range times {
				t, slope := g.invert(s)
				means[j] += (t - registered[j]) / float64(len(effects))
				slopes[j] += slope / float64(len(effects))
			}
		}
		worst := 0.0
		for j := range times {
			times[j] -= means[j] / slopes[j]
			worst = max(worst, math.Abs(means[j]))
		}
		if worst < 1e-10 {
			break
		}
	}
	return times
}

// warpAt returns h at the target's time s, and sets gradient to ∂h/∂u.
func (g *inverseWarp) warpAt(s float64, gradient []float64) float64 {
	t, slope := g.invert(s)
	g.gradient(t, -slope, gradient)
	return t
}

// Warps returns each curve's warp h, from the increasing registered times of a grid
// to observed time. Unless the ends are fixed, h may leave [0, 1].
func (f *Fit) Warps(grid []float64) []Band {
	times := f.targetTimes(grid)
	if f.centred() {
		times = f.population.centredTimes(f.effects, grid)
	}
	bands := make([]Band, len(f.curves))
	var g inverseWarp
	gradient := make([]float64, f.WarpEffects())
	for i, u := range f.effects {
		g.set(f.population.basis, u)
		g.differentiate()
		b := Band{Estimate: make([]float64, len(grid)), Lower: make([]float64, len(grid)), Upper: make([]float64, len(grid))}
		for j, s := range times {
			h := g.warpAt(s, gradient)
			reach := normal95 * rootOf(quadratic(f.warpCovariances[i], len(gradient), gradient))
			b.Estimate[j], b.Lower[j], b.Upper[j] = h, h-reach, h+reach
			if f.Ends != Fixed {
				continue
			}
			if grid[j] <= 0 || grid[j] >= 1 {
				b.Estimate[j], b.Lower[j], b.Upper[j] = grid[j], grid[j], grid[j]
			}
			b.Lower[j], b.Upper[j] = max(b.Lower[j], 0), min(b.Upper[j], 1)
		}
		bands[i] = b
	}
	return bands
}

// TargetValues returns a channel's target at increasing registered times.
func (f *Fit) TargetValues(channel int, grid []float64) []float64 {
	c, values := &f.Channels[channel], f.population.targets[channel].at(f.targetTimes(grid))
	for j, value := range values {
		values[j] = c.Centre + c.Spread*value
	}
	return values
}

// Target returns those values with their standard deviation. That is zero unless
// the target was estimated in this fit.
func (f *Fit) Target(channel int, grid []float64) (values, sd []float64) {
	c, target, times := &f.Channels[channel], f.population.targets[channel], f.targetTimes(grid)
	values, sd = f.TargetValues(channel, grid), make([]float64, len(grid))
	if f.target == nil {
		return values, sd
	}
	// An error δc moves the mean warp too, and the centring takes that part back.
	var identity inverseWarp
	identity.set(f.population.basis, make([]float64, f.WarpEffects()))
	identity.differentiate()
	p, offset := f.population.coefficients(), f.population.firstCoefficient(channel)
	derivative, gradient := make([]float64, p), make([]float64, f.WarpEffects())
	var at place
	for j, s := range times {
		at = target.locate(s, at.cell)
		identity.gradient(grid[j], target.slope(at), gradient)
		clear(derivative)
		for k, value := range gradient {
			addScaled(derivative, -value, f.target.meanResponse[k*p:][:p])
		}
		row := target.row(at, 1)
		for a, value := range row.Values {
			derivative[offset+target.wrap(row.First+a)] += value
		}
		f.target.precision.forward(derivative)
		sd[j] = c.Spread * rootOf(dot(derivative, derivative)+quadratic(f.target.meanCovariance, len(gradient), gradient))
	}
	return values, sd
}

// Smooth returns the posterior mean and standard deviation of one channel of a
// curve without its noise, at increasing times that need not have been observed.
func (f *Fit) Smooth(curve, channel int, times []float64) (values, sd []float64) {
	extended := f.curves[curve]
	extended.channels = slices.Clone(extended.channels)
	w := newSolver(f.population)
	w.warp.set(w.basis, f.effects[curve])
	own, rows := f.withUnobserved(channel, extended.channels[channel], times, f.scales(channel, times, &w.warp))
	extended.channels[channel] = own
	w.take(&extended)
	w.linearise(f.effects[curve])
	w.complete()

	// What the process cannot take from each column of U is that column's error.
	c, q := &f.Channels[channel], len(w.sds)
	plain := w.linear.plain[extended.firstRow(channel)*(q+1):]
	var filter matern.Filter
	filter.Factor(c.Residual, own.Design)
	column, explained := make([]float64, len(own.T)), make([]float64, len(own.T))
	values, sd = make([]float64, len(times)), make([]float64, len(times))
	for k := range q + 1 {
		for row := range column {
			column[row] = plain[row*(q+1)+k]
		}
		filter.Solve(column, column, 1)
		filter.Correlate(column, explained)
		for j, row := range rows {
			left := plain[row*(q+1)+k] - explained[row]
			if k < q {
				sd[j] += left * left
			} else {
				values[j] = c.Centre + c.Spread*(own.y[row]-left)
				sd[j] = c.Spread * rootOf(sd[j]+filter.Variance(row))
			}
		}
	}
	return values, sd
}

// withUnobserved returns a series with values of 0 and no weight added at further
// times, with the scales added, and the rows of all those times.
func (m *Model) withUnobserved(channel int, s series, times, added []float64) (series, []int) {
	var t, y, weights, scales []float64
	rows := make([]int, 0, len(times))
	for j := 0; j < len(s.T) || len(rows) < len(times); {
		if next := len(rows); next < len(times) && (j == len(s.T) || times[next] < s.T[j]) {
			rows = append(rows, len(t))
			t, y, weights, scales = append(t, times[next]), append(y, 0), append(weights, 0), append(scales, orOne(added, next))
			continue
		}
		if next := len(rows); next < len(times) && times[next] == s.T[j] {
			rows = append(rows, len(t))
		}
		t, y, weights, scales = append(t, s.T[j]), append(y, s.y[j]), append(weights, orOne(s.Weights, j)), append(scales, orOne(s.Scales, j))
		j++
	}
	extended := series{design: &design{Design: matern.Design{T: t, Weights: weights, Scales: scales}}, y: y}
	extended.setCosines(m.Channels[channel].Heights)
	return extended, rows
}

func orOne(factors []float64, j int) float64 {
	if factors == nil {
		return 1
	}
	return factors[j]
}
