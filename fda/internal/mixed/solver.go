package mixed

import (
	"math"

	"github.com/warpline/warpline/fda/internal/matern"
)

// solver finds the mode of one curve's effects u, the minimum of the energy
//
//	E(u) = ½·|W(y − μ(u))|² + ½·|v|²,   v = (u − prior mean)/sd,   S⁻¹ = W′W.
//
// It works in the scaled effects v, whose Gauss-Newton matrix H = I + Z′S⁻¹Z stays
// well conditioned when a variance vanishes. A solver is one thread's workspace.
type solver struct {
	*population
	curve   *observed
	mean    []float64 // of the prior
	warp    inverseWarp
	filters []filterBank // for each channel

	// For each row, as of the last evaluation: y − μ, where g(t) lies in the target's
	// basis, and the factor z1 + m(t) on the target.
	residuals []float64
	places    []place
	gains     []float64

	// The linearisation. The matrices have a column for each v, and then one for y − μ.
	jacobian, white, gram []float64
	hessian               cholesky
	scaled, step          []float64 // v, and the step to the linearised mode
	energy, decrement     float64   // at v, and twice what the step promises to gain

	linear  linearised
	rows    []matern.Row
	before  []float64 // the effects before an iteration
	scratch [3][]float64
}

func newSolver(p *population) *solver {
	return &solver{population: p, filters: make([]filterBank, len(p.Channels))}
}

// take makes a curve the solver's own.
func (w *solver) take(curve *observed) {
	w.curve = curve
	w.mean = w.priorMean(curve, w.mean)
}

// filter returns S for a channel of the curve.
func (w *solver) filter(channel int) *matern.Filter {
	return w.filters[channel].at(w.processLogs(channel), w.curve.channels[channel].design, unmoved)
}

// evaluate sets the warp, the residuals, the places and the gains for the effects u.
func (w *solver) evaluate(u []float64) {
	w.warp.set(w.basis, u)
	rows := w.curve.rows()
	w.residuals, w.places, w.gains = resize(w.residuals, rows), resize(w.places, rows), resize(w.gains, rows)
	row := 0
	for c, s := range w.curve.channels {
		channel, target, own := &w.Channels[c], w.targets[c], u[w.firstEffect(c):]
		heights := own[firstHeightEffect:][:channel.Heights]
		var at place
		for j, t := range s.T {
			at = target.locate(w.warp.at(t), at.cell)
			gain := 1 + own[amplitudeEffect] + dot(heights, s.cosines[j*len(heights):])
			w.residuals[row] = s.y[j] - own[levelEffect] - channel.Baseline - gain*(target.value(at)-channel.Baseline)
			w.places[row], w.gains[row] = at, gain
			row++
		}
	}
	for j, p := range w.curve.pins {
		w.residuals[row+j] = p.target - w.warp.at(p.observed)
	}
}

// differentiate sets the Jacobian, after evaluate.
func (w *solver) differentiate() {
	w.warp.differentiate()
	q := len(w.sds)
	w.jacobian = zeros(w.jacobian, len(w.residuals)*(q+1))
	row := 0
	for c, s := range w.curve.channels {
		channel, target, first := &w.Channels[c], w.targets[c], w.firstEffect(c)
		for j, t := range s.T {
			z, at := w.jacobian[row*(q+1):], w.places[row]
			w.warp.gradient(t, w.gains[row]*target.slope(at), z)
			height := target.value(at) - channel.Baseline
			z[first+levelEffect], z[first+amplitudeEffect] = 1, height
			addScaled(z[first+firstHeightEffect:], height, s.cosines[j*channel.Heights:][:channel.Heights])
			row++
		}
	}
	for j, p := range w.curve.pins {
		w.warp.gradient(p.observed, 1, w.jacobian[(row+j)*(q+1):])
	}
	for row, residual := range w.residuals {
		z := w.jacobian[row*(q+1):][:q+1]
		for k, sd := range w.sds {
			z[k] *= sd
		}
		z[q] = residual
	}
}

// whiten returns Wx in the memory of out, for a matrix x with the curve's rows.
func (w *solver) whiten(x, out []float64, columns int) []float64 {
	out = resize(out, len(x))
	start := 0
	for c, s := range w.curve.channels {
		w.filter(c).Whiten(x[start:], out[start:], columns)
		start += len(s.y) * columns
	}
	for _, p := range w.curve.pins {
		for k := start; k < start+columns; k++ {
			out[k] = x[k] / p.sd
		}
		start += columns
	}
	return out
}

// energyAt returns E(u). It overwrites the evaluation, but not the linearisation.
func (w *solver) energyAt(u []float64) float64 {
	w.evaluate(u)
	white := w.whiten(w.residuals, w.scratch[0], 1)
	w.scratch[0] = white
	squares := dot(white, white)
	for k, sd := range w.sds {
		v := (u[k] - w.mean[k]) / sd
		squares += v * v
	}
	return squares / 2
}

// linearise sets the linearisation at u.
func (w *solver) linearise(u []float64) {
	w.evaluate(u)
	w.differentiate()
	q := len(w.sds)
	w.white = w.whiten(w.jacobian, w.white, q+1)
	w.gram = zeros(w.gram, (q+1)*(q+1))
	addGram(w.gram, w.white, q+1)
	w.hessian.factor(w.gram, q, q+1, 1)
	w.scaled, w.step = resize(w.scaled, q), resize(w.step, q)
	for k, sd := range w.sds {
		w.scaled[k] = (u[k] - w.mean[k]) / sd
		w.step[k] = w.gram[q*(q+1)+k] - w.scaled[k]
	}
	w.energy = (w.gram[q*(q+1)+q] + dot(w.scaled, w.scaled)) / 2
	w.hessian.forward(w.step)
	w.decrement = dot(w.step, w.step)
	w.hessian.backward(w.step)
}

// advance moves u along the step as far as the energy falls enough, and returns the
// energy there. Gauss-Newton overshoots where residuals are large, so a step that
// gains little is cut to the minimum of a parabola.
func (w *solver) advance(u []float64) float64 {
	const mostTries = 8
	trial := resize(w.scratch[1], len(u))
	w.scratch[1] = trial
	length := 1.0
	for range mostTries {
		for k, sd := range w.sds {
			trial[k] = u[k] + length*sd*w.step[k]
		}
		energy := w.energyAt(trial)
		share := (w.energy - energy) / (length * w.decrement) // ½ if the energy is quadratic
		if share > 0.25 || w.decrement < 1e-9 {
			copy(u, trial)
			return energy
		}
		if math.IsNaN(share) {
			break
		}
		length *= max(0.5/(1-share), 0.2)
	}
	return w.energy
}

// descend takes at most that many steps from u towards a mode, and returns the
// energy. It stops once a step promises to gain less than half the tolerance.
func (w *solver) descend(u []float64, steps int, tolerance float64) (energy float64) {
	for range steps {
		w.linearise(u)
		if energy = w.advance(u); w.decrement < tolerance || energy >= w.energy {
			break
		}
	}
	return energy
}

// The effort of a search for a mode that has no later iteration to finish it.
const fullSteps, fullTolerance = 30, 1e-3
