package mixed

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/parallel"
	"github.com/warpline/warpline/fda/internal/spline"
)

// shiftTogether replaces each outline by the shift of it that correlates best with
// the target, or with the others, and returns those shifts in cells.
func (e Ends) shiftTogether(loop *parallel.Loop, outlines []fda.Curve, nodes []float64, target *fda.Curve) []int {
	values, shifts := make([][]float64, len(outlines)), make([]int, len(outlines))
	loop.Each(func(_, i int) { values[i] = spline.Coarsen(outlines[i].T, outlines[i].Y, nodes) })
	if loop.Err() != nil {
		return shifts
	}
	matchAll := func(reference []float64) {
		reference = normalised(reference)
		loop.Each(func(_, i int) { shifts[i] = e.bestShift(values[i], reference) })
	}
	mean := func() []float64 {
		sum := make([]float64, len(nodes))
		for i, x := range values {
			addScaled(sum, 1, normalised(e.shifted(x, shifts[i], nil)))
		}
		return sum
	}
	if target != nil {
		matchAll(target.Y)
	} else {
		blurred := mean()
		matchAll(slices.MaxFunc(values, func(a, b []float64) int {
			return cmp.Compare(dot(normalised(a), blurred), dot(normalised(b), blurred))
		}))
		matchAll(mean())
	}
	if e == Periodic && target == nil {
		unwrap(shifts, len(nodes)-1)
	}
	for i, x := range values {
		outlines[i] = fda.Curve{T: nodes, Y: e.shifted(x, shifts[i], nil)}
	}
	return shifts
}

// shifted returns x[j + shift] in the memory of out, wrapped or held at the ends.
func (e Ends) shifted(x []float64, shift int, out []float64) []float64 {
	cells := len(x) - 1
	out = resize(out, len(x))
	for j := range out {
		if e == Periodic {
			out[j] = x[((j+shift)%cells+cells)%cells]
		} else {
			out[j] = x[min(max(j+shift, 0), cells)]
		}
	}
	return out
}

func (e Ends) bestShift(x, reference []float64) (best int) {
	// Of two shifts that correlate about as well, as in a curve with like peaks, the
	// shorter one wins.
	const penalty = 0.5
	cells, reach := float64(len(x)-1), 1.4*openMargin
	if e == Periodic {
		reach = 0.5
	}
	top := math.Inf(-1)
	var moved []float64
	for shift := -int(reach * cells); shift <= int(reach*cells); shift++ {
		moved = e.shifted(x, shift, moved)
		normalise(moved)
		if score := dot(moved, reference) - penalty*square(float64(shift)/cells); score > top {
			best, top = shift, score
		}
	}
	return best
}

// unwrap adds a period to the shifts before the widest gap between them on the circle.
func unwrap(shifts []int, period int) {
	sorted := slices.Sorted(slices.Values(shifts))
	cut, widest := sorted[0], sorted[0]+period-sorted[len(sorted)-1]
	for j, shift := range sorted[1:] {
		if shift-sorted[j] > widest {
			cut, widest = shift, shift-sorted[j]
		}
	}
	for i, shift := range shifts {
		if shift < cut {
			shifts[i] += period
		}
	}
}

// normalise centres x, and scales it to a length of 1 unless it is constant.
func normalise(x []float64) {
	floats.AddConst(-floats.Sum(x)/float64(len(x)), x)
	floats.Scale(1/(math.Sqrt(dot(x, x))+1e-9), x)
}

func normalised(x []float64) []float64 {
	x = slices.Clone(x)
	normalise(x)
	return x
}
