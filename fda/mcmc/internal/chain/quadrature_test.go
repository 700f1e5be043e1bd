package chain

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/internal/densetest"
	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/fda/mcmc/internal/mcmctest"
)

// moments adds up statistics under an unnormalised density.
type moments struct {
	sums  map[string]float64
	total float64
}

func (m *moments) add(weight float64, at mcmctest.Series) {
	m.total += weight
	for name, values := range at {
		m.sums[name] += weight * values[0]
	}
}

func (m *moments) estimate(name string) (mean, standardError float64) {
	return m.sums[name] / m.total, 0
}

func recordWarp(s mcmctest.Series, h []float64) mcmctest.Series {
	s.Add("h1", h[1])
	s.Add("h2", h[2])
	s.Add("log rise", math.Log(h[2]-h[1]))
	return s
}

// integrateWarp integrates over base functions that meet the end condition: two
// free values, less a constant. So it needs no Jacobian, and can check the sampler's.
func (m tiny) integrateWarp(mean []float64) *moments {
	const reach, step = 4.0, 0.04
	data := densetest.Combine(m.GammaR, m.p1, m.GammaR, m.p2)
	base := densetest.Combine(m.Bases[0].Polynomial, m.b1, m.Bases[0].Rough, m.b2)
	integral := &moments{sums: map[string]float64{}}
	for a := -reach; a < reach; a += step {
		for b := -reach; b < reach; b += step {
			w, h := []float64{a, 0, b}, make([]float64, 4)
			for j := range w {
				h[j+1] = h[j] + m.widths[j]*math.Exp(w[j])
			}
			floats.AddConst(-math.Log(h[3]), w)
			floats.Scale(1/h[3], h)
			residual := m.Splines[0].At(h)
			floats.Sub(residual, mean)
			integral.add(math.Exp(-(form(data, residual)+form(base, w))/2), recordWarp(mcmctest.Series{}, h))
		}
	}
	return integral
}

func TestWarpStepMatchesQuadrature(t *testing.T) {
	grid, target := []float64{0, 0.3, 0.55, 1}, []float64{0, 0.9, 0.2, 0.5}
	m := newTiny(grid, 1, 1)
	m.Bases[0].Polynomial, m.Bases[0].Rough = 3, 0.005
	m.Splines = []*spline.Cubic{spline.New(spline.Uniform(5), []float64{0.1, 0.6, 1, 0.1, 0.4})}
	truth := m.integrateWarp(target)
	for _, test := range []struct {
		name     string
		stepSize float64
		right    bool
	}{{"right", 0.25, true}, {"with many second tries", 1.2, true}, {"without the Jacobian", 0.25, false}} {
		t.Run(test.name, func(t *testing.T) {
			c, err := Start(m.Model, Parameters{Warps: [][]float64{grid}, Target: target, Shifts: []float64{0}, Scales: []float64{1}}, 0, rand.NewPCG(1, 1))
			if err != nil {
				t.Fatal(err)
			}
			c.state.Tuning.StepSizes[0] = test.stepSize
			if !test.right {
				c.steps = withoutJacobian{c.steps}
			}
			drawn := mcmctest.Series{}
			for range 60_000 {
				c.moveWarps(0)
				recordWarp(drawn, c.Parameters().Warps[0])
			}
			name, z := drawn.WorstZ(truth.estimate)
			mcmctest.Judge(t, test.right, name, z)
		})
	}
}

// A flat prior cannot be simulated, so Geweke's test does not reach it.
func TestFlatPriorOnStandardDeviationMatchesQuadrature(t *testing.T) {
	const precision = 25
	observed := []float64{0.3, -0.2, 0.1, 0.5, -0.4, 0, 0.2, -0.1} // each z1 − 1, with that precision
	e := effects{
		Model:      &Model{Priors: model.Priors{Variance: model.Gamma{Shape: -0.5}}},
		Parameters: &Parameters{Shifts: make([]float64, len(observed)), Scales: make([]float64, len(observed)), ScalePrecision: 1},
		rng:        rand.New(rand.NewPCG(2, 2)),
	}
	for _, y := range observed {
		e.regressions = append(e.regressions, model.Regression{ScaleScale: precision, Scale: precision * (1 + y)})
	}
	truth, drawn := &moments{sums: map[string]float64{}}, mcmctest.Series{}
	for sd := 0.001; sd < 20; sd += 0.002 {
		at, variance := mcmctest.Series{}, sd*sd+1.0/precision
		at.Add("sd", sd)
		truth.add(math.Pow(variance, -float64(len(observed))/2)*math.Exp(-floats.Dot(observed, observed)/variance/2), at)
	}
	for range 50_000 {
		e.drawScales()
		drawn.Add("sd", 1/math.Sqrt(e.ScalePrecision))
	}
	name, z := drawn.WorstZ(truth.estimate)
	mcmctest.Judge(t, true, name, z)
}
