//go:build (linux || darwin) && (amd64 || arm64) && !nonetcdf

package netcdf

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"syscall"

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

// isAbsent reports whether the loader failed for want of the library itself, and
// not of one that it needs. The wordings are those of glibc and of macOS.
func isAbsent(name string, err error) bool {
	text := err.Error()
	return strings.HasPrefix(text, name+": cannot open shared object file: No such file") ||
		strings.HasPrefix(text, "dlopen(") && !strings.Contains(text, "Library not loaded") && !strings.Contains(text, "incompatible")
}

// lockTrouble says why HDF5 could not take its shared lock on a file, or returns nil.
func lockTrouble(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return nil // the library's own error says that
	}
	defer file.Close()
	switch err := syscall.Flock(int(file.Fd()), syscall.LOCK_SH|syscall.LOCK_NB); {
	case errors.Is(err, syscall.EWOULDBLOCK):
		return errors.New("the file is locked by a program that has it open for writing; close it there, " +
			"or set HDF5_USE_FILE_LOCKING=FALSE to read it all the same")
	case err != nil:
		return fmt.Errorf("the file system cannot lock the file (%w); set HDF5_USE_FILE_LOCKING=FALSE", err)
	}
	return nil
}
