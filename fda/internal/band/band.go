// Package band solves symmetric systems that are banded but for a term of low
// rank, in time linear in their size.
package band

import (
	"math"
	"math/rand/v2"
)

// Width is the half-bandwidth, and Rank the most columns of the low-rank term.
const (
	Width = 3
	Rank  = 4
)

// System is the matrix M + UU', with M banded and positive definite. Fill Band
// and LowRank, call Factor, then Solve or Draw any number of times.
type System struct {
	// Band[j][d] is M[j, j−d]. Entries left of the first column must be zero.
	Band [][Width + 1]float64
	// LowRank[j] is row j of U. Unused columns stay zero.
	LowRank [][Rank]float64

	lower       [][Width + 1]float64 // M = LDL': 1/D[j], then L[j, j−1] to L[j, j−3]
	reduced     [][Rank]float64      // Z = L⁻¹U
	capacitance [Rank][Rank]float64  // the Cholesky factor of I + Z'D⁻¹Z
}

// New returns a zero system of n unknowns.
func New(n int) *System {
	return &System{
		Band: make([][Width + 1]float64, n), LowRank: make([][Rank]float64, n),
		lower: make([][Width + 1]float64, n), reduced: make([][Rank]float64, n),
	}
}

// Factor factors the system with M's diagonal multiplied by 1 + damping. It
// reports whether that matrix is positive definite in floating point.
func (s *System) Factor(damping float64) bool {
	return s.factorBand(1+damping) && s.factorLowRank()
}

// FactorDamped calls Factor with the least damping, in hundredfold steps from
// none, that succeeds. It fails only on entries that are not finite or positive.
func (s *System) FactorDamped() bool {
	for damping := 0.0; damping < 10; damping = max(100*damping, 1e-14) {
		if s.Factor(damping) {
			return true
		}
	}
	return false
}

// factorBand keeps the last three rows in locals: the recurrence is bound by
// latency, and a round trip through memory would double it.
func (s *System) factorBand(inflate float64) bool {
	var inv1, inv2, inv3, up11, up12, up21 float64 // 1/D[j−1..j−3]; L[j−1, j−2], L[j−1, j−3]; L[j−2, j−3]
	lower := s.lower[:len(s.Band)]
	for j := range s.Band {
		m := &s.Band[j]
		e3 := m[3]
		e2 := m[2] - e3*up21
		e1 := m[1] - e3*up12 - e2*up11
		l1 := e1 * inv1
		l2 := e2 * inv2
		l3 := e3 * inv3
		d := m[0]*inflate - e3*l3 - e2*l2 - e1*l1
		if !(d > 1e-15*m[0]) { // the pivot is lost in rounding
			return false
		}
		inv1, inv2, inv3 = 1/d, inv1, inv2
		up11, up12, up21 = l1, l2, up11
		l := &lower[j]
		l[0], l[1], l[2], l[3] = inv1, l1, l2, l3
	}
	return true
}

func (s *System) factorLowRank() bool {
	c := &s.capacitance
	reduce(s.lower, s.LowRank, s.reduced, c)
	for a := range Rank {
		c[a][a]++
		for b := 0; b <= a; b++ {
			sum := c[a][b]
			for k := range b {
				sum -= c[a][k] * c[b][k]
			}
			switch {
			case b < a:
				c[a][b] = sum / c[b][b]
			case sum > 0:
				c[a][a] = math.Sqrt(sum)
			default:
				return false
			}
		}
	}
	return true
}

// reduce sets z = L⁻¹u and the lower triangle of gram to z'D⁻¹z.
func reduce(lower [][Width + 1]float64, u, z [][Rank]float64, gram *[Rank][Rank]float64) {
	*gram = [Rank][Rank]float64{}
	var zero [Rank]float64
	z1, z2, z3 := &zero, &zero, &zero
	for j := range lower {
		l, in, out := &lower[j], &u[j], &z[j]
		a := in[0] - l[3]*z3[0] - l[2]*z2[0] - l[1]*z1[0]
		b := in[1] - l[3]*z3[1] - l[2]*z2[1] - l[1]*z1[1]
		c := in[2] - l[3]*z3[2] - l[2]*z2[2] - l[1]*z1[2]
		d := in[3] - l[3]*z3[3] - l[2]*z2[3] - l[1]*z1[3]
		out[0], out[1], out[2], out[3] = a, b, c, d
		z1, z2, z3 = out, z1, z2
		sa := a * l[0]
		sb := b * l[0]
		sc := c * l[0]
		sd := d * l[0]
		gram[0][0] += sa * a
		gram[1][0] += sb * a
		gram[1][1] += sb * b
		gram[2][0] += sc * a
		gram[2][1] += sc * b
		gram[2][2] += sc * c
		gram[3][0] += sd * a
		gram[3][1] += sd * b
		gram[3][2] += sd * c
		gram[3][3] += sd * d
	}
}

// Solve overwrites x with (M + UU')⁻¹x. By the Woodbury identity that is
// L⁻ᵀD⁻¹(y − Zc), with y = L⁻¹x and c = (I + Z'D⁻¹Z)⁻¹Z'D⁻¹y
// (Hager, Updating the inverse of a matrix, SIAM Review 31, 1989).
func (s *System) Solve(x []float64) {
	lower := s.lower[:len(x)]
	reduced := s.reduced[:len(x)]
	var y1, y2, y3, c0, c1, c2, c3 float64
	for j := range x {
		l, z := &lower[j], &reduced[j]
		y := x[j] - l[3]*y3 - l[2]*y2 - l[1]*y1
		x[j] = y
		y1, y2, y3 = y, y1, y2
		y *= l[0]
		c0 += y * z[0]
		c1 += y * z[1]
		c2 += y * z[2]
		c3 += y * z[3]
	}
	c := s.solveCapacitance([Rank]float64{c0, c1, c2, c3})
	var carry1, carry2, carry3 float64 // what later rows subtract from the next three
	for j := len(x) - 1; j >= 0; j-- {
		l, z := &lower[j], &reduced[j]
		v := (x[j]-(c[0]*z[0]+c[1]*z[1])-(c[2]*z[2]+c[3]*z[3]))*l[0] - carry1
		x[j] = v
		carry1 = carry2 + l[1]*v
		carry2 = carry3 + l[2]*v
		carry3 = l[3] * v
	}
}

func (s *System) solveCapacitance(c [Rank]float64) [Rank]float64 {
	f := &s.capacitance
	for a := range Rank {
		for b := range a {
			c[a] -= f[a][b] * c[b]
		}
		c[a] /= f[a][a]
	}
	for a := Rank - 1; a >= 0; a-- {
		for b := a + 1; b < Rank; b++ {
			c[a] -= f[b][a] * c[b]
		}
		c[a] /= f[a][a]
	}
	return c
}

// Draw fills x with a normal vector whose covariance is the factored matrix.
// Solving for that vector gives one with the matrix as its precision.
func (s *System) Draw(rng *rand.Rand, x []float64) {
	var e [Rank]float64
	for a := range e {
		e[a] = rng.NormFloat64()
	}
	var e1, e2, e3 float64
	for j := range x {
		l, u := &s.lower[j], &s.LowRank[j]
		e0 := rng.NormFloat64() / math.Sqrt(l[0])
		x[j] = e0 + l[1]*e1 + l[2]*e2 + l[3]*e3 + u[0]*e[0] + u[1]*e[1] + u[2]*e[2] + u[3]*e[3]
		e1, e2, e3 = e0, e1, e2
	}
}
