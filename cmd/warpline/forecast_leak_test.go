package main

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

// rainRecord is a simulated series from 1990 to late in 1998, which is never negative
// and has its dry season in January.
type rainRecord struct {
	days    int     // between values; 0 for months
	missing float64 // the chance that a run of missing values starts
	seed    uint64
}

// write returns a file of the record. If changed is set, every value after the cut is
// another one, and other ones are missing.
func (r rainRecord) write(t *testing.T, cut time.Time, changed bool) string {
	t.Helper()
	rng, gap := rand.New(rand.NewPCG(r.seed, 9)), 0
	var text strings.Builder
	text.WriteString("date,rain\n")
	for k := 0; ; k++ {
		date := time.Date(1990, 1, 1+k*r.days, 0, 0, 0, 0, time.UTC)
		if r.days == 0 {
			date = date.AddDate(0, k, 0)
		}
		if date.Year() == 1998 && date.Month() > time.October {
			break
		}
		rain := max(0, 4-4*math.Cos(2*math.Pi*float64(date.YearDay()-15)/365)+rng.NormFloat64())
		if changed && date.After(cut) {
			rain = 3*rain + 5*rng.Float64()
		}
		switch {
		case gap > 0:
			gap--
			if gap > 0 {
				continue
			}
		case rng.Float64() < r.missing && k > 0:
			gap = 1 + rng.IntN(12)
		}
		if r.missing > 0 && math.Abs(date.Sub(cut).Hours()) < 8*24 { // the cut lies in a gap
			continue
		}
		fmt.Fprintf(&text, "%s,%.2f\n", date.Format(time.DateOnly), rain)
	}
	path := filepath.Join(t.TempDir(), "rain.csv")
	if err := os.WriteFile(path, []byte(text.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

var rainRecords = map[string]rainRecord{
	"daily": {days: 1, seed: 1}, "weekly": {days: 7, seed: 2}, "16 days": {days: 16, seed: 3},
	"gappy": {days: 1, missing: 0.03, seed: 4}, "monthly": {seed: 5},
}

// cutAfter returns --observed for a cut some days into a cycle, and its date.
func (r rainRecord) cutAfter(t *testing.T, cycle string, days int) (string, time.Time) {
	t.Helper()
	start, err := time.Parse(time.DateOnly[:len(cycle)], cycle)
	if err != nil {
		t.Fatal(err)
	}
	if r.days == 0 {
		return fmt.Sprint(days / 30), start.AddDate(0, days/30, 0)
	}
	return fmt.Sprint(days), start.AddDate(0, 0, days)
}

func quickForecast(t *testing.T, args ...string) forecasted {
	t.Helper()
	return mustForecast(t, append([]string{"forecast", "--replicates", "3", "--draws", "10"}, args...)...)
}

func warns(f forecasted, text string) bool {
	return slices.ContainsFunc(f.Warnings, func(warning string) bool { return strings.Contains(warning, text) })
}

func TestNothingAfterTheCutChangesAForecast(t *testing.T) {
	useFreshStore(t)
	rng := rand.New(rand.NewPCG(7, 7))
	for _, name := range slices.Sorted(maps.Keys(rainRecords)) {
		record := rainRecords[name]
		for _, c := range []struct {
			rule     string
			earliest int // of the cuts, in days; by then a trough is known
		}{{"year", 60}, {"trough", 240}} {
			rule := c.rule
			if testing.Short() && name != "gappy" {
				continue
			}
			days := c.earliest + rng.IntN(60)
			observed, _ := record.cutAfter(t, "1990-01", days)
			cycle := quickForecast(t, record.write(t, time.Time{}, false), "--cycles", rule, "--holdout", "last", "--observed", observed).Curve
			_, cut := record.cutAfter(t, cycle, days)
			var tables [2]string
			for k, changed := range []bool{false, true} {
				f := quickForecast(t, record.write(t, cut, changed), "--cycles", rule, "--holdout", cycle, "--observed", observed)
				tables[k] = exportedText(t, f.Run, "forecast")
				if least := slices.Min(exportedNumbers(t, f.Run, "forecast", "unregistered", "simultaneous_lower")); least < 0 || warns(f, "seen the future") {
					t.Errorf("%s by %s: the least rain is %v, and the warnings are %q", name, rule, least, f.Warnings)
				}
			}
			if tables[0] != tables[1] {
				t.Errorf("%s by %s: the values after %s changed the forecast", name, rule, cut.Format(time.DateOnly))
			}
		}
	}
}

func TestNothingAfterTheCutReachesTheObservedPartThroughAStoredFit(t *testing.T) {
	useFreshStore(t)
	for _, name := range []string{"daily", "weekly", "gappy"} {
		for _, model := range []string{"paper", "mixed"} {
			if testing.Short() && name != "gappy" {
				continue
			}
			record := rainRecords[name]
			observed, cut := record.cutAfter(t, "1997-01-01", 130)
			var fromEarlierYears, observedPart [2]string
			for k, changed := range []bool{false, true} {
				file := record.write(t, cut, changed)
				fit := func(more ...string) string {
					return mustForecast(t, append([]string{"register", file, "--cycles", "year", "--model", model}, more...)...).Run
				}
				clean := quickForecast(t, file, "--cycles", "year", "--fit", fit("--to", "1997-02"), "--holdout", "last", "--observed", observed)
				fromEarlierYears[k] = exportedText(t, clean.Run, "forecast")
				seen := quickForecast(t, "--fit", fit(), "--holdout", "last", "--observed", observed)
				rows := exportedText(t, seen.Run, "observed")
				observedPart[k] = rows[:strings.LastIndex(rows, "true")]
				if warns(clean, "fitted anew") || warns(clean, "has seen its future") || !warns(seen, "has seen its future") {
					t.Errorf("%s, %s: the warnings are %q from earlier years, and %q from all", name, model, clean.Warnings, seen.Warnings)
				}
			}
			if fromEarlierYears[0] != fromEarlierYears[1] || observedPart[0] != observedPart[1] {
				t.Errorf("%s, %s: the future changed the forecast from earlier years (%t) or the observed part (%t)",
					name, model, fromEarlierYears[0] != fromEarlierYears[1], observedPart[0] != observedPart[1])
			}
		}
	}
}

func TestAnUnsettledTroughIsWarnedOf(t *testing.T) {
	useFreshStore(t)
	const warning = "too short to have settled its own start"
	for _, args := range [][]string{
		{"forecast", "--holdout", "last"},
		{"backtest"},
	} {
		for observed, want := range map[string]bool{"2": true, "7": false} {
			f := mustForecast(t, ninoCycles(t, args[0], append(args[1:], "--from", "2000", "--observed", observed, "--replicates", "3")...)...)
			if warns(f, warning) != want {
				t.Errorf("%s --observed %s warns: %q", args[0], observed, f.Warnings)
			}
		}
	}
}
