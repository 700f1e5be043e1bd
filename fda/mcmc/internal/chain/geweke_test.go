package chain

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/densetest"
	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/noisy"
	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/fda/mcmc/internal/mcmctest"
	"github.com/warpline/warpline/internal/testkit"
)

// Geweke's joint test (2004): alternating a right sampler with fresh data from the
// model leaves the parameters at their prior, which is simulated here directly.

func gewekeIterations() int {
	if testing.Short() {
		return 8000
	}
	return 20_000
}

func recordShared(s mcmctest.Series, p *Parameters) {
	s.Add("f[0]", p.Target[0])
	s.Add("f[2]", p.Target[2])
	s.Add("bend of f", p.Target[1]-2*p.Target[2]+p.Target[3])
	s.Add("z0", p.Shifts[0])
	s.Add("last z0", p.Shifts[len(p.Shifts)-1])
	s.Add("z1", p.Scales[0])
	s.Add("z1·z1", p.Scales[1]*p.Scales[2])
	s.Add("1/σ²_z0", p.ShiftPrecision)
	s.Add("1/σ²_z1", p.ScalePrecision)
	s.Add("η_f", p.TargetPrior.Polynomial)
	s.Add("λ_f", p.TargetPrior.Rough)
}

// misprinted draws σ²_z1 as the paper prints it, from z1² where (z1 − 1)² belongs.
type misprinted struct{ *plainSteps }

func (s misprinted) updateRest(strides []float64, gain float64) {
	s.plainSteps.updateRest(strides, gain)
	s.ScalePrecision = s.drawGamma(s.Priors.Variance.Given(len(s.Scales), floats.Dot(s.Scales, s.Scales)))
}

func TestConjugateStepsPassGeweke(t *testing.T) {
	for _, test := range []struct {
		name      string
		order     int
		dirichlet float64
		right     bool
	}{{"order 1", 1, 0, true}, {"order 2", 2, 0, true}, {"Dirichlet", 1, 3, true}, {"misprinted", 1, 0, false}} {
		t.Run(test.name, func(t *testing.T) {
			rng, grid := rand.New(rand.NewPCG(3, 3)), []float64{0, 0.2, 0.5, 0.7, 1}
			m := newTiny(grid, 3, test.order)
			m.Dirichlet, m.GammaR, m.Splines = test.dirichlet, 0.7, slices.Repeat([]*spline.Cubic{spline.New(grid, grid)}, 3)
			p := m.drawPrior(rng)
			plain := newPlainSteps(effects{Model: m.Model, Parameters: &p, rng: rng, regressions: make([]model.Regression, 3)})
			var sampler steps = plain
			if !test.right {
				sampler = misprinted{plain}
			}
			prior, drawn, residuals := mcmctest.Series{}, mcmctest.Series{}, densetest.Combine(m.GammaR, m.p1, m.GammaR, m.p2)
			for range gewekeIterations() {
				for i, c := range plain.warps {
					floats.AddScaledTo(c.Registered, drawNormal(rng, residuals), p.Scales[i], p.Target)
					floats.AddConst(p.Shifts[i], c.Registered)
				}
				sampler.updateRest(nil, 0)
				recordShared(drawn, &p)
				direct := m.drawPrior(rng)
				recordShared(prior, &direct)
			}
			name, z := drawn.WorstZ(prior.Estimate)
			mcmctest.Judge(t, test.right, name, z)
		})
	}
}

// drawWarp draws a base function's shape from its normal prior, and sets its level
// by the end condition. Rejection then gives the level its share of the prior.
func (m tiny) drawWarp(rng *rand.Rand, h []float64) {
	for {
		w := drawNormal(rng, densetest.Combine(m.Bases[0].Polynomial, m.b1, m.Bases[0].Rough, m.b2))
		for j, width := range m.widths {
			h[j+1] = h[j] + width*math.Exp(w[j])
		}
		total := h[len(w)]
		floats.Scale(1/total, h)
		h[len(w)] = 1
		if level := floats.Dot(m.widths, w) - math.Log(total); rng.Float64() < math.Exp(-m.Bases[0].Polynomial*level*level/2) {
			return
		}
	}
}

// drawNoisyPrior meets the anchor and the precisions' bounds by rejection.
func (m tiny) drawNoisyPrior(rng *rand.Rand) Parameters {
	p := m.drawPrior(rng)
	for p.Smoothing.Noise == 0 || m.Data.Bound(p.Smoothing) != p.Smoothing {
		p.Smoothing = noisy.Precisions{
			Noise: drawGamma(rng, m.Priors.Variance), Eta: drawGamma(rng, m.Priors.Smoothing), Lambda: drawGamma(rng, m.Priors.Smoothing),
		}
	}
	for {
		sum, energy := make([]float64, len(m.anchor.knots)), 0.0
		floats.Sub(sum, m.anchor.centre)
		for _, g := range p.Warps {
			m.drawWarp(rng, g)
			m.anchor.add(1, g, sum)
		}
		for k, row := range m.anchor.precision {
			energy += sum[k] * floats.Dot(row, sum) / 2
		}
		if rng.Float64() < math.Exp(-energy) {
			return p
		}
	}
}

func (m tiny) interpolate(values, times []float64) []float64 {
	var c spline.Cubic
	m.Data.Local.Interpolate(values, &c)
	return c.At(times)
}

// drawCurve draws a curve X on the grid from its prior.
func (m tiny) drawCurve(rng *rand.Rand, p *Parameters, i int) []float64 {
	grid := m.Space.Grid
	norm := mat.DenseCopyOf(mat.NewDiagDense(len(grid), spline.Trapezoid(grid)))
	x := drawNormal(rng, densetest.Combine(p.Smoothing.Eta, norm, p.Smoothing.Lambda, m.p2))
	floats.AddScaled(x, p.Scales[i], m.interpolate(p.Target, p.Warps[i]))
	floats.AddConst(p.Shifts[i], x)
	return x
}

// observe replaces the model's data. One curve is whole, one has a gap, and one
// lies between the points of the grid.
func (m tiny) observe(rng *rand.Rand, p *Parameters) {
	grid := m.Space.Grid
	curves := []fda.Curve{{T: grid}, {T: slices.Delete(slices.Clone(grid), 2, 3)}, {T: []float64{0.1, 0.4, 0.6, 0.95}}}
	for i := range curves {
		c := &curves[i]
		c.Y = m.interpolate(m.drawCurve(rng, p, i), c.T)
		floats.AddScaled(c.Y, 1/math.Sqrt(p.Smoothing.Noise), testkit.Normals(rng, len(c.T)))
	}
	m.Data = noisy.NewData(curves, grid)
}

func (m tiny) recordNoisy(s mcmctest.Series, p *Parameters, lastCurve []float64) {
	recordShared(s, p)
	s.Add("1/σ²", p.Smoothing.Noise)
	s.Add("η_X", p.Smoothing.Eta)
	s.Add("λ_X", p.Smoothing.Lambda)
	for i, name := range []string{"whole", "gap", "between"} {
		s.Add("g of "+name, p.Warps[i][2]-0.5)
		s.Add("w of "+name, math.Log((p.Warps[i][2]-p.Warps[i][1])/m.widths[1]))
	}
	s.Add("sum of g", p.Warps[0][1]+p.Warps[1][1]+p.Warps[2][1]-0.6)
	s.Add("R", lastCurve[2]-p.Shifts[2]-p.Scales[2]*m.interpolate(p.Target, p.Warps[2])[2])
}

func TestNoisySamplerPassesGeweke(t *testing.T) {
	for name, right := range map[string]bool{"right": true, "without the Jacobian": false} {
		t.Run(name, func(t *testing.T) {
			rng, grid := rand.New(rand.NewPCG(4, 4)), []float64{0, 0.2, 0.5, 0.7, 1}
			m := newTiny(grid, 3, 2)
			m.Data = noisy.NewData(slices.Repeat([]fda.Curve{{T: grid, Y: grid}}, 3), grid)
			start := m.drawNoisyPrior(rng)
			m.observe(rng, &start)
			reference := start.clone()
			reference.Warps = slices.Repeat([][]float64{grid}, 3)
			if err := m.Anchor(reference, 2); err != nil {
				t.Fatal(err)
			}
			c, err := Start(m.Model, start, 0, rand.NewPCG(5, 5))
			prior, drawn := mcmctest.Series{}, mcmctest.Series{}
			for range gewekeIterations() {
				if err != nil {
					t.Fatal(err)
				}
				if !right {
					c.steps = withoutJacobian{c.steps}
				}
				if err := c.Step(); err != nil {
					t.Fatal(err)
				}
				m.recordNoisy(drawn, c.Parameters(), c.DrawSmoothed(2))
				direct := m.drawNoisyPrior(rng)
				m.recordNoisy(prior, &direct, m.drawCurve(rng, &direct, 2))
				m.observe(rng, c.Parameters())
				c, err = Resume(m.Model, c.State(), 0)
			}
			name, z := drawn.WorstZ(prior.Estimate)
			mcmctest.Judge(t, right, name, z)
		})
	}
}
