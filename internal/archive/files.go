// Package archive reads series that are published in many files, and joins their
// pieces along time.
//
// It works in three steps, each in bounded memory, which a batch runs as tasks and
// other commands run in their own process. A [Reader] cuts files into tiles, which
// hold a few series over a few time steps. [Match] finds the tiles of each series.
// A [Joiner] puts those together, so that data stored by time step are turned into
// series once.
package archive

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/pipeline/store"
)

// StandardInput is the name of "-" in messages.
const StandardInput = "standard input"

// requests is how many files or objects are asked for at once, so that a task waits
// only once for the 30 ms or so that a request to S3 takes.
const requests = taskFiles

// Kind says how a file can be read.
type Kind string

// The kinds of file.
const (
	Whole   Kind = "whole"   // by one task
	Seeking Kind = "seeking" // by several tasks, each of which reads a part
	Zarr    Kind = "zarr"    // likewise; it is a folder
	Stream  Kind = "stream"  // only once, and only by this process
)

// File is one of the files that a command's arguments stand for.
type File struct {
	Name     string // as the user spelt it
	Location string // an absolute path or a URL
	Kind     Kind
	Size     int64
	Version  string // differs whenever the content may
}

// System is where a process finds users' files.
type System struct {
	Stdin io.Reader
	S3    func() (*store.S3, error)
}

// List returns each file that some arguments stand for, once. An argument is a
// path, a folder, a glob, an s3:// URL or prefix, or "-". Below a folder, the
// folder except is passed over.
func (s System) List(ctx context.Context, args []string, except string) ([]File, error) {
	found := make([][]File, len(args))
	errs := make([]error, len(args))
	var group errgroup.Group
	group.SetLimit(requests)
	for i, arg := range args {
		group.Go(func() error {
			switch {
			case arg == "-":
				found[i] = []File{{Name: arg, Location: arg, Kind: Stream}}
			case store.IsS3(arg):
				found[i], errs[i] = s.listS3(ctx, arg)
			default:
				found[i], errs[i] = listLocal(arg, except)
			}
			return nil
		})
	}
	_ = group.Wait() // the errors are kept in the order of the arguments
	if i := slices.IndexFunc(errs, func(err error) bool { return err != nil }); i >= 0 {
		return nil, errs[i]
	}
	seen := map[string]bool{}
	return slices.DeleteFunc(slices.Concat(found...), func(f File) bool {
		repeated := seen[f.Location]
		seen[f.Location] = true
		return repeated
	}), nil
}

func listLocal(pattern, except string) ([]File, error) {
	names, err := input.Expand(pattern, except)
	if err != nil {
		return nil, err
	}
	files := make([]File, len(names))
	for i, name := range names {
		location, err := filepath.Abs(name)
		if err != nil {
			return nil, err
		}
		files[i] = describe(location)
		files[i].Name = name
	}
	return files, nil
}

// describe looks at a local file. One that is missing has no version, and fails
// when it is opened.
func describe(location string) File {
	f := File{Location: location, Kind: Whole}
	info, err := os.Stat(location)
	switch {
	case err != nil:
	case info.IsDir():
		f.Kind = Zarr
		f.Size, f.Version = describeFolder(location)
	case !info.Mode().IsRegular():
		f.Kind = Stream
	default:
		f.Size, f.Version = info.Size(), version(info)
		if f.Size > partBytes && input.Seeks(location) {
			f.Kind = Seeking
		}
	}
	return f
}

// version includes the time of the last change of status, which unlike the time of
// modification is not put back by tools such as `cp -p` and rsync.
func version(info fs.FileInfo) string {
	return fmt.Sprint(info.Size(), info.ModTime().UnixNano(), statusChanged(info))
}

func describeFolder(folder string) (size int64, sum string) {
	hash := sha256.New()
	files := os.DirFS(folder)
	_ = fs.WalkDir(files, ".", func(name string, _ fs.DirEntry, _ error) error {
		if info, err := fs.Stat(files, name); err == nil && !info.IsDir() {
			size += info.Size()
			fmt.Fprintf(hash, "%q %s\n", name, version(info))
		}
		return nil // what cannot be read is for the reader to report
	})
	return size, fmt.Sprintf("%x", hash.Sum(nil)[:16])
}

// Changed returns the first of the files that is no longer as it was listed, or "".
// It lists the arguments anew, which on S3 takes one request for a thousand files.
func (s System) Changed(ctx context.Context, files []File, args []string, except string) string {
	now, err := s.List(ctx, args, except)
	if err != nil {
		return ""
	}
	versions := make(map[string]string, len(now))
	for _, f := range now {
		versions[f.Location] = f.Version
	}
	for _, f := range files {
		if current, ok := versions[f.Location]; ok && current != f.Version && strings.HasPrefix(current, unlisted) == strings.HasPrefix(f.Version, unlisted) {
			return f.Name
		}
	}
	return ""
}

// stem returns a file's name without its folder and extensions.
func stem(file string) string {
	name := strings.TrimSuffix(path.Base(filepath.ToSlash(file)), ".gz")
	if short := strings.TrimSuffix(name, path.Ext(name)); short != "" {
		return short
	}
	return name
}
