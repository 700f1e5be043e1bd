package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"syscall"
	"time"
)

// Entry is an object, as far as a listing describes it.
type Entry struct {
	Key      string
	Size     int64
	Modified time.Time
	Partial  bool // a file that is being written, or whose writer died
}

// Walk returns all objects below a prefix that ends in a slash. For the empty prefix
// it returns only those at the top, since a store may share its folder with others.
// Stores other than this package's give only keys.
func Walk(ctx context.Context, s Store, prefix string) ([]Entry, error) {
	switch s := s.(type) {
	case Dir:
		return s.walk(prefix)
	case *bucketStore:
		return s.walk(ctx, prefix)
	}
	var entries []Entry
	for key, err := range s.List(ctx, prefix) {
		below := []Entry{{Key: key}}
		if err == nil && strings.HasSuffix(key, "/") {
			if prefix == "" {
				continue
			}
			below, err = Walk(ctx, s, key)
		}
		if err != nil {
			return nil, err
		}
		entries = append(entries, below...)
	}
	return entries, nil
}

func (b *bucketStore) walk(ctx context.Context, prefix string) ([]Entry, error) {
	query := listing{prefix: b.prefix + prefix}
	if prefix == "" {
		query.delimiter = "/"
	}
	objects, err := b.list(ctx, query)
	var entries []Entry
	for _, object := range objects {
		if prefix != "" || !strings.HasSuffix(object.key, "/") {
			entries = append(entries, Entry{Key: strings.TrimPrefix(object.key, b.prefix), Size: object.size, Modified: object.modified})
		}
	}
	return entries, err
}

func (d Dir) walk(prefix string) ([]Entry, error) {
	var entries []Entry
	err := fs.WalkDir(os.DirFS(d.Location(prefix)), ".", func(name string, file fs.DirEntry, err error) error {
		var info fs.FileInfo
		if err == nil {
			info, err = file.Info()
		}
		switch {
		case errors.Is(err, fs.ErrNotExist):
		case err != nil:
			return fmt.Errorf("listing %s: %w", d.Location(prefix), err)
		case !file.IsDir():
			entries = append(entries, Entry{Key: prefix + name, Size: info.Size(), Modified: info.ModTime(), Partial: strings.HasPrefix(file.Name(), partial)})
		case prefix == "" && name != ".":
			return fs.SkipDir
		}
		return nil
	})
	return entries, err
}

// RemoveEmptyFolders tidies a directory store below a prefix, and from there up to
// its top. Other stores have no folders.
func RemoveEmptyFolders(s Store, prefix string) {
	d, ok := s.(Dir)
	if !ok {
		return
	}
	var folders []string
	for above := path.Dir(path.Clean(prefix)); above != "." && above != "/"; above = path.Dir(above) {
		folders = slices.Insert(folders, 0, above)
	}
	_ = fs.WalkDir(os.DirFS(d.Location(prefix)), ".", func(name string, file fs.DirEntry, err error) error {
		if err == nil && file.IsDir() {
			folders = append(folders, prefix+name)
		}
		return nil
	})
	for _, folder := range slices.Backward(folders) {
		_ = syscall.Rmdir(d.Location(folder)) // unlike os.Remove, it leaves a link to a folder alone
	}
}
