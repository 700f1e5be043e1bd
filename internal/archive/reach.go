package archive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/store"
)

// Reach says which files a process reads for tasks. Anyone who can write to the
// store can name any file in a run, so a process reads only the files of the run
// that its own user started, and those under the roots that its operator allowed.
type Reach struct {
	System
	roots []string // absolute and without links, or s3:// URLs; each ends in a separator
	own   atomic.Pointer[string]
}

// Own allows all the files of a run.
func (r *Reach) Own(run string) { r.own.Store(&run) }

// Allow adds folders and s3:// prefixes to the roots. It must precede any task.
func (r *Reach) Allow(roots []string) error {
	for _, root := range roots {
		if store.IsS3(root) {
			path := strings.TrimSuffix(root[len("s3://"):], "/")
			if path == "" {
				return fda.Invalidf("--input-root %s names no bucket", root)
			}
			r.roots = append(r.roots, "s3://"+path+"/")
			continue
		}
		resolved, err := filepath.Abs(root)
		if err == nil {
			resolved, err = filepath.EvalSymlinks(resolved)
		}
		if info, statErr := os.Stat(resolved); root == "" || err != nil || statErr != nil || !info.IsDir() {
			return fda.Invalidf("--input-root %q is neither a folder nor s3://bucket/prefix", root)
		}
		r.roots = append(r.roots, strings.TrimSuffix(resolved, string(filepath.Separator))+string(filepath.Separator))
	}
	return nil
}

// Read performs a task of reading for a run. A nil reach allows nothing.
//
// For another's run, all that may be the fault of this machine gives
// [pipeline.ErrOutOfReach], and the coordinator then reads the files itself. So
// only the coordinator ever concludes that a file has changed.
func (r *Reach) Read(ctx context.Context, run string, reader Reader, options input.Options, task ReadTask) (*Index, error) {
	if r != nil && r.own.Load() != nil && *r.own.Load() == run {
		reader.Fetch = r.Fetcher(options)
		return reader.Read(ctx, task)
	}
	files := slices.Clone(reader.Files)
	for i := task.First; i < task.End; i++ {
		var ok bool
		if files[i].Location, ok = r.resolve(files[i]); !ok {
			return nil, outOfReach("the workers may not read the input, or cannot see it; --input-root lets a worker read under a folder or an s3:// prefix")
		}
	}
	fetch := r.Fetcher(options)
	reader.Files = files
	reader.Fetch = func(ctx context.Context, f File) (*Fetched, error) {
		fetched, err := fetch(ctx, f)
		if err != nil {
			return nil, cmp.Or(ctx.Err(), errUnfetched)
		}
		open := fetched.Open
		fetched.Open = func(entry string) (*input.File, error) {
			file, err := open(entry)
			return file, unfetched(ctx, err)
		}
		return fetched, nil
	}
	index, err := reader.Read(ctx, task)
	switch {
	case errors.Is(err, errChanged):
		return nil, outOfReach("a worker sees another version of the input than the run listed")
	case errors.Is(err, input.ErrNoNetCDF):
		return nil, outOfReach("a worker lacks the library libnetcdf")
	}
	return index, err
}

// unfetched blames this machine for an error that is not the file's.
func unfetched(ctx context.Context, err error) error {
	if err == nil || ctx.Err() != nil || errors.Is(err, fda.ErrInvalid) && !errors.Is(err, store.ErrNotFound) {
		return err
	}
	return errUnfetched
}

var errUnfetched = outOfReach("a worker cannot fetch the input as the run listed it; check its rights, its S3 service and its TMPDIR")

func outOfReach(cause string) error { return fmt.Errorf("%w: %s", pipeline.ErrOutOfReach, cause) }

// resolve returns a file's location without links, if that lies under a root and
// can be opened.
func (r *Reach) resolve(f File) (string, bool) {
	if r == nil || f.Kind == Stream {
		return "", false
	}
	if store.IsS3(f.Location) {
		path := f.Location[len("s3://"):]
		// Some services take ".." in a key for the folder above.
		return f.Location, r.under("s3://"+path) && !slices.Contains(strings.Split(path, "/"), "..")
	}
	resolved, ok := r.follow(f.Location)
	if !ok {
		return "", false
	}
	// The walk covers a single file too. Inside a Zarr store, any chunk may be a link.
	err := filepath.WalkDir(resolved, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		if entry.Type()&fs.ModeSymlink != 0 {
			if path, ok = r.follow(path); !ok {
				return fs.ErrPermission
			}
		}
		if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
			return fs.ErrPermission
		}
		return nil
	})
	if err != nil {
		return "", false
	}
	file, err := os.Open(resolved)
	return resolved, err == nil && file.Close() == nil
}

func (r *Reach) follow(path string) (string, bool) {
	resolved, err := filepath.EvalSymlinks(path)
	return resolved, err == nil && filepath.IsAbs(path) && r.under(resolved)
}

func (r *Reach) under(location string) bool {
	return slices.ContainsFunc(r.roots, func(root string) bool {
		return strings.HasPrefix(location, root) || location == root[:len(root)-1]
	})
}
