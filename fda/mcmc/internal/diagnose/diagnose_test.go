package diagnose_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/warpline/warpline/fda/mcmc/internal/diagnose"
	"github.com/warpline/warpline/internal/testkit"
)

var update = flag.Bool("update", false, "rewrite testdata/posterior.csv from R's output")

const fixture = "testdata/posterior.csv"

var shapes = []struct{ chains, draws int }{{4, 1000}, {3, 101}, {1, 200}, {2, 9}, {2, 5}}

// kinds turn a stationary AR(1) series into a chain with some fault or feature.
var kinds = []struct {
	name  string
	carry float64
	value func(x float64, chain int, rng *rand.Rand) float64
}{
	{"mixed", 0, same}, {"antithetic", -0.7, same}, {"sticky", 0.9, same}, {"stuck", 0.998, same},
	{"shifted", 0.3, func(x float64, chain int, _ *rand.Rand) float64 { return x + float64(chain) }},
	{"scaled", 0.3, func(x float64, chain int, _ *rand.Rand) float64 { return x * float64(1+2*chain) }},
	{"cauchy", 0.5, func(x float64, _ int, rng *rand.Rand) float64 { return x / rng.NormFloat64() }},
	{"tied", 0.5, func(x float64, _ int, _ *rand.Rand) float64 { return math.Round(3 * x) }},
	{"offset", 0.5, func(x float64, _ int, _ *rand.Rand) float64 { return 2000 + x/1024 }},
	{"constant", 0, func(float64, int, *rand.Rand) float64 { return 0.1 }},
}

func same(x float64, _ int, _ *rand.Rand) float64 { return x }

// simulate returns the draws of each kind, chain after chain. They are rounded, so
// that neither text nor a fused multiply-add changes which of them tie.
func simulate(chains, draws int) (names []string, columns [][]float64) {
	rng := rand.New(rand.NewPCG(uint64(chains), uint64(draws)))
	for _, kind := range kinds {
		var column []float64
		for chain := range chains {
			x := rng.NormFloat64()
			for range draws {
				x = kind.carry*x + math.Sqrt(1-kind.carry*kind.carry)*rng.NormFloat64()
				column = append(column, math.Round(kind.value(x, chain, rng)*0x1p28)/0x1p28)
			}
		}
		names, columns = append(names, fmt.Sprintf("%s_%dx%d", kind.name, chains, draws)), append(columns, column)
	}
	return names, columns
}

func compare(t *testing.T, reference string) {
	t.Helper()
	rows := map[string][]string{}
	for line := range strings.FieldsSeq(reference) {
		cells := strings.Split(line, ",")
		rows[cells[0]] = cells[1:]
	}
	for _, shape := range shapes {
		workspace := diagnose.NewWorkspace(shape.chains, shape.draws)
		names, columns := simulate(shape.chains, shape.draws)
		for k, name := range names {
			s := workspace.Diagnose(columns[k])
			for m, got := range []float64{s.Mean, s.Median, s.SD, s.Q5, s.Q95, s.MCSE, s.RHat, s.ESSBulk, s.ESSTail} {
				want, err := strconv.ParseFloat(strings.Replace(rows[name][m], "NA", "NaN", 1), 64)
				if err != nil || math.IsNaN(got) != math.IsNaN(want) || math.Abs(got-want) > min(1e-6, 1e-9*math.Abs(want)+1e-15) {
					t.Errorf("%s, measure %d: got %v, but R has %v", name, m+1, got, rows[name][m])
				}
			}
		}
	}
}

func TestMatchesStoredOutputOfR(t *testing.T) {
	reference, err := os.ReadFile(fixture)
	if err != nil {
		t.Fatal(err)
	}
	compare(t, string(reference))
}

func TestMatchesR(t *testing.T) {
	if testing.Short() {
		t.Skip("R is slow to start, and its output is stored")
	}
	if err := exec.Command("Rscript", "-e", "library(posterior)").Run(); err != nil {
		testkit.Unavailable(t, "R's posterior package is absent: "+err.Error())
	}
	var reference []byte
	for _, shape := range shapes {
		names, columns := simulate(shape.chains, shape.draws)
		text := []byte(".chain," + strings.Join(names, ","))
		for row := range shape.chains * shape.draws {
			text = fmt.Appendf(text, "\n%d", 1+row/shape.draws)
			for _, column := range columns {
				text = fmt.Appendf(text, ",%x", column[row])
			}
		}
		path := filepath.Join(t.TempDir(), "draws.csv")
		if err := os.WriteFile(path, append(text, '\n'), 0o600); err != nil {
			t.Fatal(err)
		}
		output, err := exec.Command("Rscript", "testdata/posterior.R", path).Output()
		if err != nil {
			t.Fatal(err)
		}
		reference = append(reference, output...)
	}
	if *update {
		if err := os.WriteFile(fixture, reference, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	compare(t, string(reference))
}

func TestChainsStuckApartFail(t *testing.T) {
	x := make([]float64, 200)
	for k := range x {
		x[k] = float64(k / 50)
	}
	if s := diagnose.NewWorkspace(4, 50).Diagnose(x); s.RHat < 2 || s.ESSBulk > 10 {
		t.Errorf("%+v", s)
	}
}

func TestOddValuesGiveNoPanic(t *testing.T) {
	workspace := diagnose.NewWorkspace(1, 8)
	for _, odd := range []float64{math.NaN(), math.Inf(1)} {
		if s := workspace.Diagnose([]float64{1, 2, odd, 4, 5, 6, 7, 8}); !math.IsNaN(s.RHat) || !math.IsNaN(s.Mean) {
			t.Errorf("with %v: %+v", odd, s)
		}
	}
	for _, size := range []float64{5e-324, 4e307} {
		if s := workspace.Diagnose([]float64{0, 3 * size, -size, size, -3 * size, 2 * size, -2 * size, 0}); s.Median != 0 || !(s.RHat > 0) {
			t.Errorf("at size %v: %+v", size, s)
		}
	}
}

func BenchmarkDiagnose(b *testing.B) {
	names, columns := simulate(4, 1000)
	workspace := diagnose.NewWorkspace(4, 1000)
	for k, name := range names {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				workspace.Diagnose(columns[k])
			}
		})
	}
}
