package forecast

import (
	"context"
	"iter"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/forecast/internal/normal"
	"github.com/warpline/warpline/fda/forecast/internal/tally"
	"github.com/warpline/warpline/fda/internal/spline"
)

// layout orders the quantities of a draw: the three functions, the peak's time
// and height, and each function's largest standardised departure.
type layout struct{ future, grid int }

// The functions, in their order.
const (
	unregisteredFunction = iota
	registeredFunction
	warpFunction
	functions
)

func (f *frame) layout() layout { return layout{len(f.future), len(f.grid)} }

// span returns a function's quantities: from first up to, but not including, end.
func (l layout) span(function int) (first, end int) {
	end = l.future + function*l.grid
	if function == unregisteredFunction {
		return 0, end
	}
	return end - l.grid, end
}

func (l layout) end() int               { return l.future + 2*l.grid - 1 }
func (l layout) peakTime() int          { return l.end() + 1 }
func (l layout) peakHeight() int        { return l.end() + 2 }
func (l layout) worst(function int) int { return l.end() + 3 + function }
func (l layout) size() int              { return l.worst(functions) }

// reader reads the quantities of a drawer's path.
type reader struct {
	*drawer
	curve              *spline.Cubic // the observed part
	peakTime, peakSeen float64       // its highest point
	quantities         []float64
}

func (p *Problem) newReader(d *drawer) *reader {
	top := floats.MaxIdx(p.standard.Y)
	c := p.standard
	if len(c.T) > 4*maxGrid { // a look-up walks the knots
		c.T = thin(c.T, 4*maxGrid, 1)
		c.Y = spline.Coarsen(p.standard.T, p.standard.Y, c.T)
	}
	return &reader{
		drawer: d, curve: spline.New(c.T, c.Y), peakTime: p.standard.T[top], peakSeen: p.standard.Y[top],
		quantities: make([]float64, p.layout().size()),
	}
}

// read returns the three functions. The registered one is the observed part seen
// through the warp, as far as that goes.
func (r *reader) read() []float64 {
	x := r.quantities[:0]
	x = append(x, r.values...)
	x = append(x, r.registered...)
	x = append(x, r.warp...)
	registered := x[len(r.values):]
	past := 0
	for j, t := range r.warp {
		if t <= r.now() {
			past++
		} else {
			fade := 1 / (1 + (t-r.now())/(4*correlationLength)) // its fourth power is near the residual's exponential
			registered[j] += r.gap * (fade * fade) * (fade * fade)
		}
	}
	r.curve.Eval(r.warp[:past], registered, nil)
	return x
}

// peak returns the highest point of the whole curve, observed or not.
func (r *reader) peak() (t, height float64) {
	t, height = r.peakTime, r.peakSeen
	for j, value := range r.values {
		if value > height && r.future[j] <= r.end() {
			t, height = r.future[j], value
		}
	}
	return t, height
}

// standardised returns all the quantities, relative to the search's bins.
func (r *reader) standardised(s *Search, rng *rand.Rand) []float64 {
	s.adjust(r.values)
	t, height := r.peak()
	z := append(r.read(), t, height)
	if r.noise > 0 { // bands are for values as they will be observed
		for j, stretch := range s.Stretch {
			z[j] += min(stretch, 1) * math.Sqrt(r.noise) * rng.NormFloat64()
		}
	}
	floats.Sub(z, s.Estimate)
	floats.Div(z, s.Spread)
	for function := range functions {
		first, end := r.layout().span(function)
		worst := 0.0
		for _, value := range z[first:end] {
			if size := math.Abs(value); size > worst {
				worst = size
			}
		}
		z = append(z, worst)
	}
	return z
}

// Bootstrap runs the replicates from first up to, but not including, end, and
// returns a tally of their draws for [Problem.Merge]. Each replicate estimates
// the means and covariances from a simulated sample, repeats the search over cut
// points, and draws from the conditional distribution that it finds.
func (p *Problem) Bootstrap(ctx context.Context, s *Search, seed uint64, first, end int) ([]byte, error) {
	counts, err := p.bootstrap(ctx, s, seed, first, end)
	if err != nil {
		return nil, err
	}
	return counts.Encode(), nil
}

func (p *Problem) bootstrap(ctx context.Context, s *Search, seed uint64, first, end int) (*tally.Tally, error) {
	size := normal.Gaussian
	if p.options.Bands == StudentT {
		size = normal.Student
	}
	r := p.newReader(newDrawer(p.frame, p.method, p.method.matcher(p.observed, p.cuts(), s.Ridge)))
	counts := tally.New(p.layout().size())
	for replicate := first; replicate < end; replicate++ {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		rng := rand.New(fda.Stream(seed, "replicate", replicate))
		matches := r.match(p.method.prior().Resample(rng, size), s.Starts)
		for range p.options.Draws {
			m := pick(matches, rng.Float64())
			normal.Fill(rng, size(rng), r.z)
			r.draw(m)
			counts.Add(r.standardised(s, rng))
		}
	}
	return counts, nil
}

// Pool adds tallies of [Problem.Bootstrap] into one, which is the tally of all
// their replicates.
func (p *Problem) Pool(tallies iter.Seq2[[]byte, error]) ([]byte, error) {
	counts, _, err := p.pool(tallies)
	if err != nil {
		return nil, err
	}
	return counts.Encode(), nil
}

func (p *Problem) pool(tallies iter.Seq2[[]byte, error]) (counts *tally.Tally, empty bool, err error) {
	counts = tally.New(p.layout().size())
	empty = true
	for encoded, err := range tallies {
		if err == nil {
			err = counts.Merge(encoded)
		}
		if err != nil {
			return nil, false, err
		}
		empty = empty && len(encoded) == 0
	}
	return counts, empty, nil
}

// Merge adds the tallies of all replicates, in any order, and returns the
// forecast. It holds one tally at a time, and stops at the first error.
func (p *Problem) Merge(s *Search, tallies iter.Seq2[[]byte, error]) (*Result, error) {
	counts, empty, err := p.pool(tallies)
	if err != nil {
		return nil, err
	}
	if empty {
		return nil, fda.Invalidf("there are no replicates to merge")
	}
	return (&outcome{p, s, counts}).result(), nil
}
