package archive

import (
	"bufio"
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/pipeline/store"
)

// listingTime lists some hundred thousand objects. A Zarr store in a cloud may have
// a thousand times as many, of which a selection needs few.
const listingTime = 15 * time.Second

var errVastStore = errors.New("the Zarr store has too many objects to list")

func (s System) listS3(ctx context.Context, url string) ([]File, error) {
	client, err := s.S3()
	if err != nil {
		return nil, err
	}
	listing, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	timer := time.AfterFunc(listingTime, func() {
		if input.IsZarr(client.Folder(listing, url)) {
			cancel(errVastStore)
		}
	})
	defer timer.Stop()
	objects, err := client.ListInputInfo(listing, url)
	if err != nil && errors.Is(context.Cause(listing), errVastStore) {
		f, err := describeVastStore(ctx, client, strings.TrimSuffix(url, "/"))
		return []File{f}, err
	}
	return groupObjects(objects), err
}

// unlisted starts the version of a Zarr store whose chunks were too many to list.
const unlisted = "metadata: "

// describeVastStore versions a Zarr store by the metadata at its root alone.
func describeVastStore(ctx context.Context, client *store.S3, url string) (File, error) {
	f := File{Name: url, Location: url, Kind: Zarr}
	objects, err := client.ListInputFolder(ctx, url)
	f.include(objects...)
	f.Size, f.Version = maxZarrParts*partBytes, unlisted+f.Version
	return f, err
}

func (f *File) include(objects ...store.InputInfo) {
	for _, o := range objects {
		if !strings.HasSuffix(o.URL, "/") {
			f.Size += o.Size
			f.Version = fmt.Sprintf("%x", sha256.Sum256([]byte(f.Version+o.URL+" "+objectVersion(o))))
		}
	}
}

// groupObjects takes all the objects of a Zarr store for one file.
func groupObjects(objects []store.InputInfo) []File {
	stores := map[string]bool{}
	for _, o := range objects {
		if folder, name := path.Split(o.URL); slices.Contains([]string{".zgroup", ".zmetadata", "zarr.json"}, name) {
			stores[folder] = true
		}
	}
	var files []File
	for _, o := range objects {
		folder := outermost(stores, o.URL)
		if folder == "" {
			files = append(files, File{Name: o.URL, Location: o.URL, Kind: Whole, Size: o.Size, Version: objectVersion(o)})
			continue
		}
		if len(files) == 0 || files[len(files)-1].Location != folder {
			files = append(files, File{Name: folder, Location: folder, Kind: Zarr})
		}
		files[len(files)-1].include(o)
	}
	return files
}

// objectVersion is the ETag. A gateway in front of a plain folder may give none.
func objectVersion(o store.InputInfo) string {
	if o.ETag == "" {
		return sizeAndSecond(o) + strconv.Itoa(o.Modified.Nanosecond())
	}
	return o.ETag
}

// sizeAndSecond is the part of a version that a HEAD request gives as a listing does.
func sizeAndSecond(o store.InputInfo) string {
	return fmt.Sprintf("%s%d %d.", undigested, o.Size, o.Modified.Unix())
}

// undigested starts the version of an object that has no ETag.
const undigested = "no ETag: "

// outermost returns the first of the folders that holds a URL, without its slash, or "".
func outermost(folders map[string]bool, url string) string {
	for i := range len(url) {
		if url[i] == '/' && folders[url[:i+1]] {
			return url[:i]
		}
	}
	return ""
}

// unchangedOnS3 looks again at a Zarr store, or at an object without an ETag.
func (s System) unchangedOnS3(ctx context.Context, f File) (bool, error) {
	client, err := s.S3()
	if err != nil {
		return false, err
	}
	switch {
	case f.Kind != Zarr:
		now, err := client.StatInput(ctx, f.Location)
		return strings.HasPrefix(f.Version, sizeAndSecond(now)), err
	case strings.HasPrefix(f.Version, unlisted):
		now, err := describeVastStore(ctx, client, f.Location)
		return now.Version == f.Version, err
	}
	objects, err := client.ListInputInfo(ctx, f.Location+"/")
	return err == nil && groupObjects(objects)[0].Version == f.Version, err
}

// openObject streams an object. Of a large zip it asks only for the ranges it needs.
func openObject(ctx context.Context, client *store.S3, object store.InputInfo, options input.Options) (*input.File, error) {
	body, err := client.OpenInputVersion(ctx, object)
	if err != nil {
		return nil, err
	}
	defer body.Close()
	stream := bufio.NewReader(body)
	if head, _ := stream.Peek(len(zipMagic)); string(head) != zipMagic {
		return input.Read(stream, object.URL, options)
	}
	if object.Size == 0 {
		if object, err = client.StatInput(ctx, object.URL); err != nil {
			return nil, err
		}
	}
	if object.Size <= taskBytes {
		return input.Read(stream, object.URL, options)
	}
	return input.Read(client.InputAt(ctx, object), object.URL, options)
}

const zipMagic = "PK\x03\x04"

// download takes a small object into memory at once, and leaves a large one to be
// streamed. Either way the version that was listed is asked for by its ETag, if it has one.
func (s System) download(ctx context.Context, f File) (func(input.Options) (*input.File, error), error) {
	client, err := s.S3()
	if err != nil {
		return nil, err
	}
	object := store.InputInfo{URL: f.Location, Size: f.Size}
	if !strings.HasPrefix(f.Version, undigested) {
		object.ETag = f.Version
	}
	if f.Size > taskBytes {
		return func(options input.Options) (*input.File, error) { return openObject(ctx, client, object, options) }, nil
	}
	body, err := client.OpenInputVersion(ctx, object)
	if errors.Is(err, store.ErrChanged) || errors.Is(err, store.ErrNotFound) {
		return nil, changed(f)
	}
	if err != nil {
		return nil, err
	}
	defer body.Close()
	data, err := io.ReadAll(body)
	if err == nil && object.ETag == "" {
		err = s.verify(ctx, f) // here, where the waits of many files overlap
	}
	return func(options input.Options) (*input.File, error) {
		return input.Read(bytes.NewReader(data), f.Location, options)
	}, err
}
