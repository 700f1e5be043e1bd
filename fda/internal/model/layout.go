package model

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/median"
	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/fda/internal/warp"
)

// Ends says how curves that start or stop at different times are read.
type Ends string

// The zero value of Ends decides between these two from the curves' times.
const (
	FixedEnds Ends = "fixed" // one interval, with some values unobserved
	FreeEnds  Ends = "free"  // each curve is whole, and has a length of its own
)

// Layout places curves on a common interval and grid.
type Layout struct {
	// Span is the registered interval: the mean of the curves' Spans.
	Span  Span
	Spans []Span
	// Times is the grid of the results in the user's units, and Grid the same on
	// [0, 1]. It is the input's grid if the curves share one.
	Times, Grid []float64
	// Derived is set if the curves share no grid, so that one was made for them.
	Derived bool
}

// Stretched reports whether the curves have intervals of their own.
func (l Layout) Stretched() bool {
	return slices.ContainsFunc(l.Spans, func(s Span) bool { return s != l.Spans[0] })
}

// NewLayout lays out curves, given with and without their missing values.
func NewLayout(curves, present []fda.Curve, ends Ends) Layout {
	shared := !slices.ContainsFunc(curves, func(c fda.Curve) bool { return !slices.Equal(c.T, curves[0].T) })
	whole := SpanOf(curves[0].T)
	l := Layout{Spans: make([]Span, len(curves))}
	for i, c := range curves {
		whole = Span{min(whole.Start, c.T[0]), max(whole.End, SpanOf(c.T).End)}
		l.Spans[i] = SpanOf(present[i].T)
	}
	free := ends == FreeEnds
	if l.Stretched() && ends != FreeEnds && ends != FixedEnds {
		free = !merelyUnobserved(present, whole, shared)
	}
	if l.Stretched() && free {
		for _, span := range l.Spans {
			l.Span.Start += span.Start
			l.Span.End += span.End
		}
		l.Span = Span{l.Span.Start / float64(len(curves)), l.Span.End / float64(len(curves))}
		l.DeriveGrid(present, 0)
		return l
	}
	l.Span = whole
	l.Spans = slices.Repeat([]Span{whole}, len(curves))
	l.Times = curves[0].T
	if !shared {
		l.Times = commonTimes(curves)
		if l.Times == nil {
			l.DeriveGrid(present, 0)
			return l
		}
	}
	l.Grid = whole.Standard(l.Times)
	return l
}

// merelyUnobserved reports whether the gaps at the curves' ends look like
// missing values: they are no more than twice the widest gap inside a curve, if
// there are such holes, or a tenth of the interval, if the curves share a grid.
func merelyUnobserved(present []fda.Curve, whole Span, shared bool) bool {
	var atEnds, inside, typical float64
	for _, c := range present {
		span := SpanOf(c.T)
		atEnds = max(atEnds, span.Start-whole.Start, whole.End-span.End)
		typical += span.Length() / float64((len(c.T)-1)*len(present))
		for j := 1; j < len(c.T); j++ {
			inside = max(inside, c.T[j]-c.T[j-1])
		}
	}
	hasHoles := inside > 1.5*typical                // one missing value doubles a step
	likeHoles := hasHoles && atEnds <= 2.001*inside // twice, with room for rounding
	return likeHoles || (shared && atEnds <= whole.Length()/10)
}

// commonTimes returns the union of the curves' times, or nil if the curves are
// not parts of one grid: if it is more than twice as long as the longest curve.
func commonTimes(curves []fda.Curve) []float64 {
	longest := len(slices.MaxFunc(curves, func(a, b fda.Curve) int { return len(a.T) - len(b.T) }).T)
	var union []float64
	for _, c := range curves {
		union = append(union, c.T...)
		slices.Sort(union)
		if union = slices.Compact(union); len(union) > 2*longest {
			return nil
		}
	}
	for j := 1; j < len(union); j++ {
		if union[j]-union[j-1] < 1e-3*(union[len(union)-1]-union[0])/float64(longest) {
			return nil // the same times, rounded differently
		}
	}
	return union
}

// MedianLength returns the number of points of the median curve.
func MedianLength(curves []fda.Curve) int {
	lengths := make([]int, len(curves))
	for i, c := range curves {
		lengths[i] = len(c.T)
	}
	return median.Of(lengths)
}

// DeriveGrid makes a grid as fine as the median curve, of at least that many
// points. A coarse one is doubled, as in the paper, so that interpolation keeps the
// curves' shapes. The grid is even, unless the data crowd somewhere: it then has
// twice the points, and half of them follow the data.
func (l *Layout) DeriveGrid(present []fda.Curve, fewest int) {
	const (
		coarse  = 32  // points; empirical
		crowded = 2.5 // times the mean density; random visits reach 2 by chance
		rounds  = 6   // each resolves the crowded parts several times as finely
	)
	n := MedianLength(present)
	if n <= coarse {
		n = 2*n - 1
	}
	l.Grid = spline.Uniform(max(n, fewest))
	if l.densest(present) > crowded {
		even := spline.Uniform(max(2*n-1, fewest))
		l.Grid = even
		for range rounds {
			shares := l.sharesBefore(present)
			floats.Add(shares, l.Grid)
			warp.Line(shares).Normalise()
			l.Grid = spline.LinearAt(shares, l.Grid, even)
		}
	}
	l.Times = l.Span.User(l.Grid)
	l.Derived = true
}

// densest returns the highest density of the data on an even grid, over its mean.
func (l *Layout) densest(present []fda.Curve) float64 {
	shares := l.sharesBefore(present)
	steps := floats.SubTo(make([]float64, len(shares)-1), shares[1:], shares[:len(shares)-1])
	return floats.Max(steps) * float64(len(steps))
}

// sharesBefore returns the share of all steps between observations that lies
// before each point of the grid.
func (l *Layout) sharesBefore(present []fda.Curve) []float64 {
	shares := make([]float64, len(l.Grid))
	var index []float64
	for i, c := range present {
		for len(index) < len(c.T) {
			index = append(index, float64(len(index)))
		}
		floats.Add(shares, spline.LinearAt(c.T, index, l.Spans[i].User(l.Grid)))
	}
	warp.Line(shares).Normalise()
	return shares
}
