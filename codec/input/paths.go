package input

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/warpline/warpline/fda"
)

// Expand returns the files that a path, a directory or a glob stands for, in
// order. A Zarr store counts as one file. Below a directory it passes over hidden
// files and the directory except.
func Expand(pattern, except string) ([]string, error) {
	matches := []string{pattern}
	if _, err := os.Stat(pattern); err != nil {
		matches, _ = filepath.Glob(pattern) // a malformed pattern matches nothing
	}
	excepted, _ := os.Stat(except) // nil if there is none
	var files []string
	for _, match := range matches {
		if info, err := os.Stat(match); err != nil || !info.IsDir() || IsZarr(os.DirFS(match)) {
			files = append(files, match)
			continue
		}
		root := filepath.Clean(match) + string(filepath.Separator) // the slash follows a link
		err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
			if err != nil || path == root {
				return err
			}
			info, statErr := os.Stat(path)
			hidden := strings.HasPrefix(entry.Name(), ".")
			switch {
			case entry.IsDir() && (hidden || os.SameFile(info, excepted)):
				return filepath.SkipDir
			case !hidden && statErr == nil && info.IsDir() && IsZarr(os.DirFS(path)):
				if files = append(files, path); entry.IsDir() {
					return filepath.SkipDir
				}
			case !hidden && (statErr != nil || info.Mode().IsRegular()):
				files = append(files, path) // a broken link fails later, by name
			}
			return nil
		})
		if err != nil {
			return nil, fda.Invalidf("%w", err)
		}
	}
	if len(files) == 0 {
		return nil, fda.Invalidf("%s: no such file, and no file in or matching it", pattern)
	}
	return files, nil
}
