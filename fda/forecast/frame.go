package forecast

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/median"
	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/fda/register"
)

// Long curves are thinned to these sizes, which bound the cost of a replicate.
const (
	maxGrid   = 192
	maxSeen   = 64
	maxFuture = 384
)

// frame holds the times of a forecast in standard units: the curve starts at 0,
// and the training curves end at 1 on average.
type frame struct {
	units   model.Units
	span    model.Span // the user's times that 0 and 1 stand for
	free    bool       // whether the end is to be forecast too
	noise   float64    // the variance of the noisy model's noise
	fitted  model.Fitted
	elastic bool // whether the fit's warps started from elastic ones

	grid   []float64 // registered time, evenly spaced
	seen   []float64 // where the observed part is compared
	future []float64 // where the rest is forecast
	// ahead holds the user's times of the forecast, of which future may be a subset.
	ahead []float64
}

// now returns the time of the last observation.
func (f *frame) now() float64 { return f.seen[len(f.seen)-1] }

// newFrame lays out the forecast of a partial curve from whole ones, none of
// which has missing values.
func newFrame(fit *register.Result, curves []fda.Curve, partial fda.Curve) *frame {
	fitted := fit.Standard()
	f := &frame{
		units:   fitted.Units,
		span:    model.SpanOf(fit.T),
		free:    fit.Model.Stretched,
		fitted:  fitted,
		elastic: fit.Model.Options.WithDefaults().Start == register.ElasticStart,
		noise:   fit.NoiseVariance / (fit.Model.Spread * fit.Model.Spread),
		grid:    spline.Uniform(gridSize(fit.T)),
	}
	last := partial.T[len(partial.T)-1]
	if f.free {
		f.span = f.spanOf(partial)
		f.ahead = continued(curves, partial)
	} else {
		past := fda.Curve{T: fit.T, Y: fit.T}.Until(last)
		f.ahead = fit.T[len(past.T):]
	}
	f.seen = f.span.Standard(thin(partial.T, maxSeen, 1))
	const earlyEmphasis = 1.5 // a forecast has most detail at short leads; empirical
	f.future = f.span.Standard(thin(f.ahead, maxFuture, earlyEmphasis))
	return f
}

// gridSize doubles an uneven grid, so that an even one keeps its finer parts.
func gridSize(t []float64) int {
	step := (t[len(t)-1] - t[0]) / float64(len(t)-1)
	for j := 1; j < len(t); j++ {
		if t[j]-t[j-1] < 0.9*step {
			return min(2*len(t)-1, maxGrid)
		}
	}
	return min(len(t), maxGrid)
}

// continued returns times after a partial curve's last, at the usual step, up to
// the length of the longest whole curve.
func continued(curves []fda.Curve, partial fda.Curve) []float64 {
	longest, points := 0.0, 0
	for _, c := range curves {
		longest = max(longest, c.T[len(c.T)-1]-c.T[0])
		points = max(points, len(c.T))
	}
	steps := usualSteps(curves)
	// The curve's own step counts if it is finer, as when a record turned daily.
	step := min(median.Of(steps), usualStep(partial.T))
	step = max(step, slices.Min(steps))
	step = max(step, longest/float64(4*points)) // times in tight clusters have a tiny usual step
	last := partial.T[len(partial.T)-1]
	var times []float64
	for k := 1.0; last+k*step <= partial.T[0]+longest+step/2; k++ {
		times = append(times, last+k*step)
	}
	return times
}

// usualSteps returns the curves' median steps.
func usualSteps(curves []fda.Curve) []float64 {
	steps := make([]float64, len(curves))
	for i, c := range curves {
		steps[i] = usualStep(c.T)
	}
	return steps
}

func usualStep(t []float64) float64 {
	return median.Of(floats.SubTo(make([]float64, len(t)-1), t[1:], t[:len(t)-1]))
}

// thin returns at most that many of the times, with the first and the last. A
// power above 1 keeps more of the early ones.
func thin[T int | float64](times []T, most int, power float64) []T {
	if len(times) <= most {
		return times
	}
	kept := make([]T, most)
	for j := range kept {
		skipped := float64(len(times)-most) * math.Pow(float64(j)/float64(most-1), power)
		kept[j] = times[j+int(math.Round(skipped))]
	}
	return kept
}

// spanOf returns the times of a curve that 0 and 1 stand for. With free ends they
// start where it does.
func (f *frame) spanOf(c fda.Curve) model.Span {
	if f.free {
		return model.Span{Start: c.T[0], End: c.T[0] + f.span.Length()}
	}
	return f.span
}

// standardise returns a curve in standard units.
func (f *frame) standardise(c fda.Curve) fda.Curve {
	return fda.Curve{Name: c.Name, T: f.spanOf(c).Standard(c.T), Y: f.units.StandardAll(c.Y)}
}

// atSeenTimes returns a curve's values at the seen times. Where those were thinned, all
// but the first and the last are local means.
func (f *frame) atSeenTimes(c fda.Curve) []float64 {
	if len(f.seen) == maxSeen {
		return spline.Coarsen(c.T, c.Y, f.seen)
	}
	return spline.LinearAt(c.T, c.Y, f.seen)
}
