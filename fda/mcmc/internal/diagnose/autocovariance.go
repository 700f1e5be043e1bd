package diagnose

import (
	"math/bits"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"
)

// directLags is how many lags cost as much, one by one, as all do by Fourier
// transforms. A chain that mixes well needs only a few.
const directLags = 64

// autocovariance gives the mean autocovariance of centred series of one length.
type autocovariance struct {
	length int
	series []float64 // one after another

	transformed         bool
	fft                 *fourier.FFT
	padded              []float64
	coefficients, power []complex128
}

func (a *autocovariance) reset(series []float64) { a.series, a.transformed = series, false }

func (a *autocovariance) at(lag int) float64 {
	if lag >= directLags {
		if !a.transformed {
			a.transform()
		}
		return a.padded[lag] / float64(len(a.padded)*len(a.series))
	}
	sum := 0.0
	for start := 0; start < len(a.series); start += a.length {
		x := a.series[start:][:a.length]
		sum += floats.Dot(x[lag:], x[:a.length-lag])
	}
	return sum / float64(len(a.series))
}

// transform leaves the inverse transform of the summed power spectra in padded.
func (a *autocovariance) transform() {
	if a.fft == nil {
		n := 1 << bits.Len(uint(2*a.length-1)) // room enough that no lag wraps round
		a.fft = fourier.NewFFT(n)
		a.padded = make([]float64, n)
		a.coefficients = make([]complex128, n/2+1)
		a.power = make([]complex128, n/2+1)
	}
	clear(a.power)
	clear(a.padded)
	for start := 0; start < len(a.series); start += a.length {
		copy(a.padded, a.series[start:][:a.length])
		for k, coefficient := range a.fft.Coefficients(a.coefficients, a.padded) {
			a.power[k] += complex(real(coefficient)*real(coefficient)+imag(coefficient)*imag(coefficient), 0)
		}
	}
	a.fft.Sequence(a.padded, a.power)
	a.transformed = true
}
