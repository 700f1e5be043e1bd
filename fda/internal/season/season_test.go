package season

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/mixed"
)

const days, years = 360, 30

// climate simulates years of a series, with a value every step days.
type climate struct {
	seed  uint64
	step  int
	sd    float64 // of the years' shifts, in days
	value func(rng *rand.Rand, day, year, weather float64) float64
}

func temperature(_ *rand.Rand, day, _, weather float64) float64 {
	return -10*math.Cos(2*math.Pi*day/days) + 2*weather
}

func (c climate) simulate() (curves []fda.Curve, shifts []float64, o Options) {
	rng := rand.New(rand.NewPCG(c.seed, 5))
	o = Options{Period: days, Model: mixed.Options{Ends: mixed.Open}}
	memory, weather := math.Pow(0.8, float64(c.step)), 0.0
	for year := range years {
		var curve fda.Curve
		shift := c.sd * rng.NormFloat64()
		for day := 0; day < days; day += c.step {
			weather = memory*weather + math.Sqrt(1-memory*memory)*rng.NormFloat64()
			curve.T = append(curve.T, float64(day))
			curve.Y = append(curve.Y, c.value(rng, float64(day)-shift, float64(year-years/2)+float64(day)/days, weather))
		}
		curves, shifts, o.Years = append(curves, curve), append(shifts, shift), append(o.Years, 1990+year)
	}
	return curves, shifts, o
}

func analyse(t *testing.T, curves []fda.Curve, o Options) *Analysis {
	t.Helper()
	a, err := Analyse(t.Context(), curves, o)
	if err != nil {
		t.Fatal(err)
	}
	return a
}

// score returns the error of the shifts, that of the harmonic's, and the coverage.
func score(a *Analysis, truth []float64) (miss, harmonic, coverage float64) {
	var ours, theirs []float64
	for i, s := range a.Seasons {
		ours, theirs = append(ours, s.Shift.Estimate-truth[i]), append(theirs, s.Harmonic-truth[i])
	}
	mean, miss := stat.MeanStdDev(ours, nil)
	for i, s := range a.Seasons {
		if math.Abs(ours[i]-mean) < 1.96*s.Shift.SE {
			coverage += 1 / float64(len(ours))
		}
	}
	return miss, stat.StdDev(theirs, nil), coverage
}

func pulse(day, centre, width float64) float64 {
	return math.Exp(-(day - centre) * (day - centre) / (2 * width * width))
}

func TestShiftsMatchOrBeatTheHarmonic(t *testing.T) {
	flood := func(_ *rand.Rand, day, _, weather float64) float64 { return 20*pulse(day, 140, 15) + 1.5*weather }
	rain := func(rng *rand.Rand, day, _, _ float64) float64 {
		if rng.Float64() > 0.02+0.8*pulse(day, 190, 40) {
			return 0
		}
		return 10 * rng.ExpFloat64()
	}
	clouds := func(rng *rand.Rand, day, _, weather float64) float64 {
		if rng.Float64() < 0.08 {
			return 0.05
		}
		return 0.2 + 0.6*pulse(day, 190, 50) + 0.02*weather
	}
	for name, c := range map[string]struct {
		climate
		most      float64 // the error over the harmonic's
		transform Transform
	}{
		"daily temperature":   {climate{step: 1, sd: 8, value: temperature}, 1.05, None},
		"monthly temperature": {climate{step: 30, sd: 8, value: temperature}, 1.05, None},
		"flood":               {climate{step: 1, sd: 8, value: flood}, 0.4, None},
		"rain":                {climate{step: 1, sd: 8, value: rain}, 0.9, SquareRoot},
		"clouds":              {climate{step: 15, sd: 8, value: clouds}, 0.3, None},
	} {
		curves, truth, o := c.simulate()
		a := analyse(t, curves, o)
		if miss, harmonic, coverage := score(a, truth); miss > c.most*harmonic || coverage < 0.83 || a.Transform != c.transform {
			t.Errorf("%s: error %.2f days against %.2f, coverage %.2f, transform %s", name, miss, harmonic, coverage, a.Transform)
		}
	}
}

func TestTrendsOfEachPartAndNoneFromDrift(t *testing.T) {
	const rate = 0.3 // days a year
	for name, c := range map[string]struct {
		day               func(day, year float64) float64
		shift, rise, fall float64
	}{
		"earlier":    {func(day, year float64) float64 { return day + rate*year }, -rate, -rate, -rate},
		"only drift": {func(day, _ float64) float64 { return day }, 0, 0, 0},
		// The limbs' means of sin³ over those of sin².
		"longer": {func(day, year float64) float64 { return day + rate*year*math.Sin(2*math.Pi*day/days) }, 0, -0.85 * rate, 0.85 * rate},
	} {
		curves, _, o := climate{step: 5, value: func(rng *rand.Rand, day, year, weather float64) float64 {
			return (1+0.01*year)*temperature(rng, c.day(day, year), year, weather/10) + 0.5*year + 0.01*year*year
		}}.simulate()
		got := analyse(t, curves, o).Trend
		if max(math.Abs(got.Shift.Estimate-c.shift), math.Abs(got.Rise.Estimate-c.rise), math.Abs(got.Fall.Estimate-c.fall)) > 0.04 ||
			math.Abs(got.Length.Estimate-got.Fall.Estimate+got.Rise.Estimate) > 1e-9 {
			t.Errorf("%s: the trends are %.3f", name, got)
		}
	}
}

func TestOffsetsAreAPartOfTheShift(t *testing.T) {
	curves, truth, o := climate{step: 5, sd: 8, value: temperature}.simulate()
	want, _, _ := score(analyse(t, curves, o), truth)
	for i, c := range curves {
		first := i % 7
		o.Offsets = append(o.Offsets, c.T[first])
		curves[i] = fda.Curve{T: c.T[:len(c.T)-first], Y: c.Y[first:]}
	}
	if got, _, _ := score(analyse(t, curves, o), truth); got > 1.15*want {
		t.Errorf("the error is %.2f days with offsets, and %.2f without", got, want)
	}
}

func TestWeatherAloneGetsNoTiming(t *testing.T) {
	for _, step := range []int{1, 30} {
		curves, _, o := climate{step: step, value: func(_ *rand.Rand, _, year, weather float64) float64 { return year + weather }}.simulate()
		if a := analyse(t, curves, o); a.Reason == "" || a.Strength > 0.05 || !math.IsNaN(a.Trend.Shift.Estimate) {
			t.Errorf("step %d: strength %.3f, trend %v", step, a.Strength, a.Trend.Shift)
		}
	}
	curves, _, o := climate{step: 1, value: temperature}.simulate()
	if got, want := analyse(t, curves, o).Strength, 50.0/54; math.Abs(got-want) > 0.01 {
		t.Errorf("the strength of a sine is %.3f, want %.3f", got, want)
	}
}

func TestTrendErrorsAllowForYearsThatResembleEachOther(t *testing.T) {
	const sets, n, correlation = 1000, 40, 0.5
	rng := rand.New(rand.NewPCG(1, 2))
	x, y, significant := make([]float64, n), make([]float64, n), 0
	for range sets {
		state := rng.NormFloat64()
		for i := range y {
			state = correlation*state + rng.NormFloat64()
			x[i], y[i] = float64(i), state
		}
		if trend := lineTrend(x, y); math.Abs(trend.Estimate) > 1.96*trend.SE {
			significant++
		}
	}
	if significant < 0.02*sets || significant > 0.08*sets { // the plain error gives 25%
		t.Errorf("%d of %d series without a trend show one", significant, sets)
	}
}

func TestBadSeasonsAreRefused(t *testing.T) {
	curves, _, good := climate{step: 30, value: temperature}.simulate()
	for name, change := range map[string]func(*Options){
		"root of negative values": func(o *Options) { o.Transform = SquareRoot },
		"unknown transform":       func(o *Options) { o.Transform = "cube" },
		"no period":               func(o *Options) { o.Period = 0 },
		"too few years":           func(o *Options) { o.Years = o.Years[1:] },
	} {
		o := good
		change(&o)
		if _, err := Analyse(t.Context(), curves, o); !errors.Is(err, fda.ErrInvalid) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

// A target that follows the noise would hold the years where they are.
func TestTheTrendOfAWeakSeasonIsNotShrunk(t *testing.T) {
	const sets, rate = 8, 1.0
	c := climate{step: 5, value: func(_ *rand.Rand, day, year, weather float64) float64 {
		return weather - 0.8*math.Cos(2*math.Pi*(day+rate*year)/days)
	}}
	var ours, theirs float64
	for c.seed = range sets {
		curves, _, o := c.simulate()
		a := analyse(t, curves, o)
		ours += a.Trend.Shift.Estimate / sets
		theirs += a.HarmonicTrend.Estimate / sets
	}
	if math.Abs(ours-theirs) > 0.15*rate {
		t.Errorf("the mean trend is %.2f, and the harmonic's %.2f; the truth is %v", ours, theirs, -rate)
	}
}
