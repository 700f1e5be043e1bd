package main

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/internal/testkit"
)

// peerScript prints the CPU seconds of the alignment call alone, and then each
// curve's warp on [0, 1].
const peerScript = `data <- read.csv(commandArgs(TRUE)[1]);
invisible(loadNamespace("fdasrvf"));
used <- system.time(fit <- suppressMessages(fdasrvf::time_warping(as.matrix(data[-1]), data[[1]], parallel = FALSE)));
cat(used[["user.self"]] + used[["sys.self"]], sprintf("%.17g", fit$warping_functions))`

// peerVersion returns the version of fdasrvf, if R has it.
func peerVersion(ctx context.Context) (version string, installed bool) {
	out, err := exec.CommandContext(ctx, "Rscript", "-e", `cat(format(packageVersion("fdasrvf")))`).Output()
	return string(out), err == nil
}

func runPeer(ctx context.Context, path string, curves []fda.Curve) (figures, error) {
	cmd := exec.CommandContext(ctx, "Rscript", "-e", peerScript, path)
	cmd.Env = append(os.Environ(), "OMP_NUM_THREADS=1", "OPENBLAS_NUM_THREADS=1")
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return figures{}, fmt.Errorf("running fdasrvf: %w", err)
	}
	var f figures
	numbers, t := bytes.NewReader(out), curves[0].T
	_, err = fmt.Fscan(numbers, &f.seconds)
	warps := make([][]float64, len(curves))
	for n := 0; n < len(curves)*len(t) && err == nil; n++ {
		var h float64
		_, err = fmt.Fscan(numbers, &h)
		warps[n/len(t)] = append(warps[n/len(t)], t[0]+h*(t[len(t)-1]-t[0]))
	}
	if err != nil {
		return figures{}, fmt.Errorf("reading fdasrvf's warps: %w", err)
	}
	f.sls, f.warping = testkit.Score(curves, warps)
	return f, nil
}
