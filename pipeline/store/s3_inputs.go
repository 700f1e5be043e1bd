package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"

	"github.com/warpline/warpline/fda"
)

// InputInfo describes one version of a user's file.
type InputInfo struct {
	URL      string
	Size     int64
	ETag     string
	Modified time.Time
}

func (b *bucket) describe(object entry) InputInfo {
	return InputInfo{URL: b.url(object.key), Size: object.size, ETag: object.etag, Modified: object.modified}
}

// withInput calls read with the bucket and the key of a location. Keys that are good
// for a private store may be refused by a public bucket, which is then asked without
// them, unless they are a profile's.
func withInput[T any](s *S3, location string, read func(b *bucket, key string) (T, error)) (T, error) {
	name, key, err := splitURL(location)
	if err != nil {
		var none T
		return none, err
	}
	signed := s.bucket(bucketUse{name: name, input: true})
	unsigned := s.bucket(bucketUse{name: name, input: true, unsigned: true})
	if signed.public.Load() {
		if value, err := read(unsigned, key); !isDenial(err) {
			return value, err
		}
	}
	value, err := read(signed, key)
	if isDenial(err) && s.profile == "" && !s.keys.anonymous() {
		if value, err := read(unsigned, key); err == nil || errors.Is(err, ErrNotFound) {
			signed.public.Store(true)
			return value, err
		}
	}
	return value, err
}

// OpenInput reads a user's file at s3://bucket/key. The error for one that is
// missing matches both [ErrNotFound] and fda.ErrInvalid.
func (s *S3) OpenInput(ctx context.Context, location string) (io.ReadCloser, error) {
	return s.OpenInputVersion(ctx, InputInfo{URL: location})
}

// OpenInputVersion is [S3.OpenInput] for a file that was listed. If it has since been
// replaced or deleted, the error matches [ErrChanged].
func (s *S3) OpenInputVersion(ctx context.Context, file InputInfo) (io.ReadCloser, error) {
	return s.openRange(ctx, file, 0, 0)
}

func (s *S3) openRange(ctx context.Context, file InputInfo, offset, end int64) (io.ReadCloser, error) {
	body, err := withInput(s, file.URL, func(b *bucket, key string) (io.ReadCloser, error) {
		if key == "" || strings.HasSuffix(key, "/") {
			return nil, fda.Invalidf("%s is a prefix; name one file, or use `warpline batch` for all of them", file.URL)
		}
		return b.open(ctx, download{key: key, etag: file.ETag, offset: offset, end: end})
	})
	return body, missingIsInvalid(err)
}

func missingIsInvalid(err error) error {
	if errors.Is(err, ErrNotFound) {
		return fda.Invalidf("%w", err)
	}
	return err
}

// InputAt returns a file whose every read is one request for a range, and so is
// worth making large. Its ReadAt may be called concurrently, and gives [ErrChanged]
// as [S3.OpenInputVersion] does.
func (s *S3) InputAt(ctx context.Context, file InputInfo) *io.SectionReader {
	return io.NewSectionReader(rangeReader{ctx, s, file}, 0, file.Size)
}

type rangeReader struct {
	ctx  context.Context
	s3   *S3
	file InputInfo
}

func (r rangeReader) ReadAt(p []byte, offset int64) (int, error) {
	if len(p) == 0 {
		return 0, nil
	}
	body, err := r.s3.openRange(r.ctx, r.file, offset, offset+int64(len(p)))
	if err != nil {
		return 0, err
	}
	defer body.Close()
	return io.ReadFull(body, p)
}

// StatInput describes the file at s3://bucket/key, with the errors of [S3.OpenInput].
func (s *S3) StatInput(ctx context.Context, location string) (InputInfo, error) {
	file, err := withInput(s, location, func(b *bucket, key string) (InputInfo, error) { return b.statInput(ctx, key) })
	return file, missingIsInvalid(err)
}

func (b *bucket) statInput(ctx context.Context, key string) (file InputInfo, err error) {
	if key == "" {
		return file, fmt.Errorf("%s: %w", b.url(key), ErrNotFound)
	}
	err = b.retry(ctx, key, func(api *minio.Core) error {
		object, err := b.stat(ctx, api, key)
		file = b.describe(entryOf(object))
		return err
	})
	return file, err
}

// ListInputFolder returns, in order, the files and folders directly in a folder. A
// folder's URL ends in a slash.
func (s *S3) ListInputFolder(ctx context.Context, location string) ([]InputInfo, error) {
	return withInput(s, location, func(b *bucket, key string) ([]InputInfo, error) {
		if key != "" && !strings.HasSuffix(key, "/") {
			key += "/"
		}
		objects, err := b.list(ctx, listing{prefix: key, delimiter: "/"})
		return b.describeThose(objects, func(listed string) bool { return listed != key }), err
	})
}

func (b *bucket) describeThose(objects []entry, wanted func(key string) bool) []InputInfo {
	var files []InputInfo
	for _, object := range objects {
		if wanted(object.key) {
			files = append(files, b.describe(object))
		}
	}
	return files
}

// ListInputs returns the URLs of the files that [S3.ListInputInfo] gives.
func (s *S3) ListInputs(ctx context.Context, location string) ([]string, error) {
	files, err := s.ListInputInfo(ctx, location)
	var urls []string
	for _, file := range files {
		urls = append(urls, file.URL)
	}
	return urls, err
}

// ListInputInfo returns, in order, the files that a location means: the file of
// that name, or else all in the folder of that name, or else all whose keys start
// that way. In a pattern, * ? and [ ] work as in a shell.
func (s *S3) ListInputInfo(ctx context.Context, location string) ([]InputInfo, error) {
	files, err := withInput(s, location, func(b *bucket, name string) ([]InputInfo, error) { return b.find(ctx, name) })
	if err == nil && len(files) == 0 {
		err = fda.Invalidf("there are no files at %s", location)
	}
	return files, err
}

func (b *bucket) find(ctx context.Context, name string) ([]InputInfo, error) {
	prefix := name
	if i := strings.IndexAny(name, "*?["); i >= 0 {
		prefix = name[:i]
	}
	objects, err := b.list(ctx, listing{prefix: prefix})
	if lacksRights(err) {
		// One file can be read without the right to list.
		if file, failed := b.statInput(ctx, name); failed == nil {
			return []InputInfo{file}, nil
		}
	}
	objects = slices.DeleteFunc(objects, func(o entry) bool { return strings.HasSuffix(o.key, "/") })
	for _, meant := range []func(key string) bool{
		func(key string) bool { return key == name },
		func(key string) bool { return strings.HasPrefix(key, name+"/") },
		func(key string) bool { return strings.HasPrefix(key, name) },
		func(key string) bool { matches, _ := path.Match(name, key); return matches },
	} {
		if files := b.describeThose(objects, meant); len(files) > 0 {
			return files, nil
		}
	}
	return nil, err
}
