// Package noisy holds the model that smooths and registers at once:
//
//	Y = A·X + ε,   X = z0 + z1·f(g) + R,   ε ~ N(0, σ²I),   R ~ N(0, Σ_X),   f ~ N(0, Σ_f),
//
// for each curve, where g is the inverse of its warp. X, R, f and g live on one
// grid, and A interpolates from that grid to the times at which the curve was
// observed. So missing values and times of a curve's own need no special case.
//
// Every step integrates R out, in time linear in the grid. The variational fit
// and the sampler share these steps.
package noisy

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/band"
	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/penalty"
	"github.com/warpline/warpline/fda/internal/spline"
)

// order is the derivative that Σ_X and Σ_f penalise.
const order = 2

// Data are the observations, reduced to what the model needs of them.
type Data struct {
	Grid    []float64
	Local   *spline.Local
	Penalty *penalty.Penalty
	Weights []float64 // of the trapezoid rule: the diagonal of M

	curves  []observed
	designs []*design
	values  int // in all curves
	// roughness divides ∫x″² in P2⁻. stiffest is the most that λ_X may be for each
	// unit of 1/σ², and leastRatio the least that η_X may be for each unit of λ_X.
	roughness, stiffest, leastRatio float64
}

// observed is one curve's sufficient statistics.
type observed struct {
	design  int
	moments []float64 // A'y
	squares float64   // y'y
}

// design is A. Neighbouring curves that were observed at the same times share one.
type design struct {
	rows     spline.Rows
	gram     [][band.Width + 1]float64 // A'A
	diagonal bool                      // every time is a point of the grid
	curves   int
}

// NewData puts curves, in standard units and without missing values, on a grid
// of four or more points.
func NewData(curves []fda.Curve, grid []float64) *Data {
	d := &Data{Grid: grid, Local: spline.NewLocal(grid), curves: make([]observed, len(curves))}
	d.Weights = spline.Trapezoid(grid)
	for i, c := range curves {
		if i == 0 || !slices.Equal(c.T, curves[i-1].T) {
			d.designs = append(d.designs, d.newDesign(c.T))
		}
		last := len(d.designs) - 1
		d.designs[last].curves++
		d.values += len(c.Y)
		d.curves[i] = observed{design: last, moments: make([]float64, len(grid)), squares: floats.Dot(c.Y, c.Y)}
		d.designs[last].rows.AddTransposed(1, c.Y, d.curves[i].moments)
	}
	d.setRoughness(1)
	return d
}

// Grid returns the grid of the model for results on a given one. It leaves out
// points that nearly coincide, since P2⁻ grows as the inverse square of the gap.
func Grid(results []float64) []float64 {
	all := model.WarpGrid(results)
	gap := 0.02 / float64(len(all)) // a fiftieth of the mean spacing; empirical
	grid := []float64{0}
	for _, t := range all {
		if t-grid[len(grid)-1] > gap && 1-t > gap {
			grid = append(grid, t)
		}
	}
	if len(grid) < 3 {
		return spline.Uniform(5)
	}
	return append(grid, 1)
}

// Curves returns the number of curves.
func (d *Data) Curves() int { return len(d.curves) }

func (d *Data) vector() []float64 { return make([]float64, len(d.Grid)) }

func (d *Data) newDesign(times []float64) *design {
	a := &design{rows: make(spline.Rows, len(times)), gram: make([][band.Width + 1]float64, len(d.Grid))}
	d.Local.Rows(times, a.rows)
	for _, row := range a.rows {
		for j, left := range row.Weights {
			for k, right := range row.Weights[:j+1] {
				a.gram[row.First+j][j-k] += left * right
			}
		}
	}
	a.diagonal = !slices.ContainsFunc(times, func(t float64) bool {
		_, found := slices.BinarySearch(d.Grid, t)
		return !found
	})
	if a.diagonal {
		for j, row := range a.gram {
			a.gram[j] = [band.Width + 1]float64{math.Round(row[0])}
		}
	}
	return a
}

// addGram adds scale·A'Ax to sum.
func (a *design) addGram(scale float64, x, sum []float64) {
	gram := a.gram[:len(x)]
	sum = sum[:len(x)]
	for j, value := range x {
		sum[j] += scale * gram[j][0] * value
	}
	if a.diagonal {
		return
	}
	for j := range x {
		for d := 1; d <= min(band.Width, j); d++ {
			entry := scale * gram[j][d]
			sum[j] += entry * x[j-d]
			sum[j-d] += entry * x[j]
		}
	}
}

// perturb adds to sum a normal vector of covariance scale·A'A.
func (a *design) perturb(rng *rand.Rand, scale float64, sum []float64) {
	root := math.Sqrt(scale)
	for j := range a.rows {
		row := &a.rows[j]
		e := root * rng.NormFloat64()
		for k, weight := range row.Weights {
			sum[row.First+k] += weight * e
		}
	}
}

// misfit sets score to A'(y − Ax) for a curve, and returns |y − Ax|².
func (d *Data) misfit(curve int, x, score []float64) float64 {
	c := &d.curves[curve]
	copy(score, c.moments)
	d.designs[c.design].addGram(-1, x, score)
	return max(0, c.squares-floats.Dot(x, c.moments)-floats.Dot(x, score))
}
