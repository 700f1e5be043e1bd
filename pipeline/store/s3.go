package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"net/http"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"

	"github.com/warpline/warpline/fda"
)

// probeTimeout bounds the first request, so that a wrong address fails soon.
const probeTimeout = 15 * time.Second

type bucketStore struct {
	s3             *S3
	bucket, prefix string
}

// Store returns the store at s3://bucket/prefix, once it has checked that the
// address, the bucket and the keys are good.
func (s *S3) Store(ctx context.Context, location string) (Store, error) {
	bucket, prefix, err := splitURL(location)
	if err != nil {
		return nil, err
	}
	b := &bucketStore{s3: s, bucket: bucket, prefix: strings.TrimLeft(path.Clean("/"+prefix)+"/", "/")}
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	_, err = Read(ctx, b, identityKey)
	switch {
	case errors.Is(err, ErrNotFound):
		err = nil
	case errors.Is(err, errNoBucket) && s.config.CreateBucket:
		err = b.makeBucket(ctx)
	case errors.Is(err, context.DeadlineExceeded):
		err = fmt.Errorf("%w S3 at %s: no answer in %s", ErrUnreachable, s.api.EndpointURL(), probeTimeout)
	}
	if err != nil {
		return nil, err
	}
	return b, nil
}

func (b *bucketStore) makeBucket(ctx context.Context) error {
	return b.s3.retry(ctx, b.Location(""), func() error {
		err := b.s3.api.MakeBucket(ctx, b.bucket, minio.MakeBucketOptions{})
		if minio.ToErrorResponse(err).StatusCode == http.StatusConflict {
			return nil // another process was first
		}
		return err
	})
}

func (b *bucketStore) Create(ctx context.Context, key string, body io.ReadSeeker) error {
	// An upload in parts would drop the condition.
	options := minio.PutObjectOptions{DisableMultipart: true}
	options.SetMatchETagExcept("*")
	return b.s3.retry(ctx, b.Location(key), func() error {
		err := b.put(ctx, key, body, options)
		if isOutage(err) {
			// A server may hang up on a large body rather than say that the key is taken.
			if _, absent := b.s3.api.StatObject(ctx, b.bucket, b.prefix+key, minio.StatObjectOptions{}); absent == nil {
				return ErrExists
			}
		}
		return err
	})
}

func (b *bucketStore) Replace(ctx context.Context, key string, body io.ReadSeeker) error {
	return b.s3.retry(ctx, b.Location(key), func() error { return b.put(ctx, key, body, minio.PutObjectOptions{}) })
}

func (b *bucketStore) put(ctx context.Context, key string, body io.ReadSeeker, options minio.PutObjectOptions) error {
	size, err := body.Seek(0, io.SeekEnd)
	if err == nil {
		_, err = body.Seek(0, io.SeekStart)
	}
	if err != nil {
		return err
	}
	// versitygw leaves the signed chunk of an empty body unread, which spoils the connection.
	options.DisableContentSha256 = size == 0
	if strings.HasSuffix(key, ".html") {
		options.ContentType = "text/html; charset=utf-8" // so that a browser shows the report
	}
	_, err = b.s3.api.Client.PutObject(ctx, b.bucket, b.prefix+key, localBody{body}, size, options)
	return err
}

// localBody marks its errors, which the HTTP client would pass off as the network's.
type localBody struct{ io.Reader }

var errLocal = errors.New("reading what is to be stored")

func (l localBody) Read(p []byte) (int, error) {
	n, err := l.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = fmt.Errorf("%w: %w", errLocal, err)
	}
	return n, err
}

func (b *bucketStore) Open(ctx context.Context, key string) (io.ReadCloser, error) {
	return b.s3.get(ctx, b.bucket, b.prefix+key)
}

func (b *bucketStore) List(ctx context.Context, prefix string) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		keys, err := b.s3.list(ctx, b.bucket, minio.ListObjectsOptions{Prefix: b.prefix + prefix})
		if err != nil {
			yield("", err)
		}
		for _, key := range keys {
			if key != b.prefix+prefix && !yield(strings.TrimPrefix(key, b.prefix), nil) {
				return
			}
		}
	}
}

func (b *bucketStore) Delete(ctx context.Context, key string) error {
	err := b.s3.retry(ctx, b.Location(key), func() error {
		return b.s3.api.RemoveObject(ctx, b.bucket, b.prefix+key, minio.RemoveObjectOptions{})
	})
	if errors.Is(err, ErrNotFound) {
		return nil
	}
	return err
}

func (b *bucketStore) Location(key string) string { return objectURL(b.bucket, b.prefix+key) }

// list returns keys in order, which S3 keeps for objects and prefixes only apart.
func (s *S3) list(ctx context.Context, bucket string, options minio.ListObjectsOptions) ([]string, error) {
	var keys []string
	err := s.retry(ctx, objectURL(bucket, options.Prefix), func() error {
		keys = keys[:0]
		for object := range s.api.ListObjectsIter(ctx, bucket, options) {
			if object.Err != nil {
				return object.Err
			}
			keys = append(keys, object.Key)
		}
		return ctx.Err() // the library ends a cancelled listing in silence
	})
	if err != nil {
		return nil, err
	}
	slices.Sort(keys)
	return keys, nil
}

// OpenInput reads a user's file at s3://bucket/key.
func (s *S3) OpenInput(ctx context.Context, location string) (io.ReadCloser, error) {
	bucket, key, err := splitURL(location)
	if err != nil {
		return nil, err
	}
	if key == "" || strings.HasSuffix(key, "/") {
		return nil, fda.Invalidf("%s is a prefix; name one file, or use `warpline batch` for all of them", location)
	}
	body, err := s.get(ctx, bucket, key)
	if errors.Is(err, ErrNotFound) {
		return nil, fda.Invalidf("%w", err)
	}
	return body, err
}

// ListInputs returns, in order, the URLs of the files that a location means: the
// file of that name, or else all in the folder of that name, or else all whose
// keys start that way. In a pattern, * ? and [ ] work as in a shell.
func (s *S3) ListInputs(ctx context.Context, location string) ([]string, error) {
	bucket, name, err := splitURL(location)
	if err != nil {
		return nil, err
	}
	prefix := name
	if i := strings.IndexAny(name, "*?["); i >= 0 {
		prefix = name[:i]
	}
	keys, err := s.list(ctx, bucket, minio.ListObjectsOptions{Prefix: prefix, Recursive: true})
	if err != nil {
		return nil, err
	}
	for _, meant := range []func(key string) bool{
		func(key string) bool { return key == name },
		func(key string) bool { return strings.HasPrefix(key, name+"/") },
		func(key string) bool { return strings.HasPrefix(key, name) },
		func(key string) bool { matches, _ := path.Match(name, key); return matches },
	} {
		var urls []string
		for _, key := range keys {
			if meant(key) && !strings.HasSuffix(key, "/") {
				urls = append(urls, objectURL(bucket, key))
			}
		}
		if len(urls) > 0 {
			return urls, nil
		}
	}
	return nil, fda.Invalidf("there are no files at %s", location)
}
