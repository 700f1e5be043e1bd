package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"net/http"
	"path"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"
)

type bucketStore struct {
	*bucket
	prefix string
}

// Store returns the store at s3://bucket/prefix, once it has checked that the
// address, the bucket and the keys are good.
func (s *S3) Store(ctx context.Context, location string) (Store, error) {
	name, prefix, err := splitURL(location)
	if err != nil {
		return nil, err
	}
	b := &bucketStore{bucket: s.bucket(bucketUse{name: name}), prefix: strings.TrimLeft(path.Clean("/"+prefix)+"/", "/")}
	_, err = Read(ctx, b, identityKey)
	switch {
	case errors.Is(err, ErrNotFound):
		err = nil
	case errors.Is(err, errNoBucket) && s.config.CreateBucket:
		err = b.makeBucket(ctx)
	}
	if err != nil {
		return nil, err
	}
	return b, nil
}

func (b *bucketStore) makeBucket(ctx context.Context) error {
	return b.retry(ctx, b.prefix, func(api *minio.Core) error {
		err := api.MakeBucket(ctx, b.name, minio.MakeBucketOptions{})
		if answerIn(err).StatusCode == http.StatusConflict {
			return nil // another process was first
		}
		return err
	})
}

func (b *bucketStore) Create(ctx context.Context, key string, body io.ReadSeeker) error {
	return b.retry(ctx, b.prefix+key, func(api *minio.Core) error {
		if b.unconditional.Load() {
			return b.putUnlessSeen(ctx, api, key, body)
		}
		// An upload in parts would drop the condition.
		options := minio.PutObjectOptions{DisableMultipart: true}
		options.SetMatchETagExcept("*")
		err := b.put(ctx, api, key, body, options)
		if refusesCondition(answerIn(err)) {
			b.unconditional.Store(true)
			return b.putUnlessSeen(ctx, api, key, body)
		}
		if isOutage(err) {
			// A server may hang up on a large body rather than say that the key is taken.
			if _, absent := b.stat(ctx, api, b.prefix+key); absent == nil {
				return ErrExists
			}
		}
		return err
	})
}

// refusesCondition knows Backblaze's answer, 501, and those that name the header.
func refusesCondition(answer minio.ErrorResponse) bool {
	named := strings.Contains(strings.ToLower(answer.Message), "if-none-match")
	return answer.StatusCode == http.StatusNotImplemented || answer.Code == "NotImplemented" || answer.StatusCode == http.StatusBadRequest && named
}

// putUnlessSeen stands in for a conditional write. Two writers may both win, which
// does no harm to a task's result, since both wrote a whole one.
func (b *bucketStore) putUnlessSeen(ctx context.Context, api *minio.Core, key string, body io.ReadSeeker) error {
	_, err := b.stat(ctx, api, b.prefix+key)
	if err == nil {
		return ErrExists
	}
	if answerIn(err).StatusCode != http.StatusNotFound {
		return err
	}
	err = b.put(ctx, api, key, body, minio.PutObjectOptions{})
	if err == nil && key == identityKey {
		// Identities differ, so a rival's write must land before either is read back.
		time.Sleep(time.Second)
	}
	return err
}

func (b *bucketStore) Replace(ctx context.Context, key string, body io.ReadSeeker) error {
	return b.retry(ctx, b.prefix+key, func(api *minio.Core) error { return b.put(ctx, api, key, body, minio.PutObjectOptions{}) })
}

func (b *bucketStore) put(ctx context.Context, api *minio.Core, key string, body io.ReadSeeker, options minio.PutObjectOptions) error {
	size, err := body.Seek(0, io.SeekEnd)
	if err == nil {
		_, err = body.Seek(0, io.SeekStart)
	}
	if err != nil {
		return err
	}
	// Object Lock needs a checksum, and MD5 is the one that every server knows.
	options.SendContentMd5 = true
	// versitygw leaves the signed chunk of an empty body unread, which spoils the connection.
	options.DisableContentSha256 = size == 0
	if strings.HasSuffix(key, ".html") {
		options.ContentType = "text/html; charset=utf-8" // so that a browser shows the report
	}
	_, err = api.Client.PutObject(ctx, b.name, b.prefix+key, localBody{body}, size, options)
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
	return b.open(ctx, download{key: b.prefix + key})
}

func (b *bucketStore) List(ctx context.Context, prefix string) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		objects, err := b.list(ctx, listing{prefix: b.prefix + prefix, delimiter: "/"})
		if err != nil {
			yield("", err)
		}
		for _, object := range objects {
			if object.key != b.prefix+prefix && !yield(strings.TrimPrefix(object.key, b.prefix), nil) {
				return
			}
		}
	}
}

func (b *bucketStore) Delete(ctx context.Context, key string) error {
	err := b.retry(ctx, b.prefix+key, func(api *minio.Core) error {
		return api.RemoveObject(ctx, b.name, b.prefix+key, minio.RemoveObjectOptions{})
	})
	if errors.Is(err, ErrNotFound) {
		return nil
	}
	return err
}

func (b *bucketStore) Location(key string) string { return b.url(b.prefix + key) }
