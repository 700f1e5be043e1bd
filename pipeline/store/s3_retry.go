package store

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"net/url"
	"time"

	"github.com/minio/minio-go/v7"
)

// ErrUnreachable matches the error for a service that has never answered.
var ErrUnreachable = errors.New("cannot reach")

const (
	firstBackoff = 50 * time.Millisecond
	maxBackoff   = 2 * time.Second
	// firstTries bounds the wait for a service that has not answered yet, whose
	// address is more likely wrong than down.
	firstTries = 4
	// faultTries gives half a minute to an internal error, which may be an outage
	// but may as well concern one object for good.
	faultTries = 20
)

// retry repeats a request through an outage, and explains its final error.
func (s *S3) retry(ctx context.Context, location string, request func() error) error {
	for try, backoff := 1, firstBackoff; ; try, backoff = try+1, min(2*backoff, maxBackoff) {
		err := request()
		if ctx.Err() != nil {
			return s.explain(ctx, location, err)
		}
		if !isOutage(err) {
			s.reached.Store(true)
			if s.down.Swap(false) {
				s.notify("S3 is back")
			}
			return s.explain(ctx, location, err)
		}
		if !s.reached.Load() && try >= firstTries || minio.ToErrorResponse(err).StatusCode == http.StatusInternalServerError && try >= faultTries {
			return s.explain(ctx, location, err)
		}
		if try == firstTries && !s.down.Swap(true) {
			s.notify(fmt.Sprintf("S3 at %s is out of reach (%v); waiting for it", s.api.EndpointURL(), rootCause(err)))
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(backoff/2 + rand.N(backoff)):
		}
	}
}

func (s *S3) notify(message string) {
	if s.config.Notify != nil {
		s.config.Notify(message)
	}
}

// isOutage reports whether the same request may succeed later.
func isOutage(err error) bool {
	answer := minio.ToErrorResponse(err)
	switch answer.StatusCode {
	case 0:
		_, network := errors.AsType[net.Error](err)
		return (network || errors.Is(err, io.ErrUnexpectedEOF)) &&
			!isUntrusted(err) && !errors.Is(err, http.ErrSchemeMismatch) && !errors.Is(err, errLocal)
	case http.StatusRequestTimeout, http.StatusTooManyRequests, http.StatusInternalServerError,
		http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout:
		return true
	}
	return answer.Code == "RequestTimeout" || answer.Code == "ConditionalRequestConflict"
}

func isUntrusted(err error) bool {
	_, ok := errors.AsType[*tls.CertificateVerificationError](err)
	return ok
}

// rootCause drops the method and URL that the HTTP client puts in front.
func rootCause(err error) error {
	if request, ok := errors.AsType[*url.Error](err); ok {
		return request.Err
	}
	return err
}

// download reads an object, and carries on from where an outage cut it off.
type download struct {
	ctx         context.Context
	s3          *S3
	bucket, key string
	body        io.ReadCloser
	etag        string
	offset      int64
}

func (s *S3) get(ctx context.Context, bucket, key string) (io.ReadCloser, error) {
	d := &download{ctx: ctx, s3: s, bucket: bucket, key: key}
	if err := d.request(); err != nil {
		return nil, err
	}
	return d, nil
}

func (d *download) request() error {
	var options minio.GetObjectOptions
	if d.offset > 0 {
		_ = options.SetRange(d.offset, 0) // from a positive offset to the end is always valid
	}
	location := objectURL(d.bucket, d.key)
	return d.s3.retry(d.ctx, location, func() error {
		body, info, _, err := d.s3.api.GetObject(d.ctx, d.bucket, d.key, options)
		if err != nil {
			return err
		}
		if d.offset > 0 && info.ETag != d.etag {
			_ = body.Close()
			return errors.New("the object changed while it was being read")
		}
		d.body, d.etag = body, info.ETag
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

func objectURL(bucket, key string) string { return s3Scheme + bucket + "/" + key }
