package main

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/warpline/warpline/fda/cycles"
	"github.com/warpline/warpline/internal/testkit"
)

// climate is a sine with a known shift in each year, a trend of −2 days a decade,
// warming, and weather that lasts for days.
type climate struct {
	calendar cycles.Calendar
	step     int     // days averaged into a value, or 0 for months
	trough   float64 // its mean time, in years from New Year
}

const climateYears = 30

// simulate returns a series from 1991, the true shift of the season that starts at each
// trough from 1991 on, and that shift by the annual harmonic's phase in the daily values.
func (c climate) simulate(random *rand.Rand) (s cycles.Series, shifts, harmonic []float64) {
	first, end := c.calendar.Number(cycles.Date{Year: 1991, Month: 1, Day: 1}), c.calendar.Number(cycles.Date{Year: 1991 + climateYears, Month: 1, Day: 1})
	period := float64(end-first) / climateYears
	shifts = make([]float64, climateYears+1)
	for k := range shifts {
		shifts[k] = 6*random.NormFloat64() - 0.2*float64(k-climateYears/2)
	}
	phases := make([]complex128, climateYears+1)
	var weather, sum, n float64
	for day := first; day < end; day++ {
		years := float64(day-first)/period - c.trough
		k := int(math.Floor(years)) + 1
		weather = 0.8*weather + 1.5*random.NormFloat64()
		value := -12*math.Cos(2*math.Pi*(years-shifts[k]/period)) + weather
		phases[k] -= cmplx.Rect(value, 2*math.Pi*years)
		sum += value + 0.05*years
		n++
		if c.step == 0 && c.calendar.Date(day+1).Day == 1 || int(n) == c.step {
			s.Days, s.Values = append(s.Days, day+1-int(n)), append(s.Values, sum/n)
			sum, n = 0, 0
		}
	}
	for _, z := range phases {
		harmonic = append(harmonic, cmplx.Phase(z)*period/(2*math.Pi))
	}
	s.Calendar, s.Monthly = c.calendar, c.step == 0
	return s, shifts[1:], harmonic[1:]
}

// writeSeries writes series with the same dates as columns s0, s1 and so on: as text or,
// in a model's calendar, as stations of a NetCDF file.
func writeSeries(t *testing.T, all ...cycles.Series) string {
	t.Helper()
	var names, days, rows []string
	for k := range all {
		names = append(names, fmt.Sprint("s", k))
	}
	for i, day := range all[0].Days {
		var row []string
		for _, s := range all {
			row = append(row, strings.Replace(fmt.Sprintf("%.4f", s.Values[i]), "NaN", "", 1))
		}
		days, rows = append(days, strconv.Itoa(day)), append(rows, strings.Join(row, ","))
	}
	if all[0].Calendar != cycles.Standard {
		return testkit.WriteNetCDF(t, "nc3", fmt.Sprintf(`dimensions: time = %d; station = %d; n = 2;
			variables: int time(time); time:units = "days since 1970-01-01"; time:calendar = "%s"; char name(station, n); double v(time, station);
			data: time = %s; name = "%s"; v = %s;`,
			len(days), len(all), all[0].Calendar, strings.Join(days, ","), strings.Join(names, `","`), strings.Join(rows, ",")))
	}
	for i := range rows {
		rows[i] = all[0].Label(i) + "," + rows[i]
	}
	return writeText(t, "series.csv", "date,"+strings.Join(names, ",")+"\n"+strings.Join(rows, "\n")+"\n")
}

// numbersOf returns a column of the records of one series, or of all if it is "".
func numbersOf(records []map[string]string, series, column string) (numbers []float64) {
	for _, record := range records {
		if series == "" || record["series"] == series {
			x, err := strconv.ParseFloat(record[column], 64)
			if err != nil {
				x = math.NaN()
			}
			numbers = append(numbers, x)
		}
	}
	return numbers
}

func centred(x []float64) []float64 {
	x = slices.Clone(x)
	floats.AddConst(-stat.Mean(x, nil), x)
	return x
}

// seasonScore compares a batch with the truth, over all its series.
type seasonScore struct{ overHarmonic, coverage, trendError, trendCoverage float64 }

func (c climate) score(t *testing.T, series int, flags ...string) (score seasonScore) {
	t.Helper()
	random := rand.New(rand.NewPCG(1, uint64(c.step)))
	all, shifts, harmonics := make([]cycles.Series, series), make([][]float64, series), make([][]float64, series)
	for k := range all {
		all[k], shifts[k], harmonics[k] = c.simulate(random)
	}
	useFreshStore(t)
	mustBatch(t, append(flags, writeSeries(t, all...))...)
	timing, summary := exportedRecords(t, "timing"), exportedRecords(t, "series")
	const whole = climateYears - 1 // seasons, from the one that starts in 1991
	var ours, theirs float64
	for k := range all {
		name, truth := fmt.Sprint("s", k), centred(shifts[k][:whole])
		errors := floats.SubTo(make([]float64, whole), centred(numbersOf(timing, name, "shift_days")[:whole]), truth)
		ours += floats.Dot(errors, errors)
		theirs += math.Pow(floats.Distance(centred(harmonics[k][:whole]), truth, 2), 2)
		for i, standardError := range numbersOf(timing, name, "shift_se")[:whole] {
			if math.Abs(errors[i]) <= 1.96*standardError {
				score.coverage += 1 / float64(series*whole)
			}
		}
		years := numbersOf(timing, name, "year")
		_, sampleTrend := stat.LinearRegression(years, shifts[k][:len(years)], nil, false)
		trend := numbersOf(summary, name, "trend")[0]
		score.trendError += (trend - 10*sampleTrend) / float64(series)
		if math.Abs(trend+2) <= 1.96*numbersOf(summary, name, "trend_se")[0] {
			score.trendCoverage += 1 / float64(series)
		}
	}
	score.overHarmonic = math.Sqrt(ours / theirs)
	return score
}

func TestSeasonsBeatTheHarmonicAtAnyStepHemisphereAndCalendar(t *testing.T) {
	if testing.Short() {
		t.Skip("it fits 60 series")
	}
	for name, c := range map[string]climate{
		"daily":               {step: 1, trough: 0.04},
		"weekly":              {step: 7, trough: 0.04},
		"monthly":             {trough: 0.04},
		"southern, monthly":   {trough: 0.54},
		"360 days, daily":     {calendar: cycles.Day360, step: 1, trough: 0.54},
		"360 days, in spring": {calendar: cycles.Day360, trough: 0.79},
	} {
		t.Run(name, func(t *testing.T) {
			got := c.score(t, 10)
			t.Logf("%+.3v", got)
			if got.overHarmonic > 1.03 || got.coverage < 0.88 || got.coverage > 0.995 || math.Abs(got.trendError) > 0.5 || got.trendCoverage < 0.75 {
				t.Errorf("%+.3v", got)
			}
		})
	}
}

func TestTheCutMovesOnlyWhereNothingDependsOnTheCalendar(t *testing.T) {
	useFreshStore(t)
	s, _, _ := climate{trough: 0.5}.simulate(rand.New(rand.NewPCG(1, 1)))
	s.Days, s.Values = s.Days[:96], s.Values[:96]
	path := writeSeries(t, s)
	landmarks := writeText(t, "landmarks.csv", "1991-01,6\n1992-01,6.2\n")
	const moved, split = "cut at its quiet time", "--year-starts july"
	for _, c := range []struct{ flags, first, says string }{
		{"register", "1991-07", moved},
		{"batch", "1991-07", moved},
		{"register --year-starts oct", "1991-10", ""},
		{"register --cycles year", "1991-01", split},
		{"batch --cycles year", "1991-01", split},
		{"register --model paper", "1991-01", split},
		{"batch --lambda-w 0.01", "1991-01", split},
		{"register --landmarks " + landmarks, "1991-01", split},
		{"forecast --holdout 1998-01 --observed 5 --replicates 10", "1991-01", split},
		{"batch --job forecast --holdout 1998-01 --observed 5 --replicates 10", "1991-01", split},
	} {
		stdout, stderr, exit := runCLI(t, append(strings.Fields(c.flags), path, "--no-report")...)
		if exit != exitDone || !strings.Contains(stdout+stderr, c.says) {
			t.Fatalf("%s: exit %d: %s%s", c.flags, exit, stdout, stderr)
		}
		if first := exportedRecords(t, "timing")[0]["curve"]; first != c.first {
			t.Errorf("%s: the first cycle is %s", c.flags, first)
		}
	}
}

func TestApplyTimesNewYearsAsTheRunDid(t *testing.T) {
	s, _, _ := climate{step: 7, trough: 0.5}.simulate(rand.New(rand.NewPCG(1, 1)))
	later := s
	later.Days, later.Values = s.Days[25*52:], slices.Clone(s.Values[25*52:])
	floats.AddConst(100, later.Values)
	for _, flags := range [][]string{nil, {"--cycles", "trough"}} {
		useFreshStore(t)
		mustRegister(t, append([]string{"register", writeSeries(t, s)}, flags...)...)
		own := exportedRecords(t, "timing")
		mustRegister(t, "apply", "last", writeSeries(t, later))
		applied := exportedRecords(t, "timing")
		own = own[len(own)-len(applied):]
		// The run knew each year's place on the trend, and so shrank it towards another mean.
		if len(applied) < 3 || !floats.EqualApprox(numbersOf(applied, "", "shift_days"), numbersOf(own, "", "shift_days"), 1.5) {
			t.Errorf("%v: the shifts were %.1f, and are now %.1f", flags, numbersOf(own, "", "shift_days"), numbersOf(applied, "", "shift_days"))
		}
	}
}

// twelveYears samples a function of the time in years, every step days.
func twelveYears(step int, value func(years float64) float64) (s cycles.Series) {
	for day := 0; day < 4383; day += step {
		s.Days, s.Values = append(s.Days, day), append(s.Values, value(float64(day)/365.25))
	}
	return s
}

func TestNoSeasonGetsNoTimingAndRainItsRoots(t *testing.T) {
	useFreshStore(t)
	random := rand.New(rand.NewPCG(1, 1))
	noise := twelveYears(5, func(float64) float64 { return random.NormFloat64() })
	rain := twelveYears(5, func(years float64) float64 { return random.ExpFloat64() * math.Exp(-2*math.Cos(2*math.Pi*years)) })
	mustBatch(t, writeSeries(t, noise, rain))
	series, timing := exportedRecords(t, "series"), exportedRecords(t, "timing")
	if s := series[0]; s["reason"] == "" || s["trend"] != "" || !(numbersOf(series, "s0", "season_strength")[0] < 0.1) || numbersOf(timing, "s0", "year") != nil {
		t.Errorf("noise has the row %v", s)
	}
	if s := series[1]; s["transform"] != "sqrt" || s["reason"] != "" || len(timing) != 12 {
		t.Errorf("rain has the row %v, and %d seasons", s, len(timing))
	}
	mustRegister(t, "register", writeSeries(t, noise))
	if len(exportedRecords(t, "timing")) > 0 || exportedRecords(t, "series")[0]["reason"] == "" {
		t.Error("register gives noise a timing")
	}
	mustRegister(t, "register", writeSeries(t, rain), "--transform", "log")
	target := numbersOf(exportedRecords(t, "target"), "", "estimate")
	if peak := floats.Max(target); exportedRecords(t, "series")[0]["transform"] != "log" || peak < 3 || peak > 9 || floats.Min(target) < 0 {
		t.Errorf("the target of the logarithms runs from %v to %v", floats.Min(target), peak)
	}
	if _, stderr, exit := runCLI(t, "register", writeSeries(t, noise), "--transform", "log"); exit != exitInvalid || !strings.Contains(stderr, "positive") {
		t.Errorf("exit %d: %s", exit, stderr)
	}
}

func TestCompositesKeepTheirNoiseAndShrugOffClouds(t *testing.T) {
	useFreshStore(t)
	random := rand.New(rand.NewPCG(1, 1))
	late := centred(testkit.Normals(random, 12))
	floats.Scale(7, late)
	green := func(years float64) float64 {
		year, phase := math.Modf(years)
		return 0.2 + 0.6*math.Exp(-math.Pow((phase-0.53-late[int(year)]/365)/0.14, 2)/2)
	}
	noisy := writeSeries(t, twelveYears(16, func(years float64) float64 { return green(years) + 0.05*random.NormFloat64() }))
	type fit struct {
		Noise float64 `json:"noise_variance"`
	}
	if got := runJSON[fit](t, exitDone, "register", noisy, "--noisy", "--smooth", "0", "--no-report"); math.Abs(got.Noise/0.0025-1) > 0.25 {
		t.Errorf("the noise has a variance of %v", got.Noise)
	}
	cloudy := twelveYears(16, func(years float64) float64 {
		switch _, phase := math.Modf(years); {
		case phase < 0.15 || phase > 0.9:
			return math.NaN()
		case random.Float64() < 0.08:
			return 0.05
		}
		return green(years) + 0.015*random.NormFloat64()
	})
	mustRegister(t, "register", writeSeries(t, cloudy))
	if got := numbersOf(exportedRecords(t, "timing"), "", "shift_days"); len(got) != 12 || floats.Distance(got, late, 2)/math.Sqrt(12) > 2 {
		t.Errorf("the shifts are %.1f, and not %.1f", got, late)
	}
}

func TestOneSeasonHasOneLabel(t *testing.T) {
	useFreshStore(t)
	lowOn := func(day float64) cycles.Series {
		return twelveYears(5, func(years float64) float64 { return -math.Cos(2*math.Pi*(years-day/365)) + 0.01*math.Sin(1e3*years) })
	}
	mustBatch(t, writeSeries(t, lowOn(290), lowOn(320)), "--cycles", "trough")
	timing := exportedRecords(t, "timing")
	own := numbersOf(timing, "s1", "year")[0] - numbersOf(timing, "s0", "year")[0]
	if shared := numbersOf(timing, "s1", "season_year")[0] - numbersOf(timing, "s0", "season_year")[0]; own != 1 || shared != 0 {
		t.Errorf("the first season's labels differ by %v, and its own years by %v", shared, own)
	}
}

func TestTrendsOfKnownSeasons(t *testing.T) {
	const years = 40
	wave := func(day float64) float64 { return -math.Cos(2 * math.Pi * day / 365.25) }
	cases := []struct {
		name, column string
		value        func(day, decades float64) float64
		want         float64
	}{
		{"earlier, peak in July", "trend", func(day, d float64) float64 { return wave(day + 2*d) }, -2},
		{"earlier, peak in April", "trend", func(day, d float64) float64 { return wave(day + 91 + 2*d) }, -2},
		{"ice that only declines", "trend", func(day, d float64) float64 { return min(max(0.6+0.7*wave(day+112)-0.1*d, 0), 1) }, 0},
		{"a longer summer", "length_trend", func(day, d float64) float64 { return wave(day + 2*d*math.Copysign(1, wave(day+91))) }, 4},
	}
	random := rand.New(rand.NewPCG(1, 1))
	all := make([]cycles.Series, len(cases))
	for k, c := range cases {
		for day := 0.0; day < years*365.25+5; day += 5 {
			all[k].Days = append(all[k].Days, int(day))
			all[k].Values = append(all[k].Values, c.value(day, day/3652.5-years/20)+0.01*random.NormFloat64())
		}
	}
	useFreshStore(t)
	path := writeSeries(t, all...)
	mustBatch(t, path, "--model", "paper")
	paper := numbersOf(exportedRecords(t, "series"), "", "trend")
	mustBatch(t, path)
	series := exportedRecords(t, "series")
	for k, c := range cases {
		got := numbersOf(series, "", c.column)[k]
		t.Logf("%s: %s %.2f; harmonic_trend %.2f; the paper's trend %.2f", c.name, c.column, got, numbersOf(series, "", "harmonic_trend")[k], paper[k])
		if math.Abs(got-c.want) > max(0.5, 0.2*c.want) {
			t.Errorf("%s: the %s is %.2f, and not %v", c.name, c.column, got, c.want)
		}
	}
}
