package testkit

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/warpline/warpline/fda"
)

// Peaks describes a simulated family of three-peak curves on [0, 1].
type Peaks struct {
	Curves, Points int
	Warping        float64 // size of the warps: 0.1 is weak and 0.5 strong
	Heights        float64 // standard deviation of each peak's own height
	Noise          float64 // standard deviation of the noise
	Seed           uint64
}

// Family is a simulated sample with its truth.
type Family struct {
	Curves []fda.Curve // as observed
	Clean  []fda.Curve // before the noise
	Warps  []fda.Curve // from registered to observed time; their mean is the identity
}

// Simulate draws the family. Each warp is t + Σ a_k sin(kπt)/(kπ), k = 1 to 3.
func (p Peaks) Simulate() Family {
	rng := rand.New(rand.NewPCG(p.Seed, 1))
	t := make([]float64, p.Points)
	for j := range t {
		t[j] = float64(j) / float64(p.Points-1)
	}
	var family Family
	for i, warp := range p.warps(rng) {
		name := fmt.Sprintf("curve%d", i+1)
		shape := p.shape(rng)
		h, clean, noisy := make([]float64, p.Points), make([]float64, p.Points), make([]float64, p.Points)
		for j, at := range t {
			h[j] = warp.at(at)
			clean[j] = shape(warp.inverse(at))
			noisy[j] = clean[j] + p.Noise*rng.NormFloat64()
		}
		family.Curves = append(family.Curves, fda.Curve{Name: name, T: t, Y: noisy})
		family.Clean = append(family.Clean, fda.Curve{Name: name, T: t, Y: clean})
		family.Warps = append(family.Warps, fda.Curve{Name: name, T: t, Y: h})
	}
	return family
}

func (p Peaks) shape(rng *rand.Rand) func(float64) float64 {
	shift, scale := 0.1*rng.NormFloat64(), 1+0.1*rng.NormFloat64()
	heights := [3]float64{1, 0.7, 1.2}
	for k := range heights {
		heights[k] *= 1 + p.Heights*rng.NormFloat64()
	}
	return func(t float64) float64 {
		sum := 0.0
		for k, height := range heights {
			z := (t - 0.25*float64(k+1)) / 0.06
			sum += height * math.Exp(-z*z/2)
		}
		return shift + scale*sum
	}
}

// warps draws coefficients with mean zero, shrunk together until every slope
// is at least 0.1.
func (p Peaks) warps(rng *rand.Rand) []sineWarp {
	warps := make([]sineWarp, p.Curves)
	var mean sineWarp
	for i := range warps {
		for k := range mean {
			warps[i][k] = p.Warping * (2*rng.Float64() - 1) / float64(k+1)
			mean[k] += warps[i][k] / float64(p.Curves)
		}
	}
	shrink := 1.0
	for i := range warps {
		steepest := 0.0
		for k := range mean {
			warps[i][k] -= mean[k]
			steepest += math.Abs(warps[i][k])
		}
		shrink = min(shrink, 0.9/steepest)
	}
	for i := range warps {
		for k := range mean {
			warps[i][k] *= shrink
		}
	}
	return warps
}

type sineWarp [3]float64

func (w sineWarp) at(t float64) float64 {
	h := t
	for k, a := range w {
		frequency := float64(k+1) * math.Pi
		h += a * math.Sin(frequency*t) / frequency
	}
	return h
}

func (w sineWarp) inverse(h float64) float64 {
	low, high := 0.0, 1.0
	for range 40 {
		if middle := (low + high) / 2; w.at(middle) < h {
			low = middle
		} else {
			high = middle
		}
	}
	return (low + high) / 2
}

// WarpError is the root mean square distance between estimated and true warps,
// as a fraction of the interval. It covers the middle 70%: near the ends the
// simulated curves are flat, so their warps cannot be known there.
func WarpError(truth []fda.Curve, estimate func(curve int) []float64) float64 {
	sum, n := 0.0, 0
	for i, warp := range truth {
		h := estimate(i)
		start, span := warp.T[0], warp.T[len(warp.T)-1]-warp.T[0]
		for j, t := range warp.T {
			if u := (t - start) / span; u >= 0.15 && u <= 0.85 {
				d := (h[j] - warp.Y[j]) / span
				sum += d * d
				n++
			}
		}
	}
	return math.Sqrt(sum / float64(n))
}
