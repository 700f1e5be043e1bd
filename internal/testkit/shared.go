// Package testkit holds what the module's tests share: the reference data,
// simulated curves with known warps, and scores computed apart from the product.
package testkit

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/warpline/warpline/fda"
)

// Root returns the directory of go.mod.
func Root(tb testing.TB) string {
	tb.Helper()
	dir, err := os.Getwd()
	if err != nil {
		tb.Fatal(err)
	}
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	tb.Fatal("no go.mod above the working directory")
	return ""
}

// Unavailable skips a test whose data or tool is absent, and says why. Under
// CI=true it fails the test instead, so that CI cannot pass by skipping.
func Unavailable(tb testing.TB, reason string) {
	tb.Helper()
	if os.Getenv("CI") == "true" {
		tb.Fatal(reason)
	}
	tb.Skip(reason)
}

// Shared returns the path of a reference file, such as "known/peaks.csv". These
// files may not be redistributed, so they lie beside the checkout.
func Shared(tb testing.TB, name string) string {
	tb.Helper()
	path := filepath.Join(Root(tb), "..", "shared", "data", filepath.FromSlash(name))
	if _, err := os.Stat(path); err != nil {
		Unavailable(tb, "the reference data are absent: "+err.Error())
	}
	return path
}

// SharedCurves reads a reference file with [ReadCurves].
func SharedCurves(tb testing.TB, name string) []fda.Curve {
	tb.Helper()
	curves, err := ReadCurves(Shared(tb, name))
	if err != nil {
		tb.Fatal(err)
	}
	return curves
}
