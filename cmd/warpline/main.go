// Warpline registers, smooths and forecasts curves, on a laptop or a cluster.
// This package holds its flags, progress and printing, and no logic.
package main

import (
	"context"
	"os"
	"runtime"
)

func main() {
	a := newApp(os.Stdin, os.Stdout, os.Stderr)
	a.limitCores = func(n int) { runtime.GOMAXPROCS(min(n, runtime.GOMAXPROCS(0))) }
	os.Exit(a.execute(context.Background(), a.rootCommand(), os.Args[1:]))
}
