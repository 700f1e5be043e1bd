package season

import (
	"math"
	"sort"
)

// slowTrend is a broken line through a smoothed level for each year. It goes on
// beyond the first and the last.
type slowTrend struct{ times, levels []float64 }

func (s slowTrend) at(time float64) float64 {
	if len(s.times) < 2 {
		return 0
	}
	j := sort.SearchFloat64s(s.times[1:len(s.times)-1], time)
	return s.levels[j] + (s.levels[j+1]-s.levels[j])*(time-s.times[j])/(s.times[j+1]-s.times[j])
}

func (s slowTrend) remove(r record) record {
	return r.mapped(func(y *year, j int) float64 { return y.values[j] - s.at(y.number+y.phases[j]) })
}

// newSlowTrend fits the trend and the mean season in turn, so that neither a gap
// nor a short year passes for a change of level. The trend averages to about zero.
func newSlowTrend(r record) (trend slowTrend) {
	const rounds = 3
	calendar := r.calendar(blocksPerYear)
	for range rounds {
		means := newClimatology(trend.remove(r), calendar).means
		var times, anomalies, counts []float64
		for _, y := range r.years {
			var phase, anomaly float64
			for j, value := range y.values {
				phase += y.phases[j]
				anomaly += value - means[calendar.bin(y.phases[j])]
			}
			if n := float64(len(y.values)); n > 0 && (times == nil || y.number+phase/n > times[len(times)-1]) {
				times, anomalies, counts = append(times, y.number+phase/n), append(anomalies, anomaly/n), append(counts, n)
			}
		}
		trend = slowTrend{times: times, levels: localLines(times, anomalies, counts)}
	}
	return trend
}

// localLines smooths values by a weighted line about each (Cleveland, "Robust locally
// weighted regression and smoothing scatterplots", JASA 74, 1979).
func localLines(times, values, counts []float64) []float64 {
	// In years either side: longer than the swings of El Niño, which are weather here.
	const reach = 10
	smoothed := make([]float64, len(values))
	for i, centre := range times {
		var w, wx, wxx, wy, wxy float64
		for j := sort.SearchFloat64s(times, centre-reach); j < len(times) && times[j] < centre+reach; j++ {
			x := times[j] - centre
			near := 1 - math.Abs(x*x*x)/(reach*reach*reach)
			weight := counts[j] * near * near * near
			w += weight
			wx += weight * x
			wxx += weight * x * x
			wy += weight * values[j]
			wxy += weight * x * values[j]
		}
		smoothed[i] = wy / w
		if determinant := w*wxx - wx*wx; determinant > 1e-9*w*wxx {
			smoothed[i] = (wxx*wy - wx*wxy) / determinant
		}
	}
	return smoothed
}
