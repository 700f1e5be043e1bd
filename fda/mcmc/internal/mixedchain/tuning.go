package mixedchain

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/mcmc/internal/chain"
)

// adaptStepSize aims at a higher acceptance than Stan's, since a trajectory takes few
// steps and a rejection wastes a sweep. The longest step takes a quarter turn in one.
func adaptStepSize(stepSize *float64, o outcome, gain float64) {
	const wanted, shortest, longest = 0.9, 1e-4, 2
	*stepSize = min(max(*stepSize*math.Exp(gain*(o.acceptance-wanted)), shortest), longest)
}

// adaptStride aims at the acceptance that suits [bactrian].
func adaptStride(stride *float64, logRatio, gain float64) {
	const wanted = 0.35
	acceptance := 0.0
	if !math.IsNaN(logRatio) {
		acceptance = math.Exp(min(logRatio, 0))
	}
	*stride *= math.Exp(2 * gain * (acceptance - wanted))
}

// linearisations is how many a window averages. Each costs as much as half an iteration.
const linearisations = 25

// learn takes in the point that ends an iteration of a window.
func (c *Chain) learn(w chain.Window) {
	left := w.End - c.state.Iteration
	tuning := &c.state.Tuning
	c.addMoments()
	if w.End < c.warmup && left%((w.End-w.Start)/linearisations+1) == 0 {
		c.addLinearisation()
	}
	if left > 0 {
		return
	}
	c.apportion(w.End == c.warmup)
	tuning.Moments = nil
	if w.End < c.warmup {
		tuning.Sums.scale(1 / float64(tuning.Sums.Count))
		tuning.Reference = tuning.Sums
		tuning.Sums = Reference{}
		c.followReference()
	}
}

func (c *Chain) addLinearisation() {
	p, sums := &c.state.Parameters, &c.state.Tuning.Sums
	if sums.Count == 0 {
		*sums = c.state.Tuning.Reference.clone()
		sums.scale(0)
		sums.Count = 0
	}
	sums.Count++
	floats.Add(sums.Coefficients, p.Coefficients)
	floats.Add(sums.Sizes, p.Sizes)
	for i, sum := range sums.Quadratics {
		q := c.evaluator.Linearise(i, p.Departures[i], p.Coefficients, sums.Half)
		floats.Add(sum.Gram, q.Gram)
		floats.Add(sum.Coupling, q.Coupling)
		floats.Add(sum.Score, q.Score)
	}
}

func (r *Reference) scale(factor float64) {
	floats.Scale(factor, r.Half)
	floats.Scale(factor, r.Coefficients)
	floats.Scale(factor, r.Sizes)
	for _, q := range r.Quadratics {
		floats.Scale(factor, q.Gram)
		floats.Scale(factor, q.Coupling)
		floats.Scale(factor, q.Score)
	}
}

// Moments sums how far a curve's warp lies from the centre of its normal: the
// vectors of displacements, their squares, and the squares of their changes.
type Moments struct {
	Count          int
	Sum, Last      []float64
	Squares, Jumps float64
}

func (c *Chain) addMoments() {
	tuning := &c.state.Tuning
	displacements := c.model.Joint.Displacements()
	if tuning.Moments == nil {
		tuning.Moments = make([]Moments, len(c.normals))
	}
	floats.Mul(displacements, c.sds[:len(displacements)])
	c.standardiseAll()
	for i, z := range c.trial.standardised {
		c.normals[i].factor.Backward(z)
		x := z[:len(displacements)]
		floats.Mul(x, displacements)
		m := &tuning.Moments[i]
		if m.Count == 0 {
			m.Sum = make([]float64, len(x))
			m.Last = slices.Clone(x)
		}
		jump := floats.Distance(x, m.Last, 2)
		m.Count++
		m.Squares += floats.Dot(x, x)
		m.Jumps += jump * jump
		floats.Add(m.Sum, x)
		copy(m.Last, x)
	}
}

// correlation returns that of one iteration with the next.
func (m Moments) correlation() float64 {
	n := float64(m.Count)
	variance := m.Squares/n - floats.Dot(m.Sum, m.Sum)/(n*n)
	return 1 - m.Jumps/(n-1)/(2*variance)
}

// apportion gives more work to the curves whose warps moved slowly in a window:
// longer trajectories if another window can tune their steps, and then more of them.
func (c *Chain) apportion(lastWindow bool) {
	const (
		wanted, highest = 0.3, 0.95 // correlations
		fewest          = 30        // iterations that can measure one
		longestTime     = 2 * quarterTurn
		mostRepeats     = 8
	)
	tuning := &c.state.Tuning
	for i, m := range tuning.Moments {
		if m.Count < fewest || !(m.correlation() > wanted) {
			continue
		}
		need := math.Log(wanted) / math.Log(min(m.correlation(), highest))
		if !lastWindow { // a trajectory gains as the square of its length
			longer := min(math.Sqrt(need), longestTime/tuning.Times[i])
			tuning.Times[i] *= longer
			need /= longer * longer
		}
		tuning.Repeats[i] = min(max(int(math.Round(float64(tuning.Repeats[i])*need)), 1), mostRepeats)
	}
}
