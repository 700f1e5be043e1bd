// Package matern handles the covariance S of a Matérn process plus noise, at any
// increasing times, in time linear in their number.
//
// The process is the first entry of a Markov state of three, so a Kalman filter
// factors S⁻¹ = W′W (Hartikainen and Särkkä, "Kalman filtering and smoothing
// solutions to temporal Gaussian process regression models", MLSP 2010). The state
// is (r, (D+1)r, (D+1)²r), where D is the derivative in x = Rate·t. Its transition
// over a distance x is then triangular:
//
//	Φ = e⁻ˣ·[1, x, x²/2; 0, 1, x; 0, 0, 1].
package matern

import (
	"math"
	"slices"
)

// Process has the covariance (Smooth·(1 + x + x²/3) + Rough)·e⁻ˣ at a distance of
// x/Rate: Matérn processes of smoothness 5/2 and 1/2. Each observation adds
// independent noise of variance Noise.
type Process struct{ Smooth, Rough, Noise, Rate float64 }

// stationary returns the covariance of the state.
func (p Process) stationary() symmetric {
	v := p.Smooth
	return symmetric{m00: v + p.Rough, m01: v, m02: 2 * v / 3, m11: 4 * v / 3, m12: 4 * v / 3, m22: 8 * v / 3}
}

// Design says where and how a process is observed.
type Design struct {
	T []float64
	// Weights, if not nil, divide each observation's noise variance. A weight of 0
	// marks a time that is not observed; S⁻¹ is zero in its row and column.
	Weights []float64
	// Scales, if not nil, multiply each observation, noise included.
	Scales []float64
}

type (
	vector    struct{ v0, v1, v2 float64 }
	symmetric struct{ m00, m01, m02, m11, m12, m22 float64 }
	// transition holds Φ's three diagonals.
	transition struct{ main, first, second float64 }
)

func (a vector) dot(b vector) float64 { return a.v0*b.v0 + a.v1*b.v1 + a.v2*b.v2 }

// plus returns a + factor·b.
func (a vector) plus(factor float64, b vector) vector {
	return vector{a.v0 + factor*b.v0, a.v1 + factor*b.v1, a.v2 + factor*b.v2}
}

func (m symmetric) times(a vector) vector {
	return vector{
		m.m00*a.v0 + m.m01*a.v1 + m.m02*a.v2,
		m.m01*a.v0 + m.m11*a.v1 + m.m12*a.v2,
		m.m02*a.v0 + m.m12*a.v1 + m.m22*a.v2,
	}
}

// forward returns Φa.
func (t transition) forward(a vector) vector {
	return vector{t.main*a.v0 + t.first*a.v1 + t.second*a.v2, t.main*a.v1 + t.first*a.v2, t.main * a.v2}
}

// backward returns Φ′a.
func (t transition) backward(a vector) vector {
	return vector{t.main * a.v0, t.first*a.v0 + t.main*a.v1, t.second*a.v0 + t.first*a.v1 + t.main*a.v2}
}

// propagate returns ΦmΦ′.
func (t transition) propagate(m symmetric) symmetric {
	c0 := t.forward(vector{m.m00, m.m01, m.m02})
	c1 := t.forward(vector{m.m01, m.m11, m.m12})
	c2 := t.forward(vector{m.m02, m.m12, m.m22})
	r0 := t.forward(vector{c0.v0, c1.v0, c2.v0})
	r1 := t.forward(vector{c0.v1, c1.v1, c2.v1})
	return symmetric{r0.v0, r0.v1, r0.v2, r1.v1, r1.v2, t.main * c2.v2}
}

// step is the filter at one time.
type step struct {
	transition        // from the time before
	column     vector // the predicted covariance of the state with its first entry
	gain       vector
	root       float64 // 1/√F, where F is the variance of the innovation
	unscale    float64
}

// Filter is S, factored. The zero value is ready for [Filter.Factor]. A filter
// holds scratch space, and so serves one goroutine.
type Filter struct {
	process Process
	design  Design
	steps   []step
	logDet  float64

	states   []vector
	backward []backwardStep // empty until it is needed
	trace    float64
}

// Factor prepares the filter for a process whose Noise is positive.
func (f *Filter) Factor(p Process, d Design) {
	f.process, f.design = p, d
	f.steps = slices.Grow(f.steps[:0], len(d.T))[:len(d.T)]
	f.backward = f.backward[:0]
	f.logDet = 0
	stationary := p.stationary()
	var (
		explained symmetric // the stationary covariance less the filtered one
		move      transition
		distance  float64
	)
	product := 1.0
	for j, t := range d.T {
		// An even grid needs one exponential.
		if j > 0 && (j == 1 || math.Abs(t-d.T[j-1]-distance) > 1e-12*distance) {
			distance = t - d.T[j-1]
			x := p.Rate * distance
			decay := math.Exp(-x)
			move = transition{decay, decay * x, decay * x * x / 2}
		}
		explained = move.propagate(explained)
		column := vector{stationary.m00 - explained.m00, stationary.m01 - explained.m01, stationary.m02 - explained.m02}
		s := &f.steps[j]
		*s = step{transition: move, column: column, unscale: 1}
		if d.Scales != nil {
			s.unscale = 1 / d.Scales[j]
		}
		if d.weight(j) == 0 {
			continue
		}
		precision := 1 / (max(column.v0, 0) + p.Noise/d.weight(j))
		s.root = math.Sqrt(precision)
		s.gain = vector{}.plus(precision, column)
		explained.m00 += s.gain.v0 * column.v0
		explained.m01 += s.gain.v0 * column.v1
		explained.m02 += s.gain.v0 * column.v2
		explained.m11 += s.gain.v1 * column.v1
		explained.m12 += s.gain.v1 * column.v2
		explained.m22 += s.gain.v2 * column.v2
		// A logarithm costs as much as the rest of a step, so take few.
		if product *= precision * s.unscale * s.unscale; product < 1e-100 || product > 1e100 {
			f.logDet -= math.Log(product)
			product = 1
		}
	}
	f.logDet -= math.Log(product)
}

func (d Design) weight(j int) float64 {
	if d.Weights == nil {
		return 1
	}
	return d.Weights[j]
}

// LogDet returns log det S, over the observed times.
func (f *Filter) LogDet() float64 { return f.logDet }
