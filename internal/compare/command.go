package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"

	"github.com/warpline/warpline/internal/testkit"
)

// The two sides take turns, so that a drift in the machine's speed affects both.
const (
	rounds           = 5
	commandsPerRound = 5
)

// compareCommands prints the CPU time of each binary's whole register command on a
// file of curves, beside that of fdasrvf's alignment call.
func compareCommands(ctx context.Context, path string, binaries []string) error {
	version, installed := peerVersion(ctx)
	if !installed {
		return errors.New("-command needs R with fdasrvf")
	}
	curves, err := testkit.ReadCurves(path)
	if err != nil {
		return err
	}
	var peer []float64
	commands := make([][]float64, len(binaries))
	for range rounds {
		seconds, _, err := runPeer(ctx, curves)
		if err != nil {
			return err
		}
		peer = append(peer, seconds)
		for range commandsPerRound {
			for i, binary := range binaries {
				seconds, err := runCommand(ctx, binary, path)
				if err != nil {
					return err
				}
				commands[i] = append(commands[i], seconds)
			}
		}
	}
	fmt.Println("| Program | Runs | CPU seconds: median | Least | Times as fast, by medians |")
	fmt.Println("|---|---|---|---|---|")
	printRow := func(name string, seconds []float64) {
		fmt.Printf("| %s | %d | %.3g | %.3g | %.1f |\n", name, len(seconds), median(seconds), slices.Min(seconds), median(peer)/median(seconds))
	}
	printRow("fdasrvf "+version, peer)
	for i, binary := range binaries {
		printRow(binary, commands[i])
	}
	return nil
}

// runCommand returns the CPU seconds of a register command on one core, in a fresh store.
func runCommand(ctx context.Context, binary, path string) (float64, error) {
	store, err := os.MkdirTemp("", "warpline-compare-")
	if err != nil {
		return 0, err
	}
	defer os.RemoveAll(store)
	cmd := exec.CommandContext(ctx, binary, "register", path, "--store", store)
	cmd.Env = append(os.Environ(), "GOMAXPROCS=1")
	if out, err := cmd.CombinedOutput(); err != nil {
		return 0, fmt.Errorf("running %s: %w\n%s", binary, err, out)
	}
	return (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds(), nil
}

// median returns the middle value, or the upper of the two.
func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
