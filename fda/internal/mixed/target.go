package mixed

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/internal/matern"
)

// targetSums are the normal equations of the target's coefficients, B′V⁻¹B and
// B′V⁻¹(y − mean). The matrix is half + half′ − absorbed.
type targetSums struct {
	half     []float64 // see [matern.Filter.Sandwich]
	absorbed []float64 // the lower triangle of B′S⁻¹UU′S⁻¹B
	gradient []float64
	// roughening is the gradient of what the warps' uncertainty costs. It acts as a penalty on slopes.
	roughening []float64
}

func carveTarget(c *carver, coefficients int) targetSums {
	return targetSums{half: c.take(coefficients * coefficients), absorbed: c.take(coefficients * coefficients), gradient: c.take(coefficients), roughening: c.take(coefficients)}
}

// basisRows returns B for one channel of the curve, as of the last evaluation.
func (w *solver) basisRows(channel int) []matern.Row {
	first := w.curve.firstRow(channel)
	w.rows = resize(w.rows, len(w.curve.channels[channel].y))
	for j := range w.rows {
		w.rows[j] = w.targets[channel].row(w.places[first+j], w.gains[first+j])
	}
	return w.rows
}

// respond sets the complete curve's response, with B′V⁻¹(y − mean) as one more
// row. It adds B′S⁻¹B to half, unless that is nil.
func (w *solver) respond(half []float64) {
	l, columns, p := &w.linear, len(w.sds)+1, w.coefficients()
	transposed := zeros(w.scratch[0], p*columns)
	w.scratch[0] = transposed
	for c, target := range w.targets {
		rows, offset, solved := w.basisRows(c), w.firstCoefficient(c), l.solved[w.curve.firstRow(c)*columns:]
		for j, row := range rows {
			for a, value := range row.Values {
				addScaled(transposed[(offset+target.wrap(row.First+a))*columns:], value, solved[j*columns:][:columns])
			}
		}
		if half == nil {
			continue
		}
		w.filter(c).Sandwich(rows, func(first, column int, values [support]float64) {
			line := half[(offset+target.wrap(column))*p+offset:]
			for a, value := range values {
				line[target.wrap(first+a)] += value
			}
		})
	}
	l.response = resize(l.response, len(transposed))
	for j := range p {
		for k, value := range transposed[j*columns:][:columns] {
			l.response[k*p+j] = value
		}
	}
}

// add adds the solver's curve, once it is complete.
func (t targetSums) add(w *solver, share float64) {
	w.respond(t.half)
	p, q := len(t.gradient), len(w.sds)
	addGram(t.absorbed, w.linear.response[:q*p], p)
	addScaled(t.gradient, 1, w.linear.response[q*p:])
	t.addDeterminantGradient(w, share)
}

// addDeterminantGradient adds a share of tr(H⁻¹Z′S⁻¹∂Z), the gradient of ½·log det H in
// the coefficients, for the complete curve. Least squares alone takes the effects as
// known. It would inflate the target, since a higher one needs smaller amplitudes, and
// sharpen it with the noise that the warps have aligned.
func (t targetSums) addDeterminantGradient(w *solver, share float64) {
	l, q := &w.linear, len(w.sds)
	weights, warp := resize(w.scratch[0], q), resize(w.scratch[1], w.WarpEffects())
	w.scratch[0], w.scratch[1] = weights, warp
	row := 0
	for c, s := range w.curve.channels {
		target, offset, heights := w.targets[c], w.firstCoefficient(c), w.Channels[c].Heights
		own := weights[w.firstEffect(c):]
		for j, time := range s.T {
			clear(weights) // a row of S⁻¹Z·Cov(u)
			for k, value := range l.solved[row*(q+1):][:q] {
				addScaled(weights, value, l.inverse[k*q:][:k+1])
			}
			floats.Mul(weights, w.sds)
			onValue := own[amplitudeEffect] + dot(s.cosines[j*heights:][:heights], own[firstHeightEffect:])
			at, onSlope := w.places[row], 0.0
			if !at.outside {
				w.warp.gradient(time, w.gains[row], warp)
				onSlope = dot(warp, weights)
			}
			for a := range support {
				piece, column := &target.pieces[at.cell][a], offset+target.wrap(at.first+a)
				t.gradient[column] -= share * onValue * piece.at(at.distance)
				t.roughening[column] += share * onSlope * piece.slope(at.distance)
			}
			row++
		}
	}
}

// precision returns the lower triangle of the coefficients' posterior precision,
// with that share of what the effects absorb taken off.
func (t targetSums) precision(p *population, penalties [][]float64, share float64) []float64 {
	// A target lies within some hundreds of standard deviations of the data's mean.
	const vague = 1e-5
	n := len(t.gradient)
	matrix := make([]float64, n*n)
	for i := range n {
		for j := range i + 1 {
			matrix[i*n+j] = t.half[i*n+j] + t.half[j*n+i] - share*t.absorbed[i*n+j]
		}
		matrix[i*n+i] += vague
	}
	for c, penalty := range penalties {
		offset, size := p.firstCoefficient(c), p.targets[c].size()
		for i := range size {
			addScaled(matrix[(offset+i)*n+offset:], p.Channels[c].Penalty, penalty[i*size:][:i+1])
		}
	}
	return matrix
}

func (p *population) penalties() (matrices [][]float64, ranks []int) {
	for _, target := range p.targets {
		matrix, rank := target.penalty()
		matrices, ranks = append(matrices, matrix), append(ranks, rank)
	}
	return matrices, ranks
}

// undamped is the share of what the effects absorb that a step of the target allows for.
// If all warps move one way and the target the other, only the priors notice. A full
// step along that ridge would outrun the linearisation of a narrow peak.
const undamped = 0.99

// updateTarget fits the targets, and moves their penalties towards the estimate by
// the method of Wood and Fasiolo ("A generalized Fellner-Schall method for smoothing
// parameter optimization", Biometrics 73, 2017). With search, it first tries much
// larger penalties.
func (p *population) updateTarget(sums targetSums, r *relaxation, search bool) progress {
	penalties, ranks := p.penalties()
	n := len(sums.gradient)
	for c := 0; search && c < len(p.Channels); c++ {
		p.raisePenalty(c, sums, penalties, ranks[c])
	}
	var precision cholesky
	precision.factor(sums.precision(p, penalties, undamped), n, n, 0)
	step := slices.Clone(sums.gradient)
	addScaled(step, -1, p.smoothingGradient(sums, penalties))
	precision.forward(step)
	made := r.shorten(step)
	precision.backward(step)
	covariance := precision.inverse()
	for c := range p.Channels {
		channel, offset, size := &p.Channels[c], p.firstCoefficient(c), p.targets[c].size()
		addScaled(channel.Coefficients, 1, step[offset:][:size])
		p.setTarget(c, p.targets[c].bspline)
		freedom := float64(ranks[c])
		for j := range size {
			freedom -= channel.Penalty * dot(penalties[c][j*size:][:size], covariance[(offset+j)*n+offset:])
		}
		// The half keeps the penalty finite for a target that is a parabola.
		estimate := (max(freedom, 0) + 0.5) / (quadratic(penalties[c], size, channel.Coefficients) + 1e-7)
		channel.Penalty = min(max(estimate, channel.Penalty/30), 30*channel.Penalty)
	}
	return made
}

// raisePenalty multiplies a channel's penalty by four while that raises its marginal
// likelihood at known effects. From a target that follows the noise, Fellner and Schall's steps are
// tiny, and meanwhile the warps would learn to align that noise.
func (p *population) raisePenalty(channel int, sums targetSums, penalties [][]float64, rank int) {
	const factor, largest = 4, 1e8
	n, penalty := len(sums.gradient), &p.Channels[channel].Penalty
	var precision cholesky
	// Twice the logarithm, up to a constant: the step's gain, less the cost of the
	// penalty and of the coefficients' freedom.
	evidence := func() float64 {
		gradient, cost := p.penaltyGradient(penalties)
		floats.SubTo(gradient, sums.gradient, gradient)
		precision.factor(sums.precision(p, penalties, 0), n, n, 0)
		precision.forward(gradient)
		return dot(gradient, gradient) - cost + float64(rank)*math.Log(*penalty) - precision.logDet()
	}
	for best := evidence(); *penalty < largest; {
		*penalty *= factor
		next := evidence()
		if !(next > best+0.1) {
			*penalty /= factor
			return
		}
		best = next
	}
}

// penaltyGradient returns λPc for all channels' coefficients c, and the sum of c′λPc.
func (p *population) penaltyGradient(penalties [][]float64) (gradient []float64, cost float64) {
	for c, channel := range p.Channels {
		for j, value := range channel.Coefficients {
			derivative := channel.Penalty * dot(channel.Coefficients, penalties[c][j*len(channel.Coefficients):])
			gradient = append(gradient, derivative)
			cost += derivative * value
		}
	}
	return gradient, cost
}

// smoothingGradient returns the gradient of the penalty and the roughening, less the part
// that the effects would absorb. A lower or wider target is smoother, and larger amplitudes
// or stretched warps make up for it at little cost. Left in, that part would shrink the
// target of a few curves without end.
func (p *population) smoothingGradient(sums targetSums, penalties [][]float64) []float64 {
	gradient, _ := p.penaltyGradient(penalties)
	addScaled(gradient, 1, sums.roughening)
	n := len(gradient)
	var conditional cholesky
	conditional.factor(sums.precision(p, penalties, 0), n, n, 0)
	smoothing := slices.Clone(gradient)
	conditional.solve(smoothing)
	mirror(sums.absorbed, n)
	for j := range gradient {
		gradient[j] -= dot(smoothing, sums.absorbed[j*n:])
	}
	return gradient
}

// setTarget follows a change of a channel's coefficients, or of its basis.
func (p *population) setTarget(channel int, basis *bspline) {
	c := &p.Channels[channel]
	c.Knots, c.Periodic = basis.knots, basis.periodic
	p.targets[channel] = basis.curve(c.Coefficients)
}

// setBaseline sets the level that peaks rise from: the target's lowest value, or
// its highest if it keeps near that and has dips instead.
func (p *population) setBaseline(channel int, times []float64) {
	const dips = 0.65 // a sine, at a half, must not hang on rounding
	target := p.targets[channel]
	low, high, mean := math.Inf(1), math.Inf(-1), 0.0
	var at place
	for _, s := range times {
		at = target.locate(s, at.cell)
		value := target.value(at)
		low, high = min(low, value), max(high, value)
		mean += value / float64(len(times))
	}
	if p.Channels[channel].Baseline = low; mean-low > dips*(high-low) {
		p.Channels[channel].Baseline = high
	}
}
