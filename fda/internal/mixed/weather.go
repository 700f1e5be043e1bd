package mixed

import (
	"math"

	"github.com/warpline/warpline/fda/internal/spline"
)

// profileCells divides the year for the profile of the residual's size.
const profileCells = 12

// scales returns the profile at increasing times, or nil if there is none.
func (c *Channel) scales(times []float64) []float64 {
	if len(c.Profile) == 0 {
		return nil
	}
	return spline.LinearAt(spline.Uniform(len(c.Profile)), c.Profile, times)
}

// weighResiduals estimates how the residual's size varies over the year, and gives
// outliers a larger size of their own.
func (f *fitter) weighResiduals() {
	residuals, hidden := make([][]float64, len(f.curves)), make([][]float64, len(f.curves))
	f.each(func(w *solver, i int) {
		w.linearise(f.effects[i])
		w.complete()
		q, values := len(w.sds), w.curve.values()
		residuals[i], hidden[i] = make([]float64, values), make([]float64, values)
		for row := range values {
			z := w.linear.plain[row*(q+1):]
			residuals[i][row], hidden[i][row] = z[q], dot(z[:q], z)
		}
	})
	if f.loop.Err() != nil {
		return
	}
	f.outliers = 0
	for c := range f.Channels {
		f.weighChannel(c, residuals, hidden)
	}
}

// weighChannel does so for one channel, given each row's residual at the mode and
// the variance that the effects hide from it.
func (f *fitter) weighChannel(c int, residuals, hidden [][]float64) {
	// Beyond this many standard deviations a value's size grows with its square, so
	// that its influence falls again.
	const outlying = 4
	sizes := f.robustSizes(c, residuals, hidden)
	nodes := spline.Uniform(len(sizes))
	factors := make([][]float64, len(f.curves))
	var squares, counts [profileCells + 1]float64
	for i := range f.curves {
		own, first := f.curves[i].channels[c], f.curves[i].firstRow(c)
		for j, size := range spline.LinearAt(nodes, sizes, own.T) {
			residual := residuals[i][first+j]
			if excess := math.Abs(residual) / (outlying * size); excess > 1 {
				if factors[i] == nil {
					factors[i] = make([]float64, len(own.T))
				}
				factors[i][j] = excess*excess*excess - 1
				f.outliers++
				continue
			}
			cell := min(max(int(own.T[j]*profileCells), 0), profileCells-1)
			along := min(max(own.T[j]*profileCells-float64(cell), 0), 1)
			for side, weight := range [2]float64{1 - along, along} {
				squares[cell+side] += weight * (residual*residual + hidden[i][first+j])
				counts[cell+side] += weight
			}
		}
	}
	f.Channels[c].Profile = profile(squares[:], counts[:])
	var last, plain *design
	for i := range f.curves {
		own := &f.curves[i].channels[c]
		if own.design != last {
			last, plain = own.design, f.newDesign(c, own.T, own.Weights)
		}
		if own.design = plain; factors[i] != nil {
			own.design = f.newDesign(c, own.T, own.Weights)
			for j, factor := range factors[i] {
				own.Scales[j] *= 1 + factor
			}
		}
	}
}

// robustSizes returns the residual's standard deviation at the nodes of the profile,
// from the medians of the values within a cell of each.
func (f *fitter) robustSizes(c int, residuals, hidden [][]float64) []float64 {
	const medianOfChiSquare = 0.455
	var near [profileCells + 1][]float64
	var all []float64
	for i := range f.curves {
		first := f.curves[i].firstRow(c)
		for j, t := range f.curves[i].channels[c].T {
			square := residuals[i][first+j]*residuals[i][first+j]/medianOfChiSquare + hidden[i][first+j]
			cell := min(max(int(t*profileCells), 0), profileCells-1)
			near[cell], near[cell+1], all = append(near[cell], square), append(near[cell+1], square), append(all, square)
		}
	}
	// Where a season is mostly quiet, as rain in a dry month, the odd event is no outlier.
	least := median(all)
	sizes := make([]float64, len(near))
	for node, squares := range near {
		sizes[node] = math.Sqrt(max(median(append(squares, least)), least, f.Channels[c].Floor))
	}
	return sizes
}

// profile returns standard deviations, relative to their geometric mean, from sums
// of squares. They are shrunk towards each other as far as chance explains them.
func profile(squares, counts []float64) []float64 {
	// A quiet time counts at most this many times as much as the mean, since its
	// residuals are far from normal and its target no more exact than elsewhere.
	const quietest = 10
	var total, count float64
	for node := range squares {
		total += squares[node]
		count += counts[node]
	}
	mean := total/count + leastNoise
	logs, chance := make([]float64, len(squares)), make([]float64, len(squares))
	var centre, spread float64
	for node := range logs {
		logs[node] = math.Log(max((squares[node]+mean)/(counts[node]+1), mean/quietest))
		chance[node] = 3 / (counts[node] + 1) // 2 for independent values, but weather lasts
		centre += logs[node] / float64(len(logs))
	}
	for node := range logs {
		logs[node] -= centre
		spread += (logs[node]*logs[node] - min(chance[node], 1)) / float64(len(logs))
	}
	spread = max(spread, 0)
	for node := range logs {
		logs[node] = math.Exp(logs[node] / 2 * spread / (spread + chance[node]))
	}
	return logs
}
