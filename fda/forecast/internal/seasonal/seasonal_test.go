package seasonal_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/forecast/internal/seasonal"
)

// series returns a seasonal cycle and a trend, under an autoregression of order 1
// whose correlation over a twelfth of the period is 0.8.
func series(n, period int, trend, noise float64) fda.Curve {
	rng := rand.New(rand.NewPCG(5, 5))
	decay := math.Pow(0.8, 12/float64(period))
	var c fda.Curve
	anomaly := 0.0
	for i := range n {
		anomaly = decay*anomaly + noise*math.Sqrt(1-decay*decay)*rng.NormFloat64()
		years := float64(i) / float64(period)
		c.T, c.Y = append(c.T, float64(i)), append(c.Y, 3*math.Sin(2*math.Pi*years)+trend*years+anomaly)
	}
	return c
}

// The record holds the same years of every month that the regression reads, so
// its climatology is the plain monthly means.
func TestPlainModelMatchesLeastSquares(t *testing.T) {
	const years, month, lead = 30, 5, 2
	c := series(12*years+month+1, 12, 0, 1)
	now := len(c.Y) - 1
	var pieces []fda.Curve
	means := make([]float64, 12)
	for year := range years + 1 {
		first, end := 12*year+month-3, min(12*year+month+lead+2, now+1)
		pieces = append(pieces, fda.Curve{T: c.T[first:end], Y: c.Y[first:end]})
		if year < years {
			floats.AddScaled(means, 1.0/years, c.Y[12*year:12*year+12])
		}
	}
	anomaly := func(i int) float64 { return c.Y[i] - means[i%12] }
	var x, y []float64
	for year := range years {
		for i := 12*year + month - 1; i <= 12*year+month+1; i++ {
			x, y = append(x, 1, anomaly(i), anomaly(i-1), anomaly(i-2)), append(y, anomaly(i+lead))
		}
	}
	var slopes mat.VecDense
	if err := slopes.SolveVec(mat.NewDense(len(y), 4, x), mat.NewVecDense(len(y), y)); err != nil {
		t.Fatal(err)
	}
	want := means[month+lead] + floats.Dot(slopes.RawVector().Data, []float64{1, anomaly(now), anomaly(now - 1), anomaly(now - 2)})
	got := seasonal.NewRecord(pieces, 12, 1).From(c.T[now], c.T[now], lead).Forecast(seasonal.Plain, []float64{lead})[0]
	if math.Abs(got-want) > 1e-6 {
		t.Errorf("the forecast is %v, and least squares gives %v", got, want)
	}
}

func TestForecastsApproachTheBestPossibleAtAnyStep(t *testing.T) {
	for _, period := range []int{4, 12, 52, 365} {
		c := series(150*period, period, 0, 1)
		lead, squares, best := max(period/12, 1), 0.0, 0.0
		decay := math.Pow(0.8, 12*float64(lead)/float64(period))
		season := func(i int) float64 { return 3 * math.Sin(2*math.Pi*float64(i)/float64(period)) }
		record := seasonal.NewRecord([]fda.Curve{c}, float64(period), 1)
		for now := 2*period + period/3; now < 149*period; now += period {
			got := record.From(c.T[now], c.T[now+period/2], float64(lead)).Forecast(seasonal.Plain, []float64{float64(lead)})[0]
			squares = math.Hypot(squares, c.Y[now+lead]-got)
			best = math.Hypot(best, c.Y[now+lead]-season(now+lead)-decay*(c.Y[now]-season(now)))
		}
		if squares > 1.05*best {
			t.Errorf("with %d values a year, the error is %.2f times the least possible", period, squares/best)
		}
	}
}

func TestTrendingModelFollowsATrend(t *testing.T) {
	c := series(12*40+6, 12, 0.5, 0.05)
	now := c.T[len(c.T)-1]
	got := seasonal.NewRecord([]fda.Curve{c}, 12, 1).From(now, now, 6).Forecast(seasonal.Trending, []float64{6})[0]
	if want := 3*math.Sin(2*math.Pi*(now+6)/12) + 0.5*(now+6)/12; math.Abs(got-want) > 0.1 {
		t.Errorf("the forecast is %.2f, want about %.2f", got, want)
	}
}

func TestTheRestOfTheCycleTakesNoPart(t *testing.T) {
	const now, end = 125, 137
	forecast := func(c fda.Curve) []float64 {
		return seasonal.NewRecord([]fda.Curve{c}, 12, 1).From(now, end, 12).Forecast(seasonal.Trending, []float64{1, 6, 12})
	}
	c := series(240, 12, 0.1, 1)
	want := forecast(c)
	floats.AddConst(100, c.Y[now+1:end+1])
	if got := forecast(c); !slices.Equal(got, want) {
		t.Errorf("another future changed the forecast from %v to %v", want, got)
	}
}

func TestScantRecordsGiveFiniteForecasts(t *testing.T) {
	for _, months := range []int{3, 13, 27, 40} {
		for _, noise := range []float64{0, 1} {
			c := series(months, 12, 0, noise)
			now := c.T[months-1]
			for _, m := range []seasonal.Model{seasonal.Plain, seasonal.Trending} {
				got := seasonal.NewRecord([]fda.Curve{c}, 12, 1).From(now, now, 9).Forecast(m, []float64{1, 9})
				if !(floats.Norm(got, 2) < 15) {
					t.Errorf("%d months with a noise of %v gave %v", months, noise, got)
				}
			}
		}
	}
}
