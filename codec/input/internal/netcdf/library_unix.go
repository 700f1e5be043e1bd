//go:build (linux || darwin) && (amd64 || arm64) && !nonetcdf

package netcdf

import (
	"os"
	"path/filepath"
	"runtime"
	"strconv"

	"github.com/ebitengine/purego"
)

func libraryNames() []string {
	names := []string{"libnetcdf.dylib", "/opt/homebrew/lib/libnetcdf.dylib", "/usr/local/lib/libnetcdf.dylib", "/opt/local/lib/libnetcdf.dylib"}
	if runtime.GOOS == "linux" {
		names = []string{"libnetcdf.so"}
		for version := 26; version >= 13; version-- {
			names = append(names, "libnetcdf.so."+strconv.Itoa(version))
		}
	}
	if conda := os.Getenv("CONDA_PREFIX"); conda != "" {
		names = append(names, filepath.Join(conda, "lib", names[0]))
	}
	return names
}

func openLibrary(name string) (uintptr, error) { return purego.Dlopen(name, purego.RTLD_LAZY) }
