package mcmc

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/fda/internal/warp"
	"github.com/warpline/warpline/fda/mcmc/internal/chain"
	"github.com/warpline/warpline/fda/mcmc/internal/diagnose"
)

// The variables that are single numbers.
const (
	shiftSD       = "shift_sd"
	amplitudeSD   = "amplitude_sd"
	noiseVariance = "noise_variance"
	etaX          = "eta_x"
	lambdaX       = "lambda_x"
)

// layout says where each variable lies in a draw. The scalars come first, and
// each offset ends the variables before it.
type layout struct {
	curves, points                               int
	scalars                                      []string
	target, shifts, scales, warps, smoothed, end int
}

func newLayout(curves, points int, noisy bool, o Options) layout {
	l := layout{curves: curves, points: points, scalars: []string{shiftSD}}
	if o.Dirichlet == 0 {
		l.scalars = append(l.scalars, amplitudeSD)
	}
	if noisy {
		l.scalars = append(l.scalars, noiseVariance, etaX, lambdaX)
	}
	l.target = len(l.scalars)
	l.shifts = l.target + points
	l.scales = l.shifts + curves
	l.warps = l.scales + curves
	l.smoothed = l.warps + curves*points
	if l.end = l.smoothed; noisy {
		l.end += curves * points
	}
	return l
}

// width counts the variables, and the values of the registered curves that follow them.
func (l layout) width() int { return l.end + l.curves*l.points }

// diagnosed reports whether a value counts for convergence: it is a variable, and
// not a warp's fixed end.
func (l layout) diagnosed(value int) bool {
	if value < l.warps || value >= l.smoothed {
		return value < l.end
	}
	point := (value - l.warps) % l.points
	return point > 0 && point < l.points-1
}

// worst returns the worst diagnostics among the summaries of the values from the first.
func (l layout) worst(first int, summaries []diagnose.Summary) Mixing {
	m := worst()
	for k, s := range summaries {
		if l.diagnosed(first + k) {
			m = m.worse(Mixing{s.RHat, s.ESSBulk, s.ESSTail})
		}
	}
	return m
}

func (l layout) noisy() bool { return l.end > l.smoothed }

// of returns a curve's values among those that begin at an offset.
func of[T any](l layout, values []T, offset, curve int) []T {
	return values[offset+curve*l.points:][:l.points]
}

func (l layout) names() []string {
	names := slices.Grow(slices.Clone(l.scalars), l.end)
	add := func(prefix string, count int) {
		for k := range count {
			names = append(names, fmt.Sprintf("%s%d]", prefix, k+1))
		}
	}
	add("target[", l.points)
	add("shift[", l.curves)
	add("amplitude[", l.curves)
	for i := range l.curves {
		add(fmt.Sprintf("warp[%d,", i+1), l.points)
	}
	for i := range (l.end - l.smoothed) / l.points {
		add(fmt.Sprintf("smoothed[%d,", i+1), l.points)
	}
	return names
}

// recorder turns a chain's point into a draw: centred, rescaled, and in the
// user's units on the results' grid.
type recorder struct {
	*Sampler
	grid           []float64 // the model's
	warps          [][]float64
	mean, centring []float64
	spline         spline.Cubic
}

func (s *Sampler) newRecorder() *recorder {
	grid := s.model.Space.Grid
	r := &recorder{Sampler: s, grid: grid, mean: make([]float64, len(grid)), centring: make([]float64, s.layout.points)}
	for range s.layout.curves {
		r.warps = append(r.warps, make([]float64, len(grid)))
	}
	return r
}

func (r *recorder) record(c *chain.Chain) []float64 {
	l, p, units := r.layout, c.Parameters(), r.sample.Units
	draw := make([]float64, l.end)
	r.recordWarps(p.Warps, draw)
	size := floats.Sum(p.Scales) / float64(l.curves)
	if size < 0.1 { // curves of opposite sign leave nothing to rescale by
		size = 1
	}
	r.recordCurve(p.Target, size, r.centring, draw[l.target:l.shifts])
	for i, z := range p.Scales {
		draw[l.scales+i] = z / size
		draw[l.shifts+i] = units.UserShift(p.Shifts[i], z/size)
		if x := c.DrawSmoothed(i); x != nil {
			r.recordCurve(x, 1, r.sample.Grid, of(l, draw, l.smoothed, i))
		}
	}
	for k, name := range l.scalars {
		switch name {
		case shiftSD:
			draw[k] = units.Scale / math.Sqrt(p.ShiftPrecision)
		case amplitudeSD:
			draw[k] = 1 / (size * math.Sqrt(p.ScalePrecision))
		case noiseVariance:
			draw[k] = units.Scale * units.Scale / p.Smoothing.Noise
		case etaX:
			draw[k] = p.Smoothing.Eta
		case lambdaX:
			draw[k] = r.model.Data.Unscaled(p.Smoothing.Lambda)
		}
	}
	return draw
}

// recordWarps changes registered time so that the warps average to the identity
// in the user's time (appendix A.3), and leaves that change in centring.
func (r *recorder) recordWarps(warps [][]float64, draw []float64) {
	l, s := r.layout, r.sample
	clear(r.mean)
	for i, h := range r.warps {
		if l.noisy() {
			spline.Linear(warps[i], r.grid, r.grid, h)
		} else {
			copy(h, warps[i])
		}
		floats.AddScaled(r.mean, s.Spans[i].Length()/s.Span.Length()/float64(l.curves), h)
	}
	warp.Line(r.mean).Centring(r.grid, s.Grid, r.centring)
	for i, h := range r.warps {
		out := of(l, draw, l.warps, i)
		warp.Line(h).Compose(r.grid, r.centring, out)
		floats.Scale(s.Spans[i].Length(), out)
		floats.AddConst(s.Spans[i].Start, out)
		out[len(out)-1] = s.Spans[i].End
	}
}

// recordCurve sets out to size·x at some times, in the user's units.
func (r *recorder) recordCurve(x []float64, size float64, times, out []float64) {
	if slices.Equal(times, r.grid) {
		copy(out, x)
	} else {
		r.spline.Reset(r.grid, x)
		r.spline.Eval(times, out, nil)
	}
	floats.Scale(size*r.sample.Units.Scale, out)
	floats.AddConst(r.sample.Units.Centre, out)
}

// registration returns a function that sets out to a curve's registered form in a draw.
func (s *Sampler) registration(curve int) func(draw, out []float64) {
	l := s.layout
	if !l.noisy() {
		c := s.curves[curve].Present()
		observed := spline.New(c.T, c.Y)
		return func(draw, out []float64) { observed.Eval(of(l, draw, l.warps, curve), out, nil) }
	}
	times := s.sample.Spans[curve].User(s.sample.Grid)
	var smoothed spline.Cubic
	return func(draw, out []float64) {
		smoothed.Reset(times, of(l, draw, l.smoothed, curve))
		smoothed.Eval(of(l, draw, l.warps, curve), out, nil)
	}
}
