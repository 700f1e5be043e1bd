package store

import (
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"
)

// ErrChanged matches the error for an object that is no longer the one that was
// listed, or whose reading had begun.
var ErrChanged = errors.New("the object changed while it was being read")

// download reads an object or a range of it, and carries on from where an outage cut it off.
type download struct {
	ctx         context.Context
	bucket      *bucket
	key         string
	etag        string // if set, that of the only version that will do
	offset, end int64  // an end of 0 is the object's own
	body        io.ReadCloser
	size        int64 // of the last answer
}

func (d *download) request() error {
	var options minio.GetObjectOptions
	ranged := d.offset > 0 || d.end > 0
	switch {
	case d.end > 0:
		options.Set("Range", fmt.Sprintf("bytes=%d-%d", d.offset, d.end-1))
	case ranged:
		options.Set("Range", fmt.Sprintf("bytes=%d-", d.offset))
	}
	return d.bucket.retry(d.ctx, d.key, func(api *minio.Core) error {
		body, info, header, err := api.GetObject(d.ctx, d.bucket.name, d.key, options)
		status := answerIn(err).StatusCode
		if d.etag != "" && (status == http.StatusNotFound || status == http.StatusRequestedRangeNotSatisfiable) {
			return ErrChanged
		}
		if err != nil {
			return err
		}
		if d.etag != "" && info.ETag != d.etag {
			err = ErrChanged
		} else if ranged && header.Get("Content-Range") == "" { // the server sends it all
			_, err = io.CopyN(io.Discard, body, d.offset)
		}
		if err != nil {
			_ = body.Close()
			return err
		}
		d.body, d.etag, d.size = body, info.ETag, info.Size
		return nil
	})
}

func (d *download) Read(p []byte) (int, error) {
	n, err := d.body.Read(p)
	d.offset += int64(n)
	if isOutage(err) && d.ctx.Err() == nil {
		_ = d.body.Close()
		if n == 0 {
			time.Sleep(firstBackoff)
		}
		err = d.request()
	}
	return n, err
}

func (d *download) Close() error { return d.body.Close() }

// open starts a download. S3 hides from those who may not list a bucket whether an
// object is missing, so a denial is checked for that.
func (b *bucket) open(ctx context.Context, d download) (io.ReadCloser, error) {
	d.ctx, d.bucket = ctx, b
	err := d.request()
	if lacksRights(err) {
		folder := d.key[:strings.LastIndex(d.key, "/")+1]
		if _, denied := b.page(ctx, listing{prefix: folder, delimiter: "/", limit: 1}); lacksRights(denied) {
			err = fmt.Errorf("%w; there is no right to list the bucket either (s3:ListBucket), without which S3 answers so for every object that is missing", err)
		}
	}
	if err != nil {
		return nil, err
	}
	return &d, nil
}

// stat asks again by GET after a refusal, as only that answer has a body with the cause.
func (b *bucket) stat(ctx context.Context, api *minio.Core, key string) (minio.ObjectInfo, error) {
	info, err := api.StatObject(ctx, b.name, key, minio.StatObjectOptions{})
	if status := answerIn(err).StatusCode; status == http.StatusBadRequest || status == http.StatusForbidden {
		var body io.ReadCloser
		if body, info, _, err = api.GetObject(ctx, b.name, key, minio.GetObjectOptions{}); err == nil {
			_ = body.Close()
		}
	}
	return info, err
}

// entry is what is kept of a listed object, in a tenth of the library's memory.
type entry struct {
	key, etag string
	size      int64
	modified  time.Time
}

func entryOf(object minio.ObjectInfo) entry {
	return entry{key: object.Key, etag: strings.Trim(object.ETag, `"`), size: object.Size, modified: object.LastModified}
}

// listing asks for one page of keys.
type listing struct {
	prefix, delimiter, token string
	limit                    int // 0 leaves it to the server
}

func (b *bucket) page(ctx context.Context, l listing) (page minio.ListBucketV2Result, err error) {
	err = b.retry(ctx, l.prefix, func(api *minio.Core) (err error) {
		page, err = api.ListObjectsV2(b.name, l.prefix, "", l.token, l.delimiter, l.limit)
		if cut, ok := errors.AsType[*xml.SyntaxError](err); ok && strings.Contains(cut.Msg, "EOF") {
			return io.ErrUnexpectedEOF
		}
		return err
	})
	if lacksRights(err) {
		err = fmt.Errorf("no right to list (s3:ListBucket): %w", err)
	}
	return page, err
}

// list returns objects and prefixes in one order, which S3 keeps for them only
// apart. After an outage it goes on from the page that failed.
func (b *bucket) list(ctx context.Context, l listing) ([]entry, error) {
	var objects []entry
	for {
		page, err := b.page(ctx, l)
		if err != nil {
			return nil, err
		}
		for _, object := range page.Contents {
			objects = append(objects, entryOf(object))
		}
		for _, folder := range page.CommonPrefixes {
			objects = append(objects, entry{key: folder.Prefix})
		}
		if !page.IsTruncated {
			slices.SortFunc(objects, func(a, b entry) int { return strings.Compare(a.key, b.key) })
			return objects, nil
		}
		if page.NextContinuationToken == l.token {
			return nil, fmt.Errorf("%s: the server gives the same page of a listing again and again", b.url(l.prefix))
		}
		l.token = page.NextContinuationToken
	}
}
