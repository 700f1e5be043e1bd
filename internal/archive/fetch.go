package archive

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/pipeline/store"
)

// errChanged matches the error for a file that is not as it was listed.
var errChanged = errors.New("has changed since the run began")

func changed(f File) error { return fmt.Errorf("%s %w", f.Name, errChanged) }

// Fetch makes a file ready to be parsed. It is called for several files at once.
type Fetch func(ctx context.Context, f File) (*Fetched, error)

// Fetched is a file that is ready to be parsed.
type Fetched struct {
	// Open parses the file, or the entry of that name if the file is a zip.
	Open func(entry string) (*input.File, error)
	// Verify, if set, is called once the file has been read, and fails if it has changed.
	Verify func() error
}

// Open reads a path, an s3:// URL or, for "-", standard input.
func (s System) Open(ctx context.Context, location string, options input.Options) (*input.File, error) {
	if location == "-" {
		return input.Read(s.Stdin, StandardInput, options)
	}
	if !store.IsS3(location) {
		return input.Open(location, options)
	}
	client, err := s.S3()
	if err != nil {
		return nil, err
	}
	f, err := openObject(ctx, client, store.InputInfo{URL: location}, options)
	if errors.Is(err, store.ErrNotFound) || err != nil && !hasKey(location) {
		if folder := client.Folder(ctx, location); input.IsZarr(folder) {
			return input.OpenZarr(folder, location, options)
		}
	}
	return f, err
}

// hasKey reports whether a URL can name an object, unlike a bucket or a prefix.
func hasKey(url string) bool { return strings.Count(url, "/") > 2 && !strings.HasSuffix(url, "/") }

// Fetcher returns the way in which this process reads listed files.
func (s System) Fetcher(options input.Options) Fetch {
	return func(ctx context.Context, f File) (*Fetched, error) {
		open := func(options input.Options) (*input.File, error) { return s.Open(ctx, f.Location, options) }
		fetched := &Fetched{Open: func(entry string) (*input.File, error) {
			options := options
			if entry != "" {
				options.Entry = entry
			}
			return open(options)
		}}
		object := store.IsS3(f.Location) && f.Kind != Zarr
		if f.Kind != Stream && (!object || f.Size > taskBytes && strings.HasPrefix(f.Version, undigested)) {
			fetched.Verify = func() error { return s.verify(ctx, f) }
		}
		var err error
		if object {
			open, err = s.download(ctx, f)
		}
		return fetched, err
	}
}

func (s System) verify(ctx context.Context, f File) (err error) {
	var same bool
	if store.IsS3(f.Location) {
		same, err = s.unchangedOnS3(ctx, f)
	} else {
		same = describe(f.Location).Version == f.Version
	}
	if errors.Is(err, fda.ErrInvalid) || err == nil && !same {
		return changed(f)
	}
	return err
}

// shown returns the name of a file in messages and tables.
func (f File) shown() string {
	if f.Location == "-" {
		return StandardInput
	}
	return f.Name
}

// blame returns the text of an error with the file as the user spelt it, so that a
// reason does not depend on the folder in which a worker runs.
func (f File) blame(err error) string {
	if rest, ok := strings.CutPrefix(err.Error(), f.Location); ok {
		return f.Name + rest
	}
	return err.Error()
}
