package forecast

import (
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/forecast/internal/normal"
)

// method is what one way of forecasting has learnt from the training curves.
// Both ways describe a curve by the scores of its timing and of its height.
type method interface {
	// prior returns the scores' distribution in the training curves.
	prior() *normal.Scores
	// ridges returns the settings among which cross-validation chooses, in an
	// order in which each is a good start for the next.
	ridges() []float64
	// cutRange returns how many standard deviations of the training curves' cut
	// points the search covers on either side of their mean.
	cutRange() float64
	// matcher returns a workspace for an observed part, at evenly spaced cut points.
	matcher(observed, cuts []float64, ridge float64) matcher
}

// matcher fits one observed part under any number of priors.
type matcher interface {
	// match returns a fit for each cut point, valid until the next call. It starts
	// from an earlier call's starts if there are any, and skips the empty ones.
	match(prior *normal.Scores, starts [][]float64) []match
	// shape sets the warp and the registered curve that scores stand for.
	shape(m *match, scores []float64, p *path)
	// residualProcess returns the process that is added to the shape.
	residualProcess() *residual
}

// match is the fit of the observed part at one cut point.
type match struct {
	cut, distance, weight float64
	// start is what another search needs to begin here, or nil if it should not.
	start []float64
	// Where the weight is positive: the scores' conditional mean, the factor of
	// their precision, and the curve's value at the last observed time.
	scores    []float64
	precision normal.Matrix
	anchor    float64
}

// starts copies the matches' starts.
func starts(matches []match) [][]float64 {
	copies := make([][]float64, len(matches))
	for i, m := range matches {
		copies[i] = append(copies[i], m.start...)
	}
	return copies
}

// pick returns the match at which the running sum of the weights passes u.
func pick(matches []match, u float64) *match {
	last := &matches[0]
	for i := range matches {
		if m := &matches[i]; m.weight > 0 {
			last = m
			u -= m.weight
			if u < 0 {
				break
			}
		}
	}
	return last
}

// drawer turns standard normal values into paths.
type drawer struct {
	*frame
	matcher
	path
	z, scores []float64 // z is for the scores, and then for each future time
}

func newDrawer(f *frame, m method, matcher matcher) *drawer {
	k := len(m.prior().Mean)
	return &drawer{frame: f, matcher: matcher, path: *f.newPath(), z: make([]float64, k+len(f.future)), scores: make([]float64, k)}
}

// draw sets the path that z stands for. It passes through the match's anchor.
func (d *drawer) draw(m *match) {
	copy(d.scores, d.z)
	m.precision.Colour(d.scores)
	floats.Add(d.scores, m.scores)
	d.shape(m, d.scores, &d.path)
	at := invert(d.warp, d.now(), 0)
	value, _ := at.cubic(d.registered)
	d.gap = m.anchor - value
	process := d.residualProcess()
	z := d.z[len(d.scores):]
	residual := d.gap
	for j, t := range d.future {
		at = invert(d.warp, t, at.cell)
		value, _ = at.cubic(d.registered)
		residual = process.futureDecay[j]*residual + process.innovationSD[j]*z[j]
		d.values[j] = value + residual
	}
}

// antithetic draws pairs of opposite paths, spread over the matches by their weights.
// Its stream is fixed, so that a point forecast does not depend on the seed.
func (d *drawer) antithetic(matches []match, pairs int, visit func()) {
	rng := rand.New(rand.NewPCG(1, 1))
	for i := range pairs {
		m := pick(matches, (float64(i)+0.5)/float64(pairs))
		normal.Fill(rng, 1, d.z)
		for range 2 {
			d.draw(m)
			visit()
			floats.Scale(-1, d.z)
		}
	}
}

// centre sets the path of the conditional means at the middle match.
func (d *drawer) centre(matches []match) {
	clear(d.z)
	d.draw(pick(matches, 0.5))
}

// moments gathers the means and variances of vectors, by the updates of Welford
// (Technometrics 4, 1962).
type moments struct {
	n             float64
	mean, squares []float64
}

func (m *moments) add(x []float64) {
	m.n++
	if m.mean == nil {
		m.mean = make([]float64, len(x))
		m.squares = make([]float64, len(x))
	}
	share := 1 / m.n
	for j, value := range x {
		step := value - m.mean[j]
		m.mean[j] += step * share
		m.squares[j] += step * (value - m.mean[j])
	}
}

func (m *moments) variances() []float64 {
	return floats.ScaleTo(make([]float64, len(m.squares)), 1/m.n, m.squares)
}

// closest returns the index of the match with the least distance.
func closest(matches []match) int {
	best := 0
	for i := range matches {
		if matches[i].distance < matches[best].distance {
			best = i
		}
	}
	return best
}
