package season

import (
	"math"
	"math/cmplx"
)

// setHarmonic sets the usual measure of timing, for comparison: the phase of each
// year's annual harmonic, against that of the mean harmonic.
func (a *Analysis) setHarmonic(r record, o Options) {
	harmonics := make([]complex128, len(r.years))
	var sum complex128
	for i, y := range r.years {
		if harmonics[i] = y.harmonic(); !cmplx.IsNaN(harmonics[i]) {
			sum += harmonics[i]
		}
	}
	var years, shifts []float64
	for i, z := range harmonics {
		if shift := cmplx.Phase(z/sum) / (2 * math.Pi) * o.Period; !cmplx.IsNaN(z) {
			a.Seasons[i].Harmonic = shift
			years, shifts = append(years, r.years[i].number), append(shifts, shift)
		}
	}
	if len(years) >= trendSeasons {
		a.HarmonicTrend = lineTrend(years, shifts)
	}
}

// harmonic returns a + ib from the least squares fit of c + a·cos(2πx) + b·sin(2πx),
// or NaN if the year's phases cannot tell the three apart.
func (y year) harmonic() complex128 {
	n := float64(len(y.values))
	var c, s, v, cc, cs, ss, cv, sv float64
	for j, value := range y.values {
		sine, cosine := math.Sincos(2 * math.Pi * y.phases[j])
		c += cosine / n
		s += sine / n
		v += value / n
		cc += cosine * cosine / n
		cs += cosine * sine / n
		ss += sine * sine / n
		cv += cosine * value / n
		sv += sine * value / n
	}
	cc, cs, ss = cc-c*c, cs-c*s, ss-s*s
	cv, sv = cv-c*v, sv-s*v
	determinant := cc*ss - cs*cs // a quarter for a whole year
	if determinant < 0.005 {
		return cmplx.NaN()
	}
	return complex((ss*cv-cs*sv)/determinant, (cc*sv-cs*cv)/determinant)
}
