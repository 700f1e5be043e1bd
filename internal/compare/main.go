// Command compare prints Warpline's speed and alignment beside those of R's
// fdasrvf, as a Markdown table:
//
//	go run ./internal/compare DIR [NAME...]
//	go run ./internal/compare -truth
//	go run ./internal/compare -command FILE BINARY...
//
// DIR holds the reference sets as NAME.csv, with a time column and a column per
// curve. The peer runs too if R has it installed, which takes minutes on the long
// curves; otherwise its recorded figures are shown, and marked as such. With
// -truth it prints the errors of the warps on simulated curves instead. With
// -command it times the whole register command of each binary on FILE, beside the peer.
package main

import (
	"cmp"
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"time"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/internal/testkit"
)

// figures are one method's results on one set. Zero stands for not recorded.
type figures struct{ seconds, sls, warping float64 }

// sets holds the figures recorded on one AMD EPYC core with default settings:
// fdasrvf 2.4.3's time_warping, and one pass of fda 6.3.0's register.fd, which is
// Ramsay's minimum-eigenvalue method.
var sets = []struct {
	name         string
	peer, ramsay figures
}{
	{"growth_velocity_boys", figures{0.86, 0.272, 0.62}, figures{seconds: 8.0, sls: 0.77}},
	{"simu_data", figures{0.91, 0.034, 0.20}, figures{seconds: 2.3, sls: 0.029}},
	{"growth_height_boys", figures{0.32, 0.775, 0.36}, figures{}},
	{"pinch_raw", figures{1.79, 0.147, 0.68}, figures{}},
	{"canadian_temperature", figures{17.0, 0.428, 0.68}, figures{}},
	{"handwriting_x", figures{137, 0.363, 0.43}, figures{}},
}

func main() {
	log.SetFlags(0)
	runtime.GOMAXPROCS(1) // so that the collector shares the one core
	var err error
	switch {
	case len(os.Args) < 2, os.Args[1] == "-command" && len(os.Args) < 4:
		log.Fatal("usage: go run ./internal/compare DIR [NAME...], or -truth, or -command FILE BINARY...")
	case os.Args[1] == "-truth":
		err = compareWithTruth(context.Background())
	case os.Args[1] == "-command":
		err = compareCommands(context.Background(), os.Args[2], os.Args[3:])
	default:
		err = compare(context.Background(), os.Args[1], os.Args[2:])
	}
	if err != nil {
		log.Fatal(err)
	}
}

func compare(ctx context.Context, dir string, only []string) error {
	version, installed := peerVersion(ctx)
	fmt.Println("| Set | Curves × points | Paper's model: seconds, sls / warping | Mixed model | fdasrvf | Times as fast: paper, mixed | Minimum eigenvalue (recorded) |")
	fmt.Println("|---|---|---|---|---|---|---|")
	for _, set := range sets {
		if len(only) > 0 && !slices.Contains(only, set.name) {
			continue
		}
		path := filepath.Join(dir, set.name+".csv")
		curves, err := testkit.ReadCurves(path)
		if err != nil {
			return err
		}
		paper, paperErr := runWarpline(ctx, curves, register.PaperModel)
		mixed, mixedErr := runWarpline(ctx, curves, register.MixedModel)
		if err = cmp.Or(paperErr, mixedErr); err == nil && installed {
			var warps [][]float64
			if set.peer.seconds, warps, err = runPeer(ctx, curves); err == nil {
				set.peer.sls, set.peer.warping = testkit.Score(curves, warps)
			}
		}
		if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		fmt.Printf("| %s | %d × %d | %v | %v | %v | %.0f, %.0f | %v |\n", set.name, len(curves), len(curves[0].T),
			paper, mixed, set.peer, set.peer.seconds/paper.seconds, set.peer.seconds/mixed.seconds, set.ramsay)
	}
	if installed {
		fmt.Printf("\nfdasrvf %s was timed in this run.\n", version)
	} else {
		fmt.Println("\nR has no fdasrvf here, so its figures are recorded ones, from version 2.4.3 on one AMD EPYC core.")
	}
	return nil
}

// runWarpline reports the median CPU time of as many fits as fill a second.
func runWarpline(ctx context.Context, curves []fda.Curve, model register.ModelName) (figures, error) {
	var (
		seconds []float64
		warps   = make([][]float64, len(curves))
	)
	for start := used(); used()-start < time.Second; {
		before := used()
		fit, err := register.Fit(ctx, curves, register.Options{Model: model})
		if err != nil {
			return figures{}, err
		}
		seconds = append(seconds, (used() - before).Seconds())
		for i, c := range fit.Curves {
			warps[i] = c.Warp
		}
	}
	sls, warping := testkit.Score(curves, warps)
	return figures{median(seconds), sls, warping}, nil
}

func (f figures) String() string {
	switch {
	case f.seconds == 0:
		return ""
	case f.warping == 0:
		return fmt.Sprintf("%.3g s, %.3f", f.seconds, f.sls)
	}
	return fmt.Sprintf("%.3g s, %.3f / %.2f", f.seconds, f.sls, f.warping)
}
