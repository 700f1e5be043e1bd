// Warpline registers, smooths and forecasts curves, on a laptop or a cluster.
// This package holds its flags, progress and printing, and no logic.
package main

import (
	"context"
	"os"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/warpline/warpline/cmd/warpline/internal/firstheap"
)

func main() {
	firstheap.Release()
	cobra.EnableCommandSorting = false // the help lists the main jobs first
	a := newApp(os.Stdin, os.Stdout, os.Stderr)
	a.limitCores = func(n int) { runtime.GOMAXPROCS(min(n, runtime.GOMAXPROCS(0))) }
	os.Exit(a.execute(context.Background(), a.rootCommand(), os.Args[1:]))
}
