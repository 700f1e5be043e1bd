package store

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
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
	// but may as well concern one object for good. It gives the same to a service
	// that is busy from the first request on, which may be a proxy with nothing behind it.
	faultTries = 20
	// maxDetours bounds the redirects and renewals of keys between two waits.
	maxDetours = 6
)

// bucketUse is a bucket and the way in which it is asked.
type bucketUse struct {
	name     string
	input    bool // it holds users' files, and is only read
	unsigned bool
}

// bucket sends requests to one bucket, and remembers what they have shown.
type bucket struct {
	bucketUse
	s3            *S3
	route         atomic.Pointer[route]
	reached, down atomic.Bool
	unconditional atomic.Bool // the server refuses If-None-Match
	public        atomic.Bool // it refuses this client's keys, but answers without them
}

func (b *bucket) url(key string) string { return s3Scheme + b.name + "/" + key }

// retry repeats a request through an outage, and explains its final error.
func (b *bucket) retry(ctx context.Context, key string, request func(*minio.Core) error) error {
	for try, backoff := 1, firstBackoff; ; try, backoff = try+1, min(2*backoff, maxBackoff) {
		last, err := b.send(ctx, request)
		if ctx.Err() != nil && err != nil {
			return ctx.Err()
		}
		if !isOutage(err) {
			b.reached.Store(true)
			if b.down.Swap(false) {
				b.s3.notify("S3 is back")
			}
			return last.explain(key, err)
		}
		if b.givesUp(err, try) {
			return last.explain(key, err)
		}
		if try%firstTries == 0 {
			b.route.Store(&b.s3.home) // a redirect may have been for a time only
			if !b.down.Swap(true) {
				b.s3.notify(fmt.Sprintf("S3 at %s is out of reach (%v); waiting for it", last.route, rootCause(err)))
			}
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(backoff/2 + rand.N(backoff)):
		}
	}
}

func (b *bucket) givesUp(outage error, try int) bool {
	status := answerIn(outage).StatusCode
	switch {
	case b.reached.Load():
		return status == http.StatusInternalServerError && try >= faultTries
	case status != 0:
		return try >= faultTries
	}
	return try >= firstTries || errors.Is(outage, errStalled)
}

// send makes a request, follows the bucket to where it is, and renews keys that
// are refused. It returns the last attempt.
func (b *bucket) send(ctx context.Context, request func(*minio.Core) error) (a attempt, err error) {
	for range maxDetours {
		a = attempt{ctx: ctx, bucket: b, route: *b.route.Load()}
		if !b.unsigned {
			if a.keys, err = b.s3.keys.current(ctx); err != nil {
				return a, keysFailure{err}
			}
		}
		if err = a.do(request); err == nil {
			return a, nil
		}
		if next := a.route.after(err, b.name); next != a.route {
			b.route.Store(&next)
		} else if !refusesKeys(err) || !b.s3.keys.renew(ctx, a.keys) {
			break
		}
	}
	return a, err
}

// do gives each attempt a client of its own, which costs microseconds. The
// connections are shared.
func (a attempt) do(request func(*minio.Core) error) error {
	api, err := minio.NewCore(a.route.host, &minio.Options{
		Creds:  credentials.NewStaticV4(a.keys.AccessKeyID, a.keys.SecretAccessKey, a.keys.SessionToken),
		Secure: a.route.scheme == "https", Region: a.route.region, BucketLookup: a.route.lookup,
		Transport: a, MaxRetries: 1,
	})
	if err != nil {
		return err
	}
	return request(api)
}
