package mixed

import (
	"math"

	"github.com/warpline/warpline/fda/internal/matern"
)

// The parameters of the warps. Sizes are logarithms of variances. A term of log g′
// with k half-waves has a variance proportional to (1 + (k/corner)²)^(−decay/2),
// and warpSize is that of k = 1.
const (
	warpSize = iota
	warpDecay
	warpCorner // a logarithm
	shiftSize
	stretchSize
	warpParameters
)

// The parameters of each channel, which follow. Term k of m has a variance
// proportional to k^(−heightDecay). The last four are the logarithms of the
// fields of a [matern.Process].
const (
	levelSize = iota
	amplitudeSize
	heightSize
	heightDecay
	smoothSize
	roughSize
	noiseSize
	rate
	channelParameters

	processParameters = channelParameters - smoothSize
)

func firstParameter(channel int) int { return warpParameters + channel*channelParameters }

// processOf returns the process that the last four of a channel's parameters give.
func processOf(logs []float64) matern.Process {
	p := matern.Process{Rough: math.Exp(logs[1]), Noise: math.Exp(logs[2]), Rate: math.Exp(logs[3])}
	if logs[0] > absent { // without it the filter is quicker
		p.Smooth = math.Exp(logs[0])
	}
	return p
}

func (m *Model) processLogs(channel int) []float64 {
	return m.Parameters[firstParameter(channel)+smoothSize:][:processParameters]
}

// logVariances returns the logarithms of C's diagonal for any parameters.
func (m *Model) logVariances(parameters []float64) []float64 {
	logs := make([]float64, 0, m.Effects())
	corner := math.Exp(parameters[warpCorner])
	for k := range m.Terms {
		ratio := (corner*corner + square(m.Ends.halfWaves(k))) / (corner*corner + 1)
		logs = append(logs, parameters[warpSize]-parameters[warpDecay]/2*math.Log(ratio))
	}
	logs = append(logs, parameters[shiftSize:][:m.WarpEffects()-m.Terms]...)
	for c, channel := range m.Channels {
		own := parameters[firstParameter(c):]
		logs = append(logs, own[levelSize], own[amplitudeSize])
		for k := range channel.Heights {
			logs = append(logs, own[heightSize]-own[heightDecay]*math.Log(float64(k+1)))
		}
	}
	return logs
}

// prior is the weak prior of one parameter x, within its bounds. For a size, the
// variance v = eˣ has a gamma prior, with the log density shape·(x − v/typical).
// It keeps an estimate off zero, where bands would vanish (Chung, Rabe-Hesketh,
// Dorie, Gelman and Liu, "A nondegenerate penalized likelihood estimator for
// variance parameters in multilevel models", Psychometrika 78, 2013). The other
// parameters are normal. Equal bounds hold a parameter fixed.
type prior struct {
	shape, typical float64
	mean, sd       float64
	lower, upper   float64
}

const (
	// Chung and others recommend a shape of a half, which puts an estimate of zero
	// about one standard error away. Sizes that no band rests on get less.
	timingShape, otherShape = 0.5, 0.1
	// absent is the log variance of a part that is switched off.
	absent = -32.0
)

func sizePrior(shape, typical float64) prior {
	return prior{shape: shape, typical: typical, lower: -25, upper: math.Log(typical) + 10}
}

func normalPrior(mean, sd, lower, upper float64) prior {
	return prior{mean: mean, sd: sd, lower: lower, upper: upper}
}

func heldAt(x float64) prior { return prior{sd: 1, mean: x, lower: x, upper: x} }

func (p prior) held() bool { return p.lower == p.upper }

func (p prior) clamp(x float64) float64 { return min(max(x, p.lower), p.upper) }

// derivatives returns the slope of the log density at x, and its curvature with
// the sign reversed. For a size that is the curvature at the estimate when the
// data favour zero.
func (p prior) derivatives(x float64) (slope, curvature float64) {
	if p.shape > 0 {
		ratio := math.Exp(x) / p.typical
		return p.shape * (1 - ratio), p.shape * max(1, ratio)
	}
	return (p.mean - x) / (p.sd * p.sd), 1 / (p.sd * p.sd)
}

// warpPriors returns the priors of the warps' parameters. Smooth warps whose slope
// is free at the ends have a decay of 4.
func (m *Model) warpPriors() []prior {
	priors := []prior{
		warpSize:    sizePrior(timingShape, 0.25),
		warpDecay:   normalPrior(4, 1.5, 1, 10),
		warpCorner:  normalPrior(math.Log(2), 1.5, -1, math.Log(maxTerms)),
		shiftSize:   sizePrior(timingShape, 0.02),
		stretchSize: sizePrior(timingShape, 0.05),
	}
	if m.Ends != Open {
		priors[stretchSize] = heldAt(absent)
	}
	if m.Ends == Fixed {
		priors[shiftSize] = heldAt(absent)
	}
	if m.Season > 0 { // too few terms to tell
		priors[warpDecay], priors[warpCorner] = heldAt(4), heldAt(math.Log(3))
	}
	return priors
}

// channelPriors returns the priors of a channel's parameters, given the distance
// between its closer observations.
func (m *Model) channelPriors(channel int, spacing float64) []prior {
	priors := append([]prior{
		levelSize:     sizePrior(otherShape, 1),
		amplitudeSize: sizePrior(timingShape, 1),
		heightSize:    sizePrior(otherShape, 0.1),
		heightDecay:   normalPrior(1, 1, 0, 6),
	}, m.processPriors(spacing, m.Channels[channel].Floor)...)
	if m.Channels[channel].Heights == 0 {
		priors[heightSize], priors[heightDecay] = heldAt(absent), heldAt(0)
	}
	return priors
}

// processPriors returns the priors of a residual process. One that forgets within
// the spacing of the observations could not be told from their noise.
func (m *Model) processPriors(spacing, floor float64) []prior {
	smooth, rough, noise := sizePrior(otherShape, 1), sizePrior(otherShape, 1), sizePrior(otherShape, 1)
	noise.lower = math.Log(max(floor, leastNoise))
	if m.Season > 0 {
		smooth = heldAt(absent)
	}
	fastest := max(math.Log(1.2/spacing), 1)
	return []prior{smooth, rough, noise, normalPrior(math.Log(20), 2, 0, fastest)}
}

// leastNoise, a variance in standard units, keeps the filter well conditioned.
const leastNoise = 1e-9
