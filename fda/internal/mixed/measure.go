package mixed

import (
	"math"

	"github.com/warpline/warpline/fda/internal/spline"
)

// Measure is a number that describes each curve, such as its lag.
type Measure struct {
	Curves  []Value
	Effects []Effect // of a unit of each covariate
}

// Effect is a fixed effect. Its SE is the jackknife's over subjects, or over curves,
// which holds even if the model's variances do not (MacKinnon and White, "Some
// heteroskedasticity-consistent covariance matrix estimators", Journal of
// Econometrics 29, 1985).
type Effect struct {
	Value
	// ModelSE takes the curves as independent, with the model's variances.
	ModelSE float64
	// Residuals are proportional to what the covariates leave unexplained of each
	// curve's number, weighted by its precision.
	Residuals []float64
}

// Window weighs consecutive times of a grid, from the one of index First.
type Window struct {
	First   int
	Weights []float64
}

// Shifts returns, for each window, the weighted sum of h(t) − t over a grid of
// increasing registered times.
func (f *Fit) Shifts(grid []float64, windows ...Window) []Measure {
	times, effects := f.targetTimes(grid), f.WarpEffects()
	measures, meanGradients := make([]Measure, len(windows)), make([][]float64, len(windows))
	for k := range measures {
		measures[k].Curves, meanGradients[k] = make([]Value, len(f.curves)), make([]float64, f.Effects())
	}
	var g inverseWarp
	shifts, gradients, gradient := make([]float64, len(grid)), make([]float64, len(grid)*effects), make([]float64, effects)
	for i, u := range f.effects {
		g.set(f.population.basis, u)
		g.differentiate()
		for j, s := range times {
			shifts[j] = g.warpAt(s, gradients[j*effects:]) - grid[j]
		}
		for k, window := range windows {
			clear(gradient)
			for j, weight := range window.Weights {
				addScaled(gradient, weight, gradients[(window.First+j)*effects:][:effects])
			}
			measures[k].Curves[i] = Value{dot(window.Weights, shifts[window.First:]), rootOf(quadratic(f.warpCovariances[i], effects, gradient))}
			addScaled(meanGradients[k], 1/float64(len(f.curves)), gradient)
		}
	}
	for k := range measures {
		measures[k].Effects = f.fixedEffects(meanGradients[k])
	}
	return measures
}

// quadrature returns even registered times that resolve the targets.
func (p *population) quadrature() []float64 {
	narrowest := 1.0
	for _, target := range p.targets {
		for j, knot := range target.knots[1:] {
			narrowest = min(narrowest, knot-target.knots[j])
		}
	}
	return spline.Uniform(min(max(int(3/narrowest), 48), 4096) + 1)
}

// Lag returns how late each curve is: the mean of h(t) − t, weighted by the
// targets' squared slopes. Where they are flat a warp is only its prior.
func (f *Fit) Lag() Measure {
	grid := f.population.quadrature()
	weights, total := spline.Trapezoid(grid), 0.0
	for j, s := range f.targetTimes(grid) {
		squares := 1e-12
		for _, target := range f.population.targets {
			squares += square(target.slope(target.locate(s, 0)))
		}
		weights[j] *= squares
		total += weights[j]
	}
	for j := range weights {
		weights[j] /= total
	}
	return f.Shifts(grid, Window{Weights: weights})[0]
}

// TimingEffects returns, for a unit of each covariate, the change in h(t) on a grid.
func (f *Fit) TimingEffects(grid []float64) [][]Value {
	windows := make([]Window, len(grid))
	for j := range windows {
		windows[j] = Window{First: j, Weights: []float64{1}}
	}
	effects := make([][]Value, len(f.Slopes))
	for _, measure := range f.Shifts(grid, windows...) {
		for a, effect := range measure.Effects {
			effects[a] = append(effects[a], effect.Value)
		}
	}
	return effects
}

// amplitudeWeights returns, for each channel, the weights on a curve's effects that
// give its amplitude less 1: the mean of z1 − 1 + m, weighted by the squared height
// of the target above its baseline.
func (p *population) amplitudeWeights() [][]float64 {
	d := design{}
	d.T = p.quadrature()
	all := make([][]float64, len(p.Channels))
	for c, channel := range p.Channels {
		d.setCosines(channel.Heights)
		all[c] = make([]float64, len(p.sds))
		weights, total := all[c][p.firstEffect(c)+amplitudeEffect:][:1+channel.Heights], 0.0
		for j, value := range p.targets[c].at(d.T) {
			weight := square(value-channel.Baseline) + 1e-12
			addScaled(weights[1:], weight, d.cosines[j*channel.Heights:][:channel.Heights])
			total += weight
		}
		for k := range weights {
			weights[k] /= total
		}
		weights[0] = 1
	}
	return all
}

// Amplitude returns each curve's size in one channel, relative to the target's.
func (f *Fit) Amplitude(channel int) Measure {
	weights := f.population.amplitudeWeights()[channel]
	m := Measure{Curves: make([]Value, len(f.curves)), Effects: f.fixedEffects(weights)}
	for i, u := range f.effects {
		m.Curves[i] = Value{1 + dot(weights, u), rootOf(f.amplitudeVariances[i*len(f.Channels)+channel])}
	}
	return m
}

// Levels returns each curve's level in one channel: its registered values are that
// plus its amplitude times the target, and a residual.
func (f *Fit) Levels(channel int) []float64 {
	c := &f.Channels[channel]
	levels := make([]float64, len(f.curves))
	for i, amplitude := range f.Amplitude(channel).Curves {
		levels[i] = c.Spread*f.effects[i][f.firstEffect(channel)+levelEffect] + (1-amplitude.Estimate)*(c.Centre+c.Spread*c.Baseline)
	}
	return levels
}

// fixedEffects returns each covariate's effect on a weighted sum of a curve's effects.
func (f *Fit) fixedEffects(weights []float64) []Effect {
	if f.slopes == nil {
		return nil
	}
	q := f.Effects()
	effects := make([]Effect, len(f.Slopes))
	for a, spread := range f.CovariateSpreads {
		contrast := make([]float64, len(f.Slopes)*q)
		addScaled(contrast[a*q:], 1/spread, weights)
		f.slopes.precision.forward(contrast)
		e := Effect{ModelSE: math.Sqrt(dot(contrast, contrast)), Residuals: make([]float64, len(f.curves))}
		influences := make([]float64, len(f.curves)) // each curve's share in the error
		f.slopes.precision.backward(contrast)
		for i, curve := range f.curves {
			for b, x := range curve.covariates {
				influences[i] += x * dot(f.slopes.scores[i], contrast[b*q:])
			}
			e.Residuals[i] = dot(f.slopes.scores[i], contrast[a*q:])
		}
		e.Estimate, e.SE = dot(weights, f.Slopes[a])/spread, f.jackknife(influences, e.ModelSE)
		effects[a] = e
	}
	return effects
}

// jackknife returns the error of an effect from its influences, summed by cluster.
// A cluster's own share in the fit, its leverage, has shrunk its sum. Where one
// cluster decides an effect, as in a group of one, nothing measures the error but
// the model.
func (f *Fit) jackknife(influences []float64, modelSE float64) float64 {
	type cluster struct {
		influence, curves float64
		covariates        []float64
	}
	var clusters []cluster
	index := map[int]int{}
	for i, id := range f.slopes.clusters {
		if _, known := index[id]; !known {
			index[id] = len(clusters)
			clusters = append(clusters, cluster{covariates: make([]float64, len(f.Slopes))})
		}
		c := &clusters[index[id]]
		c.influence += influences[i]
		c.curves++
		addScaled(c.covariates, 1, f.curves[i].covariates)
	}
	design, variance := covariateGram(f.curves), 0.0
	for _, c := range clusters {
		design.forward(c.covariates)
		leverage := c.curves/float64(len(f.curves)) + dot(c.covariates, c.covariates)/c.curves
		if leverage > 0.99 {
			variance += c.curves * modelSE * modelSE
			continue
		}
		variance += square(c.influence / (1 - leverage))
	}
	return math.Sqrt(variance)
}
