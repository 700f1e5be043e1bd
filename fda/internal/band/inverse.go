package band

import "math"

// LogDet returns the logarithm of the factored matrix's determinant.
func (s *System) LogDet() float64 {
	sum, product := 0.0, 1.0
	for j := range s.lower {
		// A logarithm costs as much as a row of the factorisation, so take few.
		product *= s.lower[j][0]
		if product < 1e-100 || product > 1e100 {
			sum -= math.Log(product)
			product = 1
		}
	}
	for a := range Rank {
		sum += 2 * math.Log(s.capacitance[a][a])
	}
	return sum - math.Log(product)
}

// InverseBand sets out[j][d] to entry (j, j−d) of the factored matrix's inverse.
// M's part follows from Takahashi's recurrence, Σ = D⁻¹L⁻¹ + (I − L')Σ, and the
// Woodbury identity subtracts V(I + U'V)⁻¹V', with V = M⁻¹U. For the recurrence, see
// Erisman and Tinney, Communications of the ACM 18, 1975.
func (s *System) InverseBand(out [][Width + 1]float64) {
	n := len(s.lower)
	clear(out)
	v := make([][Rank]float64, n)
	for j := n - 1; j >= 0; j-- {
		width := min(Width, n-1-j)
		out[j][0] = s.lower[j][0]
		for a := range Rank {
			v[j][a] = s.reduced[j][a] * s.lower[j][0]
		}
		for d := 1; d <= width; d++ {
			for e := 1; e <= width; e++ {
				out[j+d][d] -= s.lower[j+e][e] * out[j+max(d, e)][max(d-e, e-d)]
			}
			l := s.lower[j+d][d]
			out[j][0] -= l * out[j+d][d]
			for a := range Rank {
				v[j][a] -= l * v[j+d][a]
			}
		}
	}
	for j := range out {
		c := s.solveCapacitance(v[j])
		for d := range min(Width, j) + 1 {
			for a := range Rank {
				out[j][d] -= c[a] * v[j-d][a]
			}
		}
	}
}

// LowRankShare returns tr(A⁻¹UU') for the factored matrix A. With C = I + U'M⁻¹U,
// that is tr(I − C⁻¹).
func (s *System) LowRankShare() float64 {
	share := float64(Rank)
	for a := range Rank {
		var unit [Rank]float64
		unit[a] = 1
		share -= s.solveCapacitance(unit)[a]
	}
	return share
}
