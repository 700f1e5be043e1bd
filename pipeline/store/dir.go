package store

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Dir is a store in a directory, which is made by the first write. Processes on
// several machines may share it.
type Dir string

// partial starts the name of a file that is still being written.
const partial = ".partial-"

// Create implements [Store].
func (d Dir) Create(ctx context.Context, key string, body io.ReadSeeker) error {
	return d.write(ctx, key, body, link)
}

// Replace implements [Store].
func (d Dir) Replace(ctx context.Context, key string, body io.ReadSeeker) error {
	return d.write(ctx, key, body, os.Rename)
}

// write syncs the body to a hidden file, and only then gives it its name.
func (d Dir) write(ctx context.Context, key string, body io.Reader, publish func(from, to string) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	path := d.Location(key)
	folder := filepath.Dir(path)
	hidden := filepath.Join(folder, partial+rand.Text())
	defer os.Remove(hidden)
	err := writeSynced(hidden, body)
	if err == nil {
		err = whenFree(func() error { return publish(hidden, path) })
	}
	if err != nil {
		if inner, ok := errors.AsType[*fs.PathError](err); ok && inner.Path == hidden {
			err = inner.Err
		}
		return fmt.Errorf("writing %s: %w", path, err)
	}
	// Not every system can sync a folder. A name lost in a power cut costs only
	// the time to compute its object again.
	if f, err := os.Open(folder); err == nil {
		_ = f.Sync()
		_ = f.Close()
	}
	return nil
}

// writeSynced leaves permissions to the umask, so that a group can share a store.
func writeSynced(path string, body io.Reader) error {
	file, err := os.Create(path)
	// A prune may remove an empty folder as soon as it is made.
	for try := 0; try < 10 && errors.Is(err, fs.ErrNotExist); try++ {
		if err = os.MkdirAll(filepath.Dir(path), 0o777); err == nil {
			file, err = os.Create(path)
		}
	}
	if err != nil {
		return err
	}
	defer file.Close()
	if _, err := io.Copy(file, body); err != nil {
		return err
	}
	if err := file.Sync(); err != nil {
		return err
	}
	return file.Close()
}

// link names a file unless the name is taken, which is atomic even on NFS.
// Where there are no hard links, as on FAT, two writers may both win. That does
// no harm, since both wrote a whole result of the same task.
func link(from, to string) error {
	if os.Link(from, to) == nil {
		return nil
	}
	if _, err := os.Lstat(to); err == nil {
		return ErrExists
	}
	return os.Rename(from, to)
}

// Open implements [Store].
func (d Dir) Open(ctx context.Context, key string) (io.ReadCloser, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	var file *os.File
	err := whenFree(func() (err error) {
		file, err = lookUp(d, key, os.Open)
		return err
	})
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s: %w", d.Location(key), ErrNotFound)
	}
	if err != nil {
		return nil, err
	}
	return file, nil
}

// lookUp looks twice for a missing name. An NFS client remembers for up to a
// minute that a name was missing, unless its folder is opened again.
func lookUp[T any](d Dir, key string, open func(path string) (T, error)) (T, error) {
	found, err := open(d.Location(key))
	if !errors.Is(err, fs.ErrNotExist) {
		return found, err
	}
	path := string(d)
	for name := range strings.SplitSeq(strings.TrimSuffix(key, "/"), "/") {
		if folder, err := os.Open(path); err == nil {
			_ = folder.Close()
		}
		path = filepath.Join(path, name)
	}
	return open(path)
}

// List implements [Store].
func (d Dir) List(_ context.Context, prefix string) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		entries, err := lookUp(d, prefix, os.ReadDir)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			yield("", err)
			return
		}
		names := make([]string, 0, len(entries))
		for _, entry := range entries {
			switch {
			case entry.IsDir():
				names = append(names, entry.Name()+"/")
			case !strings.HasPrefix(entry.Name(), partial):
				names = append(names, entry.Name())
			}
		}
		slices.Sort(names)
		for _, name := range names {
			if !yield(prefix+name, nil) {
				return
			}
		}
	}
}

// Delete implements [Store].
func (d Dir) Delete(_ context.Context, key string) error {
	if err := whenFree(func() error { return os.Remove(d.Location(key)) }); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// Location implements [Store].
func (d Dir) Location(key string) string { return filepath.Join(string(d), filepath.FromSlash(key)) }
