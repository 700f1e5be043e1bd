package tune_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"slices"
	"testing"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/fda/tune"
	"github.com/warpline/warpline/internal/testkit"
)

func search(ctx context.Context, curves []fda.Curve, options register.Options) (tune.Trial, error) {
	judge, err := tune.NewJudge(ctx, curves, options)
	if err != nil {
		return tune.Trial{}, err
	}
	var trials []tune.Trial
	for _, setting := range tune.Grid() {
		trial, err := judge.Try(ctx, curves, options, setting)
		if err != nil {
			return tune.Trial{}, err
		}
		trials = append(trials, trial)
	}
	return tune.Best(trials), nil
}

// regret returns the warp error of the chosen setting over that of the best.
func regret(tb testing.TB, curves, truth []fda.Curve, options register.Options) float64 {
	tb.Helper()
	best, err := search(tb.Context(), curves, options)
	if err != nil {
		tb.Fatal(err)
	}
	least, chosen := math.Inf(1), 0.0
	for _, setting := range tune.Grid() {
		fit, err := register.Fit(tb.Context(), curves, setting.In(options))
		if err != nil {
			tb.Fatal(err)
		}
		e := testkit.WarpError(truth, func(i int) []float64 { return fit.Curves[i].Warp })
		if least = min(least, e); setting == best.Setting {
			chosen = e
		}
	}
	return chosen / least
}

func families(seed uint64) []testkit.Peaks {
	var designs []testkit.Peaks
	for _, warping := range []float64{0.15, 0.7} {
		for _, noise := range []float64{0, 0.05} {
			designs = append(designs, testkit.Peaks{Curves: 20, Points: 101, Warping: warping, Heights: 0.12, Noise: noise, Seed: seed})
		}
	}
	return designs
}

func TestTheChoiceIsNearTheBestOnTheGrid(t *testing.T) {
	designs := families(1)
	if testing.Short() {
		designs = designs[:1]
	}
	for _, design := range designs {
		family := design.Simulate()
		if r := regret(t, family.Curves, family.Warps, register.Options{}); r > 1.25 {
			t.Errorf("%+v: the warp error is %.2f times the best", design, r)
		}
	}
}

// BenchmarkRegret repeats that test on ten further seeds, and with the noisy model.
func BenchmarkRegret(b *testing.B) {
	for k, design := range families(0) {
		for _, noisy := range []bool{false, true}[:1+k%2] {
			b.Run(fmt.Sprintf("warping=%v/noise=%v/noisy=%v", design.Warping, design.Noise, noisy), func(b *testing.B) {
				var regrets []float64
				for design.Seed = 2; design.Seed < 12; design.Seed++ {
					family := design.Simulate()
					regrets = append(regrets, regret(b, family.Curves, family.Warps, register.Options{Noisy: noisy}))
				}
				slices.Sort(regrets)
				b.ReportMetric((regrets[4]+regrets[5])/2, "median")
				b.ReportMetric(regrets[9], "worst")
			})
		}
	}
}

func TestRestrainFreesPinchedCurves(t *testing.T) {
	curves := testkit.Peaks{Curves: 20, Points: 101, Warping: 0.5, Heights: 0.15, Seed: 1}.Simulate().Curves
	count := func(fit *register.Result) int {
		return len(slices.DeleteFunc(fit.Checks(), func(c register.Check) bool { return !c.Pinched }))
	}
	options := register.Options{WarpOrder: 1, LambdaW: 0.001} // loose enough to skip a peak
	loose, err := register.Fit(t.Context(), curves, options)
	if err != nil || count(loose) == 0 {
		t.Fatalf("no curve is pinched to begin with (%v)", err)
	}
	held, err := tune.Restrain(t.Context(), curves, options)
	if err != nil {
		t.Fatal(err)
	}
	if penalties := held.Model.Options.CurvePenalties; count(held) != 0 || len(penalties) < count(loose) || len(penalties) > len(curves)/2 {
		t.Errorf("%d curves are still pinched under %v", count(held), penalties)
	}
}

func Example() {
	ctx, options := context.Background(), register.Options{}
	curves := testkit.Peaks{Curves: 20, Points: 101, Warping: 0.7, Heights: 0.12}.Simulate().Curves
	judge, err := tune.NewJudge(ctx, curves, options)
	if err != nil {
		log.Fatal(err)
	}
	var trials []tune.Trial
	for _, setting := range tune.Grid() {
		trial, err := judge.Try(ctx, curves, options, setting)
		if err != nil {
			log.Fatal(err)
		}
		trials = append(trials, trial)
	}
	fmt.Println("lambda_w:", tune.Best(trials).Setting.LambdaW)
	// Output: lambda_w: 0.01
}
