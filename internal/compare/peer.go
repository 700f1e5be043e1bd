package main

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"

	"github.com/warpline/warpline/fda"
)

// peerScript prints the CPU seconds of the alignment call alone, and then each
// curve's warp on [0, 1].
const peerScript = `data <- read.csv(file("stdin"), header = FALSE);
invisible(loadNamespace("fdasrvf"));
used <- system.time(fit <- suppressMessages(fdasrvf::time_warping(as.matrix(data[-1]), data[[1]], parallel = FALSE)));
cat(used[["user.self"]] + used[["sys.self"]], sprintf("%.17g", fit$warping_functions))`

// peerVersion returns the version of fdasrvf, if R has it.
func peerVersion(ctx context.Context) (version string, installed bool) {
	out, err := exec.CommandContext(ctx, "Rscript", "-e", `cat(format(packageVersion("fdasrvf")))`).Output()
	return string(out), err == nil
}

// runPeer returns fdasrvf's CPU seconds and warps, for curves on one grid.
func runPeer(ctx context.Context, curves []fda.Curve) (seconds float64, warps [][]float64, err error) {
	t := curves[0].T
	var table bytes.Buffer
	for j, at := range t {
		fmt.Fprint(&table, at)
		for _, c := range curves {
			fmt.Fprint(&table, ",", c.Y[j])
		}
		fmt.Fprintln(&table)
	}
	cmd := exec.CommandContext(ctx, "Rscript", "-e", peerScript)
	cmd.Env = append(os.Environ(), "OMP_NUM_THREADS=1", "OPENBLAS_NUM_THREADS=1")
	cmd.Stdin, cmd.Stderr = &table, os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return 0, nil, fmt.Errorf("running fdasrvf: %w", err)
	}
	numbers := bytes.NewReader(out)
	_, err = fmt.Fscan(numbers, &seconds)
	warps = make([][]float64, len(curves))
	for n := 0; n < len(curves)*len(t) && err == nil; n++ {
		var h float64
		_, err = fmt.Fscan(numbers, &h)
		warps[n/len(t)] = append(warps[n/len(t)], t[0]+h*(t[len(t)-1]-t[0]))
	}
	if err != nil {
		return 0, nil, fmt.Errorf("reading fdasrvf's warps: %w", err)
	}
	return seconds, warps, nil
}
