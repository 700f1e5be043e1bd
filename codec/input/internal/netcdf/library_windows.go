//go:build (amd64 || arm64) && !nonetcdf

package netcdf

import (
	"os"
	"path/filepath"

	"golang.org/x/sys/windows"
)

// libraryNames lists whole paths, so that a netcdf.dll among the data in the
// working directory is never loaded.
func libraryNames() (names []string) {
	for _, dir := range filepath.SplitList(os.Getenv("PATH")) {
		if filepath.IsAbs(dir) {
			names = append(names, filepath.Join(dir, "netcdf.dll"))
		}
	}
	return names
}

func openLibrary(name string) (uintptr, error) {
	handle, err := windows.LoadLibraryEx(name, 0, windows.LOAD_WITH_ALTERED_SEARCH_PATH)
	return uintptr(handle), err
}

// isAbsent reports whether the loader failed for want of the library itself.
func isAbsent(name string, _ error) bool {
	_, err := os.Stat(name)
	return err != nil
}

// lockTrouble has nothing to add here, where a locked file cannot be opened at all.
func lockTrouble(string) error { return nil }
