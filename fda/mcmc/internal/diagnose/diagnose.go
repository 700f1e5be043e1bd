// Package diagnose summarises the draws of one variable as R's posterior package
// does. The diagnostics are those of Vehtari, Gelman, Simpson, Carpenter and
// Bürkner, "Rank-normalization, folding, and localization" (2021).
package diagnose

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Summary describes one variable. NaN stands for no value.
type Summary struct {
	Mean, Median, SD, Q5, Q95 float64
	Lower, Upper              float64 // the central 95%
	MCSE, RHat                float64
	ESSBulk, ESSTail          float64
}

// Workspace summarises variables that have the same number of chains and draws.
// It is for one goroutine.
type Workspace struct {
	chains, draws int
	// Each chain is split in two halves, and the middle draw of an odd number is
	// left out. place gives each draw's index among the halves, or −1.
	place  []int
	halves []float64
	sorter sorter
	folded []entry
	scores []float64 // the normal score of each rank from 1, in steps of a half
	lags   autocovariance
}

// NewWorkspace returns a workspace for at least one chain of at least one draw.
func NewWorkspace(chains, draws int) *Workspace {
	half := draws / 2
	kept := 2 * half * chains
	w := &Workspace{
		chains: chains, draws: draws, place: make([]int, chains*draws), halves: make([]float64, kept),
		sorter: newSorter(chains * draws), folded: make([]entry, chains*draws), scores: make([]float64, 2*kept),
		lags: autocovariance{length: half},
	}
	for k := range w.place {
		switch chain, draw := k/draws, k%draws; {
		case draw < half:
			w.place[k] = 2*chain*half + draw
		case draw >= draws-half:
			w.place[k] = 2*(chain+1)*half - (draws - draw)
		default:
			w.place[k] = -1
		}
	}
	// Blom's normal score of rank r among S draws is Φ⁻¹((r − 3/8)/(S + 1/4)).
	for k := range max(2*kept-1, 0) {
		blom := (1 + float64(k)/2 - 0.375) / (float64(kept) + 0.25)
		w.scores[k] = math.Sqrt2 * math.Erfinv(2*blom-1)
	}
	return w
}

// Describe summarises x, which holds one chain after another, without diagnostics.
func (w *Workspace) Describe(x []float64) Summary {
	nan := math.NaN()
	s := Summary{nan, nan, nan, nan, nan, nan, nan, nan, nan, nan, nan}
	// Offsets from one draw keep a constant's mean exact.
	n := float64(len(x))
	sum := 0.0
	squares := 0.0
	for _, v := range x {
		sum += v - x[0]
	}
	if math.IsNaN(sum) || math.IsInf(sum, 0) {
		return s
	}
	s.Mean = x[0] + sum/n
	for _, v := range x {
		squares += (v - s.Mean) * (v - s.Mean)
	}
	s.SD = math.Sqrt(squares / (n - 1))
	sorted := w.sorter.sort(x)
	s.Median = (sorted[(len(x)-1)/2].value + sorted[len(x)/2].value) / 2
	s.Lower = quantile(sorted, 0.025)
	s.Q5 = quantile(sorted, 0.05)
	s.Q95 = quantile(sorted, 0.95)
	s.Upper = quantile(sorted, 0.975)
	return s
}

// Diagnose is Describe with the diagnostics. A constant variable has none.
func (w *Workspace) Diagnose(x []float64) Summary {
	s := w.Describe(x)
	if math.IsNaN(s.Mean) || w.draws < 4 || w.sorter.sorted[0].value == w.sorter.sorted[len(x)-1].value {
		return s
	}
	sorted := w.sorter.sorted
	w.normalise(sorted)
	s.RHat, s.ESSBulk = w.rhatAndESS(true)
	w.normalise(w.fold(sorted, s.Median))
	folded, _ := w.rhatAndESS(false)
	s.RHat = math.Max(s.RHat, folded)

	s.ESSTail = math.Min(w.essBelow(x, s.Q5), w.essBelow(x, s.Q95))
	for k, at := range w.place {
		if at >= 0 {
			w.halves[at] = (x[k] - s.Mean) / s.SD
		}
	}
	_, ess := w.rhatAndESS(true)
	s.MCSE = s.SD / math.Sqrt(ess)
	return s
}

// essBelow returns the effective size for the chance that x is at most a limit.
func (w *Workspace) essBelow(x []float64, limit float64) float64 {
	for k, at := range w.place {
		indicator := 0.0
		if x[k] <= limit {
			indicator = 1
		}
		if at >= 0 {
			w.halves[at] = indicator
		}
	}
	_, ess := w.rhatAndESS(true)
	return ess
}

// rhatAndESS returns R-hat and, if asked, the effective size of the halves, which it
// centres. With W the variance within halves of length n, and B that of their means,
//
//	V = W·(n − 1)/n + B,   R-hat = √(V/W),   ρ(lag) = 1 − (W − autocovariance(lag))/V.
func (w *Workspace) rhatAndESS(withESS bool) (rhat, ess float64) {
	length := w.draws / 2
	count := float64(2 * w.chains)
	n := float64(length)
	var sum, squares float64
	for k := range 2 * w.chains {
		half := w.halves[k*length:][:length]
		mean := floats.Sum(half) / n
		floats.AddConst(-mean, half)
		sum += mean
		squares += mean * mean
	}
	between := max(squares-sum*sum/count, 0) / (count - 1)
	within := floats.Dot(w.halves, w.halves) / (count * (n - 1))
	pooled := within*(n-1)/n + between
	if !(pooled > 1e-20) { // all that it is given has a size near 1
		return math.NaN(), math.NaN()
	}
	rhat = math.Sqrt(pooled / within)
	ess = math.NaN()
	if withESS && length >= 3 {
		w.lags.reset(w.halves)
		total := count * n
		time := integratedTime(length, func(lag int) float64 { return 1 - (within-w.lags.at(lag))/pooled })
		ess = total / max(time, 1/math.Log10(total))
	}
	return rhat, ess
}

// integratedTime sums autocorrelations by Geyer's initial monotone sequence: in
// pairs, for as long as these are positive, and none larger than the one before.
// The even term of the first pair left out is added, which helps antithetic chains.
// See Geyer, "Practical Markov chain Monte Carlo", Statistical Science 7, 1992.
func integratedTime(length int, correlation func(lag int) float64) float64 {
	even := 1.0
	pair := 1 + correlation(1)
	sum, least, lag := 0.0, pair, 0
	for lag < length-5 && pair > 0 {
		least = min(least, pair)
		sum += least
		lag += 2
		even = correlation(lag)
		pair = even + correlation(lag+1)
	}
	if lag == 0 {
		sum = 1 // as in posterior, where no pair was summed
	}
	if pair < 0 {
		even = max(even, 0)
	}
	return 2*sum - 1 + even
}
