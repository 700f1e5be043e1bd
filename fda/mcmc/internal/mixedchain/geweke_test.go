package mixedchain

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/warpline/warpline/fda/internal/densetest"
	"github.com/warpline/warpline/fda/internal/mixed"
	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/fda/mcmc/internal/mcmctest"
)

// tiny is a model of three noisy curves, with proper priors about as narrow as the data's say.
type tiny struct {
	*Model
	t      *testing.T
	rng    *rand.Rand
	times  []float64
	curves []mixed.Curve
	noise  *distmv.Normal // wiggles included, from the formula of S
}

const targetSD = 0.8

func newTiny(t *testing.T) *tiny {
	m := &tiny{t: t, rng: rand.New(rand.NewPCG(1, 2)), times: spline.Uniform(7)}
	for range 3 {
		y := make([]float64, len(m.times))
		for j, at := range m.times {
			y[j] = math.Sin(5*at) + 0.7*m.rng.NormFloat64()
		}
		m.curves = append(m.curves, mixed.Curve{Channels: []mixed.Series{{T: m.times, Y: y}}})
	}
	fit, err := mixed.Estimate(t.Context(), m.curves, mixed.Options{})
	if err != nil {
		t.Fatal(err)
	}
	fit.Channels[0].Envelope = nil
	joint := m.newJoint(&fit.Model)
	if m.Model, err = NewModel(t.Context(), joint, fit.CurveEffects()); err != nil {
		t.Fatal(err)
	}
	// Any modes must leave the sampler right. These are unlike, and both are often chosen.
	evaluator := joint.NewEvaluator()
	for i, modes := range m.modes {
		other := modes[0]
		other.quadratic = evaluator.Linearise(i, other.departures, joint.Coefficients, nil)
		floats.Scale(0.2, other.quadratic.Gram)
		floats.Scale(0.2, other.quadratic.Coupling)
		floats.Scale(0.5, other.quadratic.Score)
		other.logWeight--
		m.modes[i] = []mode{modes[0], other}
	}
	p, spread := fit.Channels[0].Residual, fit.Channels[0].Spread
	covariance := mat.NewSymDense(len(m.times), nil)
	for j, a := range m.times {
		for k, b := range m.times {
			x := p.Rate * math.Abs(a-b)
			covariance.SetSym(j, k, (p.Smooth*(1+x+x*x/3)+p.Rough)*math.Exp(-x))
		}
	}
	for j := range m.times {
		covariance.SetSym(j, j, covariance.At(j, j)+p.Noise)
	}
	covariance.ScaleSym(spread*spread, covariance)
	m.noise, _ = distmv.NewNormal(make([]float64, len(m.times)), covariance, m.rng)
	return m
}

func (m *tiny) newJoint(estimates *mixed.Model) *mixed.Joint {
	joint, err := mixed.NewJoint(estimates, m.curves, false)
	if err != nil {
		m.t.Fatal(err)
	}
	clear(joint.Precision)
	for j := range joint.Coefficients {
		joint.Precision[j*len(joint.Coefficients)+j] = 1 / (targetSD * targetSD)
	}
	for a := range joint.Sizes {
		joint.Sizes[a].Scale = 0.3
	}
	return joint
}

// drawPrior takes the anchor as an observation of the warps' sum with the error M⁻¹,
// and conditions independent effects on it by dense algebra.
func (m *tiny) drawPrior() (p Parameters) {
	for range m.Joint.Coefficients {
		p.Coefficients = append(p.Coefficients, targetSD*m.rng.NormFloat64())
	}
	for _, size := range m.Joint.Sizes {
		p.Sizes = append(p.Sizes, size.Scale*math.Abs(m.rng.NormFloat64()))
	}
	sds := m.sds(p.Sizes)
	p.Departures = matrix(len(m.curves), len(sds))
	for _, e := range p.Departures {
		for k, sd := range sds {
			e[k] = sd * m.rng.NormFloat64()
		}
	}
	w := len(m.anchor.centre)
	covariance := densetest.Inverse(m.t, mat.NewDense(w, w, m.anchor.quadratic.Gram))
	errors, _ := distmv.NewNormal(m.anchor.gap(p.Departures), mat.NewSymDense(w, covariance.RawMatrix().Data), m.rng)
	gap := errors.Rand(nil)
	for k := range w {
		covariance.Set(k, k, covariance.At(k, k)+float64(len(m.curves))*sds[k]*sds[k])
	}
	for k, value := range densetest.Times(densetest.Inverse(m.t, covariance), gap) {
		for _, e := range p.Departures {
			e[k] -= sds[k] * sds[k] * value
		}
	}
	return p
}

// drawData replaces the curves by draws from the model at a point.
func (m *tiny) drawData(p Parameters) {
	evaluator := m.Joint.NewEvaluator()
	evaluator.SetTargets(p.Coefficients)
	means := make([]float64, len(m.curves)*len(m.times))
	evaluator.NewSmoother(0, m.times).Draw(m.rng, p.Departures, mixed.Residual{Wiggles: 1e-9, Noise: 1}, means)
	for i, c := range m.curves {
		floats.AddTo(c.Channels[0].Y, means[i*len(m.times):][:len(m.times)], m.noise.Rand(nil))
	}
	m.Joint = m.newJoint(m.Joint.Model())
}

func (m *tiny) record(s mcmctest.Series, p Parameters) {
	sds := m.sds(p.Sizes)
	for a, size := range m.Joint.Sizes {
		s.Add(fmt.Sprint("size ", a), p.Sizes[a])
		s.Add(fmt.Sprint("effect ", size.First), p.Departures[0][size.First])
		s.Add(fmt.Sprint("scaled effect ", size.End-1), p.Departures[2][size.End-1]/sds[size.End-1])
	}
	s.Add("first coefficient", p.Coefficients[0])
	s.Add("bend of the target", p.Coefficients[2]-2*p.Coefficients[3]+p.Coefficients[4])
	s.Add("common warp", m.anchor.gap(p.Departures)[0])
	s.Add("prior energy", priorEnergy(p.Departures[1], sds))
}

// withoutDeterminants carries the effects to other sizes as if that map kept volumes.
func withoutDeterminants(c *Chain) {
	for a := range c.state.Parameters.Sizes {
		sizes, logRatio := c.proposeSize(a)
		for i := range c.normals {
			logRatio -= c.normals[i].factor.LogDet() - c.trial.normals[i].factor.LogDet()
		}
		if c.accepts(logRatio) {
			c.acceptSizes(sizes)
		}
	}
}

// Geweke's joint test ("Getting it right", JASA 99, 2004): alternating a right sampler
// with fresh data from the model leaves the parameters at their prior, and the
// misfit at the half of a χ².
func TestTheSamplerPassesGeweke(t *testing.T) {
	const warmup = 100
	for name, test := range map[string]struct {
		iterations int
		mistake    func(*Chain)
	}{"right": {4000, nil}, "without determinants": {1000, withoutDeterminants}} {
		t.Run(name, func(t *testing.T) {
			if testing.Short() {
				if test.iterations /= 10; test.mistake != nil {
					t.Skip("so few draws would not show the mistake")
				}
			}
			m := newTiny(t)
			state := Start(m.Model, warmup, rand.NewPCG(3, 4)).State()
			state.Parameters = m.drawPrior()
			drawn, prior := mcmctest.Series{}, mcmctest.Series{}
			for iteration := range warmup + test.iterations {
				m.drawData(state.Parameters)
				c, err := Resume(m.Model, state, warmup)
				if err == nil {
					err = c.Step()
				}
				if err != nil {
					t.Fatal(err)
				}
				for k := 0; k < 4 && test.mistake != nil; k++ {
					test.mistake(c)
				}
				if state = c.State(); iteration < warmup {
					continue
				}
				m.record(drawn, state.Parameters)
				m.record(prior, m.drawPrior())
				drawn.Add("χ²", 2*c.misfits[0])
				prior.Add("χ²", chiSquared(m.rng, len(m.times)))
			}
			worst, z := drawn.WorstZ(prior.Estimate)
			mcmctest.Judge(t, test.mistake == nil, worst, z)
		})
	}
}

func chiSquared(rng *rand.Rand, freedom int) (sum float64) {
	for range freedom {
		x := rng.NormFloat64()
		sum += x * x
	}
	return sum
}

// A wrong gradient leaves a Hamiltonian step right, and only slows it.
func TestGradientsAreThoseOfTheEnergies(t *testing.T) {
	m := newTiny(t)
	c := Start(m.Model, 0, rand.NewPCG(5, 6))
	check := func(name string, u potential, size int) {
		z, gradient := make([]float64, size), make([]float64, size)
		for k := range z {
			z[k] = m.rng.NormFloat64()
		}
		u.gradient(z, gradient)
		for k, want := range fd.Gradient(nil, u.energy, slices.Clone(z), &fd.Settings{Formula: fd.Central}) {
			if math.Abs(gradient[k]-want) > 1e-5*(1+math.Abs(want)) {
				t.Errorf("%s: derivative %d is %v, want %v", name, k, gradient[k], want)
			}
		}
	}
	c.eachCurve(func(int) { check("curve", &c.curve, len(c.sds)) })
	c.standardiseAll()
	check("target", c.newTargetPotential(), len(m.Joint.Coefficients))
}
