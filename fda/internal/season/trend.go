package season

import (
	"math"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/warpline/warpline/fda/internal/mixed"
)

// trendOf returns the trend that is a fixed effect of the years. Its variance is the
// mean of the jackknife's, which needs no model, and the model's, which is steadier.
func trendOf(e mixed.Effect, years []float64) mixed.Value {
	se := math.Sqrt((e.SE*e.SE + e.ModelSE*e.ModelSE) / 2)
	return mixed.Value{Estimate: e.Estimate, SE: se * widening(years, e.Residuals)}
}

// lineTrend returns the least squares trend of yearly values.
func lineTrend(years, values []float64) mixed.Value {
	intercept, slope := stat.LinearRegression(years, values, nil, false)
	residuals := make([]float64, len(years))
	for i, year := range years {
		residuals[i] = values[i] - intercept - slope*year
	}
	se := math.Sqrt(stat.Variance(residuals, nil) / stat.Variance(years, nil) / float64(len(years)-2))
	return mixed.Value{Estimate: slope, SE: se * widening(years, residuals)}
}

// widening returns the factor on the error of a trend that allows for residuals that
// carry over from year to year, and for few years: the trend ± 1.96 errors is then a
// 95% interval. With a correlation ρ between neighbours, n years count as
// n(1 − ρ)/(1 + ρ) (Santer and others, "Statistical significance of trends and trend
// differences in layer-average atmospheric temperature time series", Journal of
// Geophysical Research 105, 2000).
func widening(years, residuals []float64) float64 {
	const mostCorrelation, leastFreedom = 0.8, 3
	var products, pairs, squares float64
	for i, r := range residuals {
		squares += r * r
		if i > 0 && years[i]-years[i-1] == 1 {
			products += r * residuals[i-1]
			pairs++
		}
	}
	n, correlation := float64(len(years)), 0.0
	if pairs > 0 && squares > 0 {
		// Taking off a line lowers the correlation by about (2 + 4ρ)/n.
		correlation = products / pairs / (squares / n)
		correlation += (2 + 4*correlation) / (n + 4)
		correlation = min(max(correlation, 0), mostCorrelation)
	}
	inflation := (1 + correlation) / (1 - correlation)
	student := distuv.StudentsT{Sigma: 1, Nu: max(n/inflation-2, leastFreedom)}
	return math.Sqrt(inflation) * student.Quantile(0.975) / distuv.UnitNormal.Quantile(0.975)
}
