// Package spool copies a stream to a temporary file, for readers that seek.
package spool

import (
	"crypto/rand"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
)

// File is a copy in TMPDIR. Where the system allows, it has no name, so that it
// goes with the process however that ends.
type File struct {
	*os.File
	Size     int64
	path     string
	nameless bool
}

// New copies a stream. The caller must close the file.
func New(r io.Reader) (*File, error) {
	f := &File{path: filepath.Join(os.TempDir(), "warpline-"+rand.Text())}
	var err error
	if f.File, f.nameless = createNameless(os.TempDir()); !f.nameless {
		if f.File, err = os.OpenFile(f.path, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600); err != nil {
			return nil, fmt.Errorf("%w; set TMPDIR to a writable directory", err)
		}
	}
	if f.Size, err = io.Copy(f.File, io.LimitReader(r, source.MaxFileBytes+1)); err == nil && f.Size > source.MaxFileBytes {
		err = ErrTooLarge
	}
	if err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

// ErrTooLarge refuses to fill the disk.
var ErrTooLarge = fda.Invalidf("the stream is over the limit of %d GiB; unpack or download the file, and give its path", source.MaxFileBytes>>30)

// WithPath gives the file a path for as long as open takes, and may be called once.
func (f *File) WithPath(open func(path string) error) error {
	if f.nameless {
		if err := link(f.File, f.path); err != nil {
			return fmt.Errorf("naming the temporary copy: %w", err)
		}
	}
	defer f.Unlink()
	return open(f.path)
}

// Unlink takes the file's name away, where an open file can do without one.
func (f *File) Unlink() { _ = os.Remove(f.path) }

// Close removes the copy.
func (f *File) Close() {
	_ = f.File.Close()
	f.Unlink()
}
