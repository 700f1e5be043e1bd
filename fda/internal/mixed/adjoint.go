package mixed

import (
	"slices"

	"github.com/warpline/warpline/fda/internal/matern"
)

// Evaluator computes a [Joint]'s misfits and their derivatives, at targets of its
// own. It is one goroutine's workspace.
type Evaluator struct {
	joint  *Joint
	solver *solver
	// filters holds S for each curve's channels. Curves with one design share one.
	filters [][]*matern.Filter

	effects, solved, nodes []float64
	// moments sums, for each channel and each cell of its target, the derivatives of
	// misfits in the coefficients of the cell's polynomial.
	moments [][]cubic
}

// NewEvaluator returns an evaluator at the estimated targets.
func (j *Joint) NewEvaluator() *Evaluator {
	own := *j.fitted
	own.targets = slices.Clone(own.targets)
	v := &Evaluator{joint: j, solver: newSolver(&own), filters: make([][]*matern.Filter, len(j.curves))}
	for c, target := range own.targets {
		v.moments = append(v.moments, make([]cubic, target.cells()))
		for i, curve := range j.curves {
			if i > 0 && curve.channels[c].design == j.curves[i-1].channels[c].design {
				v.filters[i] = append(v.filters[i], v.filters[i-1][c])
				continue
			}
			filter := &matern.Filter{}
			filter.Factor(processOf(own.processLogs(c)), curve.channels[c].Design)
			v.filters[i] = append(v.filters[i], filter)
		}
	}
	return v
}

// SetTargets sets c, unless it is empty.
func (v *Evaluator) SetTargets(coefficients []float64) {
	if len(coefficients) == 0 {
		return
	}
	for c, target := range v.solver.targets {
		v.solver.targets[c] = target.curve(coefficients[v.solver.firstCoefficient(c):])
	}
}

// take gives the solver a curve, and returns its effects u for the departures e.
func (v *Evaluator) take(curve int, e []float64) []float64 {
	v.solver.take(&v.joint.curves[curve])
	v.effects = append(v.effects[:0], e...)
	addScaled(v.effects, 1, v.joint.means[curve])
	return v.effects
}

// Misfit returns that of a curve at the departures e.
func (v *Evaluator) Misfit(curve int, e []float64) float64 {
	w := v.solver
	w.evaluate(v.take(curve, e))
	v.solved = resize(v.solved, len(w.residuals))
	row := 0
	for c, s := range w.curve.channels {
		v.filters[curve][c].Whiten(w.residuals[row:], v.solved[row:], 1)
		row += len(s.y)
	}
	for j, p := range w.curve.pins {
		v.solved[row+j] = w.residuals[row+j] / p.sd
	}
	return dot(v.solved, v.solved) / 2
}

// Gradient sets out to the derivatives of a curve's misfit in e, −Z′S⁻¹(y − μ),
// without forming Z. If asked, it adds those in c to the sum that
// [Evaluator.TargetGradient] returns.
func (v *Evaluator) Gradient(curve int, e, out []float64, inTargets bool) {
	v.Misfit(curve, e)
	w := v.solver
	clear(out)
	v.nodes = zeros(v.nodes, len(w.warp.nodes))
	row := 0
	for c, s := range w.curve.channels {
		v.filters[curve][c].WhitenTransposed(v.solved[row:], v.solved[row:], 1)
		v.addChannel(c, row, out[w.firstEffect(c):])
		if inTargets {
			v.addMoments(c, row)
		}
		row += len(s.y)
	}
	for j, p := range w.curve.pins {
		v.addAtTime(p.observed, -v.solved[row+j]/p.sd)
	}
	w.warp.backpropagate(v.nodes, out)
}

// addChannel adds the derivatives of a channel's rows in its own effects to out,
// and those in the warp's nodes to v.nodes.
func (v *Evaluator) addChannel(c, firstRow int, out []float64) {
	w := v.solver
	s, channel, target := w.curve.channels[c], &w.Channels[c], w.targets[c]
	heights := out[firstHeightEffect:][:channel.Heights]
	var level, amplitude float64
	for j, t := range s.T {
		at, derivative := w.places[firstRow+j], -v.solved[firstRow+j]
		inGain := derivative * (target.value(at) - channel.Baseline)
		level += derivative
		amplitude += inGain
		addScaled(heights, inGain, s.cosines[j*len(heights):][:len(heights)])
		v.addAtTime(t, derivative*w.gains[firstRow+j]*target.slope(at))
	}
	out[levelEffect], out[amplitudeEffect] = level, amplitude
}

// addAtTime shares a derivative in g(t) between the nodes on either side.
func (v *Evaluator) addAtTime(t, derivative float64) {
	cell, along, _ := v.solver.warp.locate(t)
	v.nodes[cell] += derivative * (1 - along)
	v.nodes[cell+1] += derivative * along
}

func (v *Evaluator) addMoments(c, firstRow int) {
	w := v.solver
	for row := firstRow; row < firstRow+len(w.curve.channels[c].y); row++ {
		x, moments := w.places[row].distance, &v.moments[c][w.places[row].cell]
		derivative := -v.solved[row] * w.gains[row]
		moments[0] += derivative
		moments[1] += derivative * x
		moments[2] += derivative * x * x
		moments[3] += derivative * x * x * x
	}
}

// TargetGradient adds to out the sum of the derivatives in c since its last call.
func (v *Evaluator) TargetGradient(out []float64) {
	for c, target := range v.solver.targets {
		own := out[v.solver.firstCoefficient(c):]
		for cell := range v.moments[c] {
			for a := range support {
				own[target.wrap(cell+a)] += dot(v.moments[c][cell][:], target.pieces[cell][a][:])
			}
		}
		clear(v.moments[c])
	}
}

// backpropagate adds to out the derivatives in the warp's effects of a function whose
// derivatives in the nodes are given. It overwrites those.
func (g *inverseWarp) backpropagate(inNodes, out []float64) {
	if g.ends != Fixed {
		g.backpropagateEnds(inNodes, out)
	}
	// A cell's rise lifts all later nodes, and the rises are scaled to sum to 1.
	later, mean := 0.0, 0.0
	for cell := g.cells - 1; cell >= 0; cell-- {
		later += inNodes[cell+1]
		inNodes[cell+1] = later
		mean += later * g.slopes[cell]
	}
	for cell, slope := range g.slopes {
		addScaled(out, slope*(inNodes[cell+1]-mean), g.values[cell*g.terms:][:g.terms])
	}
}

// backpropagateEnds does so for the shift and the stretch, and leaves the derivatives in G's nodes.
func (g *inverseWarp) backpropagateEnds(inNodes, out []float64) {
	share := func(node int) float64 { // in the trapezoid rule's mean
		if node == 0 || node == g.cells {
			return 0.5 / float64(g.cells)
		}
		return 1 / float64(g.cells)
	}
	var total, middle float64
	for j, node := range g.nodes {
		total += inNodes[j]
		middle += share(j) * node
	}
	out[g.terms] += total
	if g.ends == Open {
		out[g.terms+1] += dot(inNodes, g.nodes) - total*middle
	}
	for j := range inNodes {
		inNodes[j] = g.stretch * (inNodes[j] - total*share(j))
	}
}

// Quadratic approximates a curve's misfit by ½·e′·Gram·e − e′·(Score − Coupling·c),
// plus what does not depend on e. It is plain data.
type Quadratic struct {
	Gram     []float64 // Z′S⁻¹Z, by rows
	Coupling []float64 // Z′S⁻¹B, by rows, where B is the Jacobian in c
	Score    []float64
}

// Linearise returns the Gauss-Newton approximation of a curve's misfit about e and
// c, which must be the evaluator's. It adds a matrix X to half, unless that is
// nil, such that X + X′ = B′S⁻¹B.
func (v *Evaluator) Linearise(curve int, e, coefficients, half []float64) Quadratic {
	w, q, p := v.solver, len(e), len(coefficients)
	w.linearise(v.take(curve, e))
	out := Quadratic{Gram: make([]float64, q*q), Coupling: make([]float64, q*p), Score: make([]float64, q)}
	if p > 0 {
		w.linear.solved = resize(w.linear.solved, len(w.white))
		for c := range w.curve.channels {
			start := w.curve.firstRow(c) * (q + 1)
			w.filter(c).WhitenTransposed(w.white[start:], w.linear.solved[start:], q+1)
		}
		w.respond(half)
	}
	// The solver's columns are scaled by the prior's standard deviations.
	mirror(w.gram, q+1)
	for k, sd := range w.sds {
		gram, coupling := out.Gram[k*q:][:q], out.Coupling[k*p:][:p]
		for j := range gram {
			gram[j] = w.gram[k*(q+1)+j] / (sd * w.sds[j])
		}
		addScaled(coupling, 1/sd, w.linear.response[k*p:][:p])
		out.Score[k] = w.gram[k*(q+1)+q]/sd + dot(gram, e) + dot(coupling, coefficients)
	}
	return out
}

// LineariseChannel sets out to a curve's misfit as a function of one channel's own
// effects, which is exactly quadratic. It has no coupling.
func (v *Evaluator) LineariseChannel(curve, channel int, e []float64, out *Quadratic) {
	w := v.solver
	w.evaluate(v.take(curve, e))
	first, end := v.joint.ChannelEffects(channel)
	s, q, firstRow := w.curve.channels[channel], end-first, w.curve.firstRow(channel)
	heights := q - firstHeightEffect
	w.jacobian = resize(w.jacobian, len(s.y)*(q+1))
	for j := range s.y {
		z := w.jacobian[j*(q+1):][:q+1]
		height := w.targets[channel].value(w.places[firstRow+j]) - w.Channels[channel].Baseline
		z[levelEffect], z[amplitudeEffect], z[q] = 1, height, w.residuals[firstRow+j]
		for k, cosine := range s.cosines[j*heights:][:heights] {
			z[firstHeightEffect+k] = height * cosine
		}
	}
	v.filters[curve][channel].Whiten(w.jacobian, w.jacobian, q+1)
	w.gram = zeros(w.gram, (q+1)*(q+1))
	addGram(w.gram, w.jacobian, q+1)
	mirror(w.gram, q+1)
	out.Gram, out.Score = out.Gram[:0], out.Score[:0]
	for k := range q {
		row := w.gram[k*(q+1):]
		out.Gram = append(out.Gram, row[:q]...)
		out.Score = append(out.Score, row[q]+dot(e[first:end], row))
	}
}

// Descend moves e to a nearby mode under some prior standard deviations, and returns the
// misfit plus ½·|e/sd|² there.
func (v *Evaluator) Descend(curve int, e, sds []float64) float64 {
	const tolerance = 0.02
	v.solver.sds = sds
	u := v.take(curve, e)
	energy := v.solver.descend(u, fullSteps, tolerance)
	copy(e, u)
	addScaled(e, -1, v.joint.means[curve])
	return energy
}
