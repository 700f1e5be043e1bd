package noisy

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/internal/band"
	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/parallel"
	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/fda/internal/warp"
)

// Means are the curves' means z0 + z1·Bf, where B interpolates f at the inverse
// warp, with the steps that update f and z while R is integrated out.
type Means struct {
	*Smoother
	Target, Shifts, Scales []float64
	// Shape interpolates the target. Whoever changes Target calls Reshape.
	Shape spline.Cubic

	loop    *parallel.Loop
	warps   []spline.Rows // B
	scratch [][3][]float64
	pooled  pooled
	// The conjugate gradient method's vectors.
	remainder, preconditioned, direction, product []float64
}

// NewMeans returns the steps for parameters that the caller keeps, and that the
// steps change in place. The warps have yet to be set.
func NewMeans(loop *parallel.Loop, s *Smoother, target, shifts, scales []float64) *Means {
	m := &Means{
		Smoother: s, Target: target, Shifts: shifts, Scales: scales, loop: loop, warps: make([]spline.Rows, len(s.curves)),
		pooled:    pooled{residuals: band.New(len(s.Grid)), noise: band.New(len(s.Grid)), gram: make([][band.Width + 1]float64, len(s.Grid))},
		remainder: s.vector(), preconditioned: s.vector(), direction: s.vector(), product: s.vector(),
	}
	for i := range m.warps {
		m.warps[i] = make(spline.Rows, len(s.Grid))
	}
	for range loop.Threads() {
		m.scratch = append(m.scratch, [3][]float64{s.vector(), s.vector(), s.vector()})
	}
	m.Reshape()
	return m
}

// Reshape brings Shape in line with Target.
func (m *Means) Reshape() { m.Local.Interpolate(m.Target, &m.Shape) }

// SetWarp sets a curve's inverse warp, given on the grid.
func (m *Means) SetWarp(curve int, inverse []float64) { m.Local.Rows(inverse, m.warps[curve]) }

// Mean sets out to a curve's mean.
func (m *Means) Mean(curve int, out []float64) {
	m.warps[curve].Apply(m.Shifts[curve], m.Scales[curve], m.Target, out)
}

// Regress fills in every curve's regression on the target.
func (m *Means) Regress(out []model.Regression) {
	m.loop.Each(func(thread, i int) {
		shape := m.scratch[thread][0]
		x := m.scratch[thread][1]
		score := m.scratch[thread][2]
		r := &out[i]
		clear(shape)
		m.Energy(i, shape, x, score)
		m.warps[i].Apply(0, 1, m.Target, shape)
		r.Shift = floats.Sum(score)
		r.Scale = floats.Dot(score, shape)
		copy(x, shape)
		m.applyPrecision(i, x, score)
		r.Cross = floats.Sum(score)
		r.ScaleScale = max(floats.Dot(score, shape), 0)
		// Q1 is η_X times the weights, and K = WS⁻¹Q spares a cancellation.
		floats.ScaleTo(x, m.Eta, m.Weights)
		k := m.curves[i].design
		m.systems[k].Solve(x)
		clear(score)
		m.designs[k].addGram(m.Noise, x, score)
		r.ShiftShift = max(floats.Sum(score), 0)
	})
}

// UpdateTarget moves f to its conditional mean under a prior precision or, given
// a random source, to a draw. A draw perturbs the right-hand side by a vector
// whose covariance is f's precision, P = Σ_f⁻¹ + Σz1²·B'KB, and needs a loop of
// one thread (Papandreou and Yuille, Gaussian sampling by local perturbations, NIPS 2010).
func (m *Means) UpdateTarget(prior warp.Precision, rng *rand.Rand) {
	m.loop.Sum(m.remainder, func(thread, i int, sum []float64) {
		mean := m.scratch[thread][0]
		residual := m.scratch[thread][1]
		score := m.scratch[thread][2]
		m.Mean(i, mean)
		m.Energy(i, mean, residual, score)
		if rng != nil {
			m.perturb(rng, i, residual, score)
		}
		m.warps[i].AddTransposed(m.Scales[i], score, sum)
	})
	m.Penalty.Apply(prior.Polynomial, prior.Rough, m.Target, m.product)
	floats.Sub(m.remainder, m.product)
	// r'P⁻¹r is the squared error in posterior standard deviations, summed over f.
	tolerance := 1e-2
	if rng != nil {
		m.Penalty.Perturb(rng, prior.Polynomial, prior.Rough, m.remainder)
		tolerance = 1e-4
	}
	if m.pool(prior) {
		m.solve(prior, tolerance)
	}
}

// solve adds P⁻¹·remainder to f, by preconditioned conjugate gradients. P is dense,
// but a product with it takes one banded solve for each curve. See Nocedal and Wright,
// Numerical Optimization, 2nd edition, algorithm 5.3.
func (m *Means) solve(prior warp.Precision, tolerance float64) {
	const maxIterations = 200 // ten are usual
	clear(m.direction)
	previous := 1.0
	for range maxIterations {
		m.precondition()
		size := floats.Dot(m.remainder, m.preconditioned)
		if !(size > tolerance) {
			return
		}
		floats.AddScaledTo(m.direction, m.preconditioned, size/previous, m.direction)
		previous = size
		m.loop.Sum(m.product, func(thread, i int, sum []float64) {
			x, product := m.scratch[thread][0], m.scratch[thread][1]
			m.warps[i].Apply(0, m.Scales[i], m.direction, x)
			m.applyPrecision(i, x, product)
			m.warps[i].AddTransposed(m.Scales[i], product, sum)
		})
		m.Penalty.Apply(prior.Polynomial, prior.Rough, m.direction, m.preconditioned)
		floats.Add(m.product, m.preconditioned)
		curvature := floats.Dot(m.direction, m.product)
		if !(curvature > 0) {
			return
		}
		floats.AddScaled(m.Target, size/curvature, m.direction)
		floats.AddScaled(m.remainder, -size/curvature, m.product)
	}
}

// pooled approximates P⁻¹ by what it would be if no curve were warped:
//
//	(Σ_f⁻¹ + s·Q)⁻¹ + share·(Σ_f⁻¹ + Σz1²·W/share)⁻¹,   s = Σz1²,   share = sλ_X/(λ_f + sλ_X).
//
// The first term is the spread that the residuals leave, and the second the noise's.
type pooled struct {
	residuals, noise *band.System
	share            float64
	gram             [][band.Width + 1]float64 // Σz1²·B'A'AB, lumped onto its diagonal
}

// pool builds and factors the two systems, and reports whether floating point bore it.
func (m *Means) pool(prior warp.Precision) bool {
	p := &m.pooled
	s := floats.Dot(m.Scales, m.Scales)
	p.share = s * m.Lambda / (prior.Rough + s*m.Lambda)
	m.loop.Sum(m.product, func(thread, i int, sum []float64) {
		counts := m.scratch[thread][0]
		for j, row := range m.designs[m.curves[i].design].gram {
			counts[j] = row[0]
		}
		m.warps[i].AddTransposed(m.Scales[i]*m.Scales[i], counts, sum)
	})
	for j, count := range m.product {
		p.gram[j][0] = max(count, 0)
	}
	m.assemble(p.residuals, Precisions{Eta: s * m.Eta, Lambda: prior.Rough + s*m.Lambda}, nil)
	m.assemble(p.noise, Precisions{Noise: m.Noise / p.share, Lambda: prior.Rough}, p.gram)
	root := math.Sqrt(prior.Polynomial)
	for j := range m.Grid {
		row := [band.Rank]float64{root * m.Penalty.Moments[0][j], root * m.Penalty.Moments[1][j]}
		p.residuals.LowRank[j], p.noise.LowRank[j] = row, row
	}
	return p.residuals.FactorDamped() && p.noise.FactorDamped()
}

// precondition sets preconditioned to the pooled P⁻¹ times remainder.
func (m *Means) precondition() {
	p := &m.pooled
	copy(m.preconditioned, m.remainder)
	p.residuals.Solve(m.preconditioned)
	copy(m.product, m.remainder)
	p.noise.Solve(m.product)
	floats.AddScaled(m.preconditioned, p.share, m.product)
}
