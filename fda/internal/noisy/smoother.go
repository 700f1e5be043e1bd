package noisy

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/internal/band"
)

// Precisions are 1/σ², η_X and λ_X. R's prior precision is Q = η_X·M + λ_X·P2⁻,
// where x'Mx is the squared L² norm.
//
// The paper has P1⁻ in M's place. Then a λ_X that allows for a peak of another
// height also expects huge slow swings, and since there are none, the likelihood
// prefers to call the peak noise.
type Precisions struct{ Noise, Eta, Lambda float64 }

// Smoother integrates R out at fixed precisions. With W = A'A/σ², R's posterior
// precision is S = Q + W, and what the data then say of a curve's mean
// m = z0 + z1·f(g) has precision K = W − WS⁻¹W.
type Smoother struct {
	*Data
	Precisions
	prior   *band.System   // Q
	systems []*band.System // S for each design
}

// NewSmoother returns a smoother, which is of use once it is factored.
func (d *Data) NewSmoother() *Smoother {
	s := &Smoother{Data: d, prior: band.New(len(d.Grid))}
	for range d.designs {
		s.systems = append(s.systems, band.New(len(d.Grid)))
	}
	return s
}

// Factor sets the precisions, and reports whether floating point can bear them.
func (s *Smoother) Factor(p Precisions) bool {
	s.Precisions = p
	for k, a := range s.designs {
		s.assemble(s.systems[k], p, a.gram)
		if !s.systems[k].FactorDamped() {
			return false
		}
	}
	s.assemble(s.prior, p, nil)
	return s.prior.FactorDamped()
}

// assemble sets a system's band to Q, plus gram/σ² if there is one.
func (d *Data) assemble(system *band.System, p Precisions, gram [][band.Width + 1]float64) {
	for j := range system.Band {
		system.Band[j] = d.row(p, gram, j)
	}
}

// row returns row j of that band.
func (d *Data) row(p Precisions, gram [][band.Width + 1]float64, j int) [band.Width + 1]float64 {
	rough := &d.Penalty.Band[j]
	row := [band.Width + 1]float64{p.Eta*d.Weights[j] + p.Lambda*rough[0], p.Lambda * rough[1], p.Lambda * rough[2]}
	if gram != nil {
		for k, entry := range &gram[j] {
			row[k] += p.Noise * entry
		}
	}
	return row
}

// Energy returns a curve's negative log likelihood at a mean, less the terms that
// depend on the precisions alone. It sets residual to R's posterior mean, and
// score to the energy's gradient with its sign reversed.
func (s *Smoother) Energy(curve int, mean, residual, score []float64) float64 {
	squares := s.misfit(curve, mean, score)
	floats.Scale(s.Noise, score)
	copy(residual, score)
	k := s.curves[curve].design
	s.systems[k].Solve(residual)
	energy := (s.Noise*squares - floats.Dot(score, residual)) / 2
	s.designs[k].addGram(-s.Noise, residual, score)
	return energy
}

// LogNormaliser returns the terms of the log likelihood that Energy leaves out.
func (s *Smoother) LogNormaliser() float64 {
	prior := s.prior.LogDet()
	sum := float64(s.values) * math.Log(s.Noise)
	for k, a := range s.designs {
		sum += float64(a.curves) * (prior - s.systems[k].LogDet())
	}
	return sum / 2
}

// applyPrecision sets out to Kx, and overwrites x.
func (s *Smoother) applyPrecision(curve int, x, out []float64) {
	k := s.curves[curve].design
	clear(out)
	s.designs[k].addGram(s.Noise, x, out)
	copy(x, out)
	s.systems[k].Solve(x)
	s.designs[k].addGram(-s.Noise, x, out)
}

// perturb adds to sum a normal vector of covariance K. That is a − WS⁻¹(a + c),
// where a has covariance W and c has Q.
func (s *Smoother) perturb(rng *rand.Rand, curve int, scratch, sum []float64) {
	k := s.curves[curve].design
	s.prior.Draw(rng, scratch)
	floats.Sub(sum, scratch)
	s.designs[k].perturb(rng, s.Noise, scratch) // now a + c
	floats.Add(sum, scratch)
	s.systems[k].Solve(scratch)
	s.designs[k].addGram(-s.Noise, scratch, sum)
}

// DrawResidual fills x with a draw of R less its posterior mean.
func (s *Smoother) DrawResidual(rng *rand.Rand, curve int, x []float64) {
	system := s.systems[s.curves[curve].design]
	system.Draw(rng, x)
	system.Solve(x)
}

// freedom counts the directions that the data determine rather than the prior,
// split by which of the prior's two precisions would otherwise hold them.
type freedom struct{ eta, lambda float64 }

func (f freedom) total() float64 { return f.eta + f.lambda }

// freedom returns R's, summed over the curves: tr(S⁻¹W) in all, of which η_X has
// η_X·tr((Q⁻¹ − S⁻¹)M).
func (s *Smoother) freedom() freedom {
	inverse := make([][band.Width + 1]float64, len(s.Grid))
	variance := func(system *band.System) (sum float64) {
		system.InverseBand(inverse)
		for j, weight := range s.Weights {
			sum += weight * inverse[j][0]
		}
		return sum
	}
	before := variance(s.prior)
	var eta, total float64
	for k, a := range s.designs {
		eta += float64(a.curves) * s.Eta * (before - variance(s.systems[k]))
		total += float64(a.curves) * s.Noise * traceOfProduct(a.gram, inverse)
	}
	return freedom{max(eta, 0), max(total-eta, 0)}
}

// traceOfProduct returns tr(AB) for a symmetric banded A and a symmetric B.
func traceOfProduct(a, b [][band.Width + 1]float64) float64 {
	trace := 0.0
	for j := range a {
		trace += a[j][0]*b[j][0] + 2*(a[j][1]*b[j][1]+a[j][2]*b[j][2]+a[j][3]*b[j][3])
	}
	return trace
}
