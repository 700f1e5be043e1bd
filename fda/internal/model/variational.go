package model

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/internal/parallel"
	"github.com/warpline/warpline/fda/internal/warp"
)

// Gamma is a gamma distribution of a precision, which is also the inverse gamma
// distribution of the variance.
type Gamma struct{ Shape, Rate float64 }

// Mean returns the expected precision.
func (g Gamma) Mean() float64 { return g.Shape / g.Rate }

// Given returns the posterior after normal terms with that sum of squares.
func (g Gamma) Given(terms int, squares float64) Gamma {
	return Gamma{g.Shape + float64(terms)/2, g.Rate + squares/2}
}

// Priors are the paper's IG(a, b) on variances and G(c, d) on smoothing parameters.
type Priors struct{ Variance, Smoothing Gamma }

// Variational is the state of adapted variational Bayes: point estimates of the
// warps, and a distribution q for each other parameter (appendix B.1).
type Variational struct {
	*Problem
	Priors Priors
	// GammaR is the precision of the residuals, and Base that of each curve's
	// base function relative to GammaR.
	GammaR float64
	Base   []warp.Precision

	Curves          []warp.Curve
	Target          []float64      // the mean of q(f)
	TargetPrecision warp.Precision // and its precision
	Shifts, Scales  []float64      // the means of q(z0) and q(z1)
	// ShiftVariance is q(z0)'s variance in each of the N − 1 directions that sum
	// to zero, and ScaleVariance is each q(z1)'s.
	ShiftVariance, ScaleVariance   float64
	ShiftPrecision, ScalePrecision Gamma // q(1/σ²_z0) and q(1/σ²_z1)
	Eta, Lambda                    Gamma // q(η_f) and q(λ_f)
	// Misfits and Roughness hold each curve's r'Σ⁻¹r at the means, and its w'Pw
	// for P = Base, as of the last Measure.
	Misfits, Roughness []float64
	// blank marks the curves whose warps are held at the identity.
	blank []bool

	loop               *parallel.Loop
	solvers            []*warp.Solver
	scratch            [][]float64 // a vector for each thread
	weightedTarget     []float64   // Σ⁻¹f
	meanWarp, centring []float64
	overlaps           []float64 // each curve's f'Σ⁻¹X(h)
}

// NewVariational starts from the given warps, with every other parameter at
// the value that the data suggest under a vague prior.
func NewVariational(loop *parallel.Loop, p *Problem, priors Priors, gammaR float64, base []warp.Precision, start func(curve int) []float64) *Variational {
	n := len(p.Splines)
	points := len(p.Grid)
	vector := func(n int) []float64 { return make([]float64, n) }
	unit := Gamma{1, 1}
	v := &Variational{
		Problem: p, Priors: priors, GammaR: gammaR, Base: base,
		Curves: make([]warp.Curve, n), Target: vector(points), Shifts: vector(n), Scales: vector(n),
		ShiftPrecision: unit, ScalePrecision: unit, Eta: unit, Lambda: unit,
		Misfits: vector(n), Roughness: vector(n), blank: make([]bool, n),
		loop: loop, weightedTarget: vector(points), meanWarp: vector(points), centring: vector(points), overlaps: vector(n),
	}
	floats.AddConst(1, v.Scales)
	for range loop.Threads() {
		v.solvers = append(v.solvers, p.NewSolver())
		v.scratch = append(v.scratch, vector(points))
	}
	loop.Each(func(_, i int) { v.Curves[i] = p.NewCurve(p.Splines[i], start(i)) })
	return v
}

// mean returns z0 + z1·f for a curve, in the thread's scratch vector.
func (v *Variational) mean(thread, i int) []float64 {
	mean := v.scratch[thread]
	shift := v.Shifts[i]
	scale := v.Scales[i]
	for j, f := range v.Target {
		mean[j] = shift + scale*f
	}
	return mean
}

// UpdateWarps is the paper's step 2: up to that many Gauss-Newton steps for each
// curve, with the warp penalty multiplied by stiffness. A curve stops early once
// a step gains less than a twentieth of its energy, since f is about to move.
func (v *Variational) UpdateWarps(steps int, stiffness float64) {
	v.loop.Each(func(thread, i int) {
		if v.blank[i] {
			return
		}
		mean := v.mean(thread, i)
		weights := warp.Weights{Data: warp.Unit, Base: v.Base[i].Times(stiffness)}
		for range steps {
			before, after := v.solvers[thread].Step(&v.Curves[i], mean, weights)
			if after >= 0.95*before {
				break
			}
		}
	})
}

// UpdateConjugate is the paper's step 3: it updates every q in turn.
func (v *Variational) UpdateConjugate() { v.updateConjugate(func(int, int) {}) }

// updateConjugate first calls move on each curve. That shares the pass which sums
// them: in a large sample, a pass costs more in cache misses than in arithmetic.
func (v *Variational) updateConjugate(move func(thread, curve int)) {
	v.loop.Sum(v.Target, func(thread, i int, sum []float64) {
		move(thread, i)
		floats.AddScaled(sum, v.Scales[i], v.Curves[i].Registered)
	})
	v.updateTarget()
	v.updateShiftsAndScales()
	n := len(v.Curves)
	k := v.Data.Order
	polynomial, rough := v.targetForms()
	shifts, scales := v.effectSquares()
	v.Eta = v.Priors.Smoothing.Given(k, polynomial)
	v.Lambda = v.Priors.Smoothing.Given(len(v.Grid)-k, rough)
	v.ShiftPrecision = v.Priors.Variance.Given(n-1, shifts)
	v.ScalePrecision = v.Priors.Variance.Given(n, scales)
}

// updateTarget starts from Σz1·X(h) in Target. It uses that q(f)'s precision,
// γ_R·ΣE[z1²]·Σ⁻¹ + η_f·P1⁻ + λ_f·P2⁻, is one scalar on the polynomial part and another
// on the rest.
func (v *Variational) updateTarget() {
	floats.AddConst(-floats.Dot(v.Scales, v.Shifts), v.Target)
	fromData := v.GammaR * v.scaleSquares()
	v.TargetPrecision = warp.Precision{Polynomial: fromData + v.Eta.Mean(), Rough: fromData + v.Lambda.Mean()}
	v.Data.Scale(v.GammaR/v.TargetPrecision.Polynomial, v.GammaR/v.TargetPrecision.Rough, v.Target)
}

// updateShiftsAndScales uses that 1'Σ⁻¹x is the mean of x over the interval. The
// shifts have one joint q on the plane where they sum to zero, so that no curve
// is singled out.
func (v *Variational) updateShiftsAndScales() {
	level := floats.Dot(v.Data.Moments[0], v.Target)
	v.ShiftVariance = 1 / (v.GammaR + v.ShiftPrecision.Mean())
	v.Data.Apply(1, 1, v.Target, v.weightedTarget)
	v.loop.Each(func(_, i int) {
		v.Shifts[i] = v.ShiftVariance * v.GammaR * (floats.Dot(v.Data.Moments[0], v.Curves[i].Registered) - v.Scales[i]*level)
		v.overlaps[i] = floats.Dot(v.weightedTarget, v.Curves[i].Registered)
	})
	floats.AddConst(-floats.Sum(v.Shifts)/float64(len(v.Shifts)), v.Shifts)

	polynomial, rough := v.targetForms()
	v.ScaleVariance = 1 / (v.GammaR*(polynomial+rough) + v.ScalePrecision.Mean())
	for i, overlap := range v.overlaps {
		v.Scales[i] = v.ScaleVariance * (v.ScalePrecision.Mean() + v.GammaR*(overlap-v.Shifts[i]*level))
	}
}

// targetForms returns E[f'P1⁻f] and E[f'P2⁻f].
func (v *Variational) targetForms() (polynomial, rough float64) {
	polynomial, rough = v.Data.Forms(v.Target)
	k := v.Data.Order
	return polynomial + float64(k)/v.TargetPrecision.Polynomial, rough + float64(len(v.Grid)-k)/v.TargetPrecision.Rough
}

// scaleSquares returns ΣE[z1²].
func (v *Variational) scaleSquares() float64 {
	return floats.Dot(v.Scales, v.Scales) + float64(len(v.Scales))*v.ScaleVariance
}

// effectSquares returns ΣE[z0²] and ΣE[(z1 − 1)²].
func (v *Variational) effectSquares() (shifts, scales float64) {
	n := float64(len(v.Scales))
	for _, z := range v.Scales {
		scales += (z - 1) * (z - 1)
	}
	return floats.Dot(v.Shifts, v.Shifts) + (n-1)*v.ShiftVariance, scales + n*v.ScaleVariance
}

// Measure brings Misfits and Roughness up to date.
func (v *Variational) Measure() {
	v.loop.Each(func(thread, i int) {
		residual := v.mean(thread, i)
		floats.Sub(residual, v.Curves[i].Registered)
		v.Misfits[i] = warp.Unit.Form(v.Data, residual)
		v.Roughness[i] = v.Base[i].Form(v.Bases, v.Curves[i].Base)
	})
}

// The moves below fix what the data leave nearly free. Unlike the two steps,
// they may lower the bound.

// HoldBlanks holds the warp of each blank curve at the identity from now on: of
// each that, as of the last Measure, has next to nothing of the target in it. Such a
// warp only chases noise, and would move all the others through the centring.
func (v *Variational) HoldBlanks() {
	const (
		faint = 0.1 // of the scales' root mean square; empirical
		// A flat curve's misfit equals what the target explains of it; a faint copy
		// of the target has far less.
		unexplained = 0.5
	)
	typical := floats.Norm(v.Scales, 2) / math.Sqrt(float64(len(v.Scales)))
	size := warp.Unit.Form(v.Data, v.Target)
	for i, z := range v.Scales {
		if !v.blank[i] && math.Abs(z) < faint*typical && v.Misfits[i] >= unexplained*z*z*size {
			v.blank[i] = true
			copy(v.Curves[i].Warp, v.Grid)
			v.Refresh(&v.Curves[i])
		}
	}
}

// CentreAndUpdate changes registered time so that the warps average to the identity,
// and then takes step 3.
func (v *Variational) CentreAndUpdate() {
	v.loop.Sum(v.meanWarp, func(_, i int, sum []float64) {
		if !v.blank[i] {
			floats.AddScaled(sum, v.Lengths[i], v.Curves[i].Warp)
		}
	})
	if v.meanWarp[len(v.Grid)-1] == 0 { // every curve is blank, or the loop was cancelled
		copy(v.meanWarp, v.Grid)
	}
	warp.Line(v.meanWarp).Normalise()
	warp.Line(v.meanWarp).Centring(v.Grid, v.Grid, v.centring)
	v.updateConjugate(func(thread, i int) {
		if c := &v.Curves[i]; !v.blank[i] {
			warp.Line(c.Warp).Compose(v.Grid, v.centring, v.scratch[thread])
			copy(c.Warp, v.scratch[thread])
			warp.Line(c.Warp).KeepRising(v.Grid)
			v.Refresh(c)
		}
	})
}

// MinMeanScale is the least mean of z1 that is divided out. Curves of opposite sign
// leave the mean near zero, and the target would then vanish. The value is empirical.
const MinMeanScale = 0.1

// Rescale trades the size of f against z1, so that z1 has mean 1.
func (v *Variational) Rescale() {
	mean := floats.Sum(v.Scales) / float64(len(v.Scales))
	if mean < MinMeanScale {
		return
	}
	floats.Scale(1/mean, v.Scales)
	floats.Scale(mean, v.Target)
	v.ScaleVariance /= mean * mean
	v.TargetPrecision = v.TargetPrecision.Times(1 / (mean * mean))
}

// Calibrate sets γ_R to Np/Σr'Σ⁻¹r, the precision that the measured residuals
// have. The warp penalties follow it, so the warp step is unchanged.
func (v *Variational) Calibrate() {
	const maxGammaR = 1e12 // identical curves have no residual
	v.GammaR = math.Min(float64(len(v.Curves)*len(v.Grid))/floats.Sum(v.Misfits), maxGammaR)
}
