package spline

import "math"

// NewLimited is [New] for observed data, where a jump, or two visits close in
// time, make a natural spline swing far beyond its points. It limits the slopes
// at the knots, so that the curve is monotone wherever the points are, and leaves
// a smooth peak between two points as it is (Dougherty, Edelman and Hyman,
// Mathematics of Computation 52, 1989).
func NewLimited(knots, y []float64) *Cubic { return NewLimitedBeyond(knots, y, 0) }

// NewLimitedBeyond is [NewLimited], unless that would nowhere move the natural spline
// by more than a tolerance. It then keeps that, and with it a continuous second
// derivative, on which Newton's method converges faster.
func NewLimitedBeyond(knots, y []float64, tolerance float64) *Cubic {
	// A change in the slope at a knot moves a cubic by at most this, times its width.
	const maxHermite = 4.0 / 27
	c := New(knots, y)
	last := len(knots) - 1
	if last < 2 {
		return c
	}
	s := secants{knots, y}
	uneven := isUneven(knots)
	allowed := func(j int) float64 {
		slope := c.slopeAt(j)
		if uneven {
			slope, _ = s.parabola(min(max(j, 1), last-1), j)
		}
		return s.limit(j, slope)
	}
	moves := false
	for j := 0; j <= last && !moves; j++ {
		width := knots[min(j+1, last)] - knots[max(j-1, 0)]
		moves = maxHermite*width*math.Abs(allowed(j)-c.slopeAt(j)) > tolerance
	}
	if !moves {
		return c
	}
	left := allowed(0)
	for j := range last {
		right := allowed(j + 1)
		width := knots[j+1] - knots[j]
		secant := s.at(j)
		c.pieces[j] = [4]float64{y[j], left, (3*secant - 2*left - right) / width, (left + right - 2*secant) / (width * width)}
		left = right
	}
	return c
}

// slopeAt returns the slope at a knot.
func (c *Cubic) slopeAt(j int) float64 {
	if j < len(c.knots)-1 {
		return c.pieces[j][1]
	}
	p := &c.pieces[j-1]
	width := c.knots[j] - c.knots[j-1]
	return p[1] + width*(2*p[2]+3*width*p[3])
}

// isUneven reports whether any step is far shorter than its neighbour. The noise
// across it then gives a natural spline a huge slope, which reaches several knots
// away, so local slopes serve better.
func isUneven(knots []float64) bool {
	const ratio = 6 // doubling times, and a few missing values in a row, stay below it
	for j := 2; j < len(knots); j++ {
		left, right := knots[j-1]-knots[j-2], knots[j]-knots[j-1]
		if left > ratio*right || right > ratio*left {
			return true
		}
	}
	return false
}

// secants are the slopes of a broken line.
type secants struct{ knots, y []float64 }

// at returns the slope from knot j to the next.
func (s *secants) at(j int) float64 { return (s.y[j+1] - s.y[j]) / (s.knots[j+1] - s.knots[j]) }

// parabola returns the slope at knot j of the parabola through a knot and its two
// neighbours, and half its second derivative.
func (s *secants) parabola(middle, j int) (slope, bend float64) {
	t := s.knots
	bend = (s.at(middle) - s.at(middle-1)) / (t[middle+1] - t[middle-1])
	return s.at(middle-1) + bend*(2*t[j]-t[middle-1]-t[middle]), bend
}

// limit returns the allowed slope at knot j that is nearest to the given one. A cubic
// is monotone if its end slopes lie between 0 and 3 times its secant (Fritsch and
// Carlson, SIAM Journal on Numerical Analysis 17, 1980).
func (s *secants) limit(j int, slope float64) float64 {
	last := len(s.knots) - 1
	left, right := s.at(max(j-1, 0)), s.at(min(j, last-1))
	if j == 0 || j == last {
		return within(slope, 3*left)
	}
	if slope*left > 0 && slope*right > 0 && math.Abs(slope) <= 3*math.Abs(left) && math.Abs(slope) <= 3*math.Abs(right) {
		return slope
	}
	central, bend := s.parabola(j, j)
	most := 3 * min(math.Abs(left), math.Abs(right), math.Abs(central))
	if math.Abs(slope) > most { // beside a smooth extremum, a one-sided slope may allow more
		for _, side := range [...]int{-1, 1} {
			if middle := j + side; middle > 0 && middle < last {
				sided, sidedBend := s.parabola(middle, j)
				if central*sided > 0 && bend*sidedBend > 0 && float64(side)*central*bend < 0 {
					most = max(most, 1.5*min(math.Abs(central), math.Abs(sided)))
				}
			}
		}
	}
	return within(slope, math.Copysign(most, central))
}

// within returns the number between 0 and the limit that is nearest to x.
func within(x, limit float64) float64 { return min(max(x, min(limit, 0)), max(limit, 0)) }
