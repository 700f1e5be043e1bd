package zarr

import (
	"io/fs"
	"path"
	"slices"
)

// markers are the files that make their folder a group or an array.
var markers = []string{"zarr.json", ".zgroup", ".zmetadata", ".zarray"}

// Detect reports whether a folder is a Zarr group or array.
func Detect(folder fs.FS) bool {
	return slices.ContainsFunc(markers, func(name string) bool {
		info, err := fs.Stat(folder, name)
		return err == nil && !info.IsDir()
	})
}

// Stores finds the stores in a list of files, whose paths have forward slashes.
type Stores map[string]bool

// Add notes a file. All must be added before any is looked up.
func (s Stores) Add(file string) {
	if slices.Contains(markers, path.Base(file)) {
		s[path.Dir(file)] = true
	}
}

// Around returns the folder of the outermost store that a file is part of, if any.
func (s Stores) Around(file string) (store string, ok bool) {
	for folder := file; folder != "." && folder != "/" && len(s) > 0; {
		if folder = path.Dir(folder); s[folder] {
			store, ok = folder, true
		}
	}
	return store, ok
}
