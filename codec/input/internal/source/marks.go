package source

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/warpline/warpline/codec/input/internal/cell"
)

// Finish makes a series of raw values from a grid, one for each of the axis's
// moments. As in a text, a number such as -9999 that lies far outside the others
// is taken to be missing, and the notes say so. Each series is judged by itself,
// so that its values do not depend on which others are read with it.
func (a *Axis) Finish(raw Series, notes *Contents) Series {
	for _, mark := range blankMarks(raw.Values) {
		notes.Note("%v lies far outside the other values, and was taken to mark a missing one.", mark)
	}
	arranged := a.Series(raw.Name, raw.Values, func(i int) string { return fmt.Sprintf("time step %d", i+1) })
	raw.Series, raw.Err = arranged.Series, arranged.Err
	raw.moments, raw.readings = arranged.moments, arranged.readings
	return raw
}

// blankMarks is [cell.BlankSentinels] for values that may have passed through
// single precision, where -99.9 is -99.90000153.
func blankMarks(values []float64) []float64 {
	low, high := math.Inf(1), math.Inf(-1)
	for _, v := range values {
		if v < low {
			low = v
		}
		if v > high {
			high = v
		}
	}
	// A mark is an extreme, which clears nearly every series at once.
	if low > high || !mayMark(low) && !mayMark(high) {
		return nil
	}
	rounded := slices.Clone(values)
	for i, v := range rounded {
		rounded[i] = Shortest(v)
	}
	found := slices.DeleteFunc(cell.BlankSentinels(rounded), func(mark float64) bool { return !mayMark(mark) })
	for i, v := range rounded {
		if math.IsNaN(v) && mayMark(values[i]) {
			values[i] = v
		}
	}
	return found
}

// mayMark leaves out -9.9 and 99.9, which mark missing values in some texts. Among
// the many cells of a grid, some would have them as a true temperature or percentage.
func mayMark(v float64) bool {
	return (v <= -99 || v >= 100) && !math.IsInf(v, 0) && len(cell.BlankSentinels([]float64{Shortest(v)})) > 0
}

// Shortest returns the shortest decimal that rounds to the same float32 as x:
// 0.01, as its writer meant it, for 0.009999999776.
func Shortest(x float64) float64 {
	if math.Abs(x) <= math.MaxFloat32 {
		x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', -1, 32), 64)
	}
	return x
}
