package testkit

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// NeedNetCDF calls [Unavailable] if a reader's error says that libnetcdf is absent.
func NeedNetCDF(tb testing.TB, err error) {
	tb.Helper()
	if err != nil && (strings.Contains(err.Error(), "needs the library libnetcdf") || strings.Contains(err.Error(), "cannot load libnetcdf")) {
		Unavailable(tb, err.Error())
	}
}

// WriteNetCDF has the reference tool ncgen write a file of a kind such as nc3 or
// nc4 from its description in CDL, and returns the path.
func WriteNetCDF(tb testing.TB, kind, cdl string) string {
	tb.Helper()
	if _, err := exec.LookPath("ncgen"); err != nil {
		Unavailable(tb, "ncgen (Debian: netcdf-bin) is absent")
	}
	path := filepath.Join(tb.TempDir(), "generated.nc")
	cmd := exec.CommandContext(tb.Context(), "ncgen", "-k", kind, "-o", path)
	cmd.Stdin = strings.NewReader("netcdf generated {" + cdl + "}")
	if out, err := cmd.CombinedOutput(); err != nil {
		tb.Fatalf("ncgen: %v: %s", err, out)
	}
	return path
}
