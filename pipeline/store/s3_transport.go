package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/minio/minio-go/v7/pkg/signer"
)

// tuneTransport sets up the connections to S3 and to the services that give keys.
// It is a variable so that tests can keep every host on loopback.
var tuneTransport = func(t *http.Transport) {
	t.MaxIdleConns, t.MaxIdleConnsPerHost = 512, 256 // a merge reads 256 objects at once
	t.MaxConnsPerHost = 0
	t.DisableCompression = true // an object that is stored as gzip stays so
	// HTTP/2 would put all requests on one connection, and stall them together.
	t.ForceAttemptHTTP2 = false
}

// patience is how long a request may go without moving a byte.
type patience struct {
	warn  time.Duration // before the user is told
	first time.Duration // before it is given up, at a bucket that has never answered
	limit time.Duration // before it is sent again
}

// errStalled matches the error of a request that ran out of patience.
var errStalled = errors.New("no answer")

// attempt is the transport of one try at a request.
type attempt struct {
	ctx    context.Context
	bucket *bucket
	route  route
	keys   aws.Credentials
}

func (a attempt) RoundTrip(request *http.Request) (*http.Response, error) {
	// The library gives a page of a listing no context, so the caller's is used.
	watch := a.newStallWatch()
	request = request.Clone(watch.ctx)
	if request.Body != nil && request.Body != http.NoBody {
		request.Body = watchedUpload{request.Body, watch}
	}
	if a.bucket.input && a.bucket.s3.config.RequesterPays && a.keys.HasKeys() {
		request.Header.Set("X-Amz-Request-Payer", "requester")
		request.Header.Del("Authorization")
		request = signer.SignV4(*request, a.keys.AccessKeyID, a.keys.SecretAccessKey, a.keys.SessionToken, a.route.region)
	}
	response, err := a.send(request)
	watch.stop()
	if err != nil {
		defer watch.cancel(nil)
		return nil, watch.blame(err)
	}
	response.Body = watchedDownload{response.Body, watch}
	return response, nil
}

// send turns a redirect into an error, unless it is a link to one download.
func (a attempt) send(request *http.Request) (*http.Response, error) {
	transport := a.bucket.s3.transport
	response, err := transport.RoundTrip(request)
	if err != nil || !isRedirect(response) {
		return response, err
	}
	moved := readRedirect(response)
	if request.Method != http.MethodGet || !a.isLink(request.URL, moved.location) {
		return nil, moved
	}
	link, err := http.NewRequestWithContext(request.Context(), http.MethodGet, moved.location.String(), nil)
	if err != nil {
		return nil, err
	}
	if wanted := request.Header.Get("Range"); wanted != "" {
		link.Header.Set("Range", wanted)
	}
	return transport.RoundTrip(link)
}

// isLink tells a redirect to a ready URL, such as a presigned one, from a redirect
// of the same request to another server.
func (a attempt) isLink(from, to *url.URL) bool {
	if to == nil || to.Scheme != "https" && to.Scheme != from.Scheme {
		return false
	}
	key := func(u *url.URL) string { return strings.Trim(strings.TrimPrefix(u.Path, "/"+a.bucket.name), "/") }
	return key(from) != key(to) || to.RawQuery != "" && to.Query().Encode() != from.Query().Encode()
}

// stallWatch warns of a request that waits for the server, and in the end cancels it.
type stallWatch struct {
	ctx          context.Context
	cancel       context.CancelCauseFunc
	patience     patience
	warn, giveUp *time.Timer
}

func (a attempt) newStallWatch() *stallWatch {
	s3 := a.bucket.s3
	w := &stallWatch{patience: s3.patience}
	if !a.bucket.reached.Load() {
		w.patience.limit = w.patience.first
	}
	w.ctx, w.cancel = context.WithCancelCause(a.ctx)
	w.warn = time.AfterFunc(w.patience.warn, func() {
		const secondsBetweenWarnings = 60
		last, now := s3.lastStall.Load(), time.Now().Unix()
		if now-last >= secondsBetweenWarnings && s3.lastStall.CompareAndSwap(last, now) {
			s3.notify(fmt.Sprintf("S3 at %s has stalled: a request has had no answer for %s; waiting for it", a.route, w.patience.warn))
		}
	})
	w.giveUp = time.AfterFunc(w.patience.limit, func() { w.cancel(fmt.Errorf("%w in %s", errStalled, w.patience.limit)) })
	return w
}

func (w *stallWatch) restart() {
	w.warn.Reset(w.patience.warn)
	w.giveUp.Reset(w.patience.limit)
}

func (w *stallWatch) stop() {
	w.warn.Stop()
	w.giveUp.Stop()
}

// blame returns the stall in place of the error that its cancellation caused.
func (w *stallWatch) blame(err error) error {
	if cause := context.Cause(w.ctx); err != nil && errors.Is(cause, errStalled) {
		return cause
	}
	return err
}

// watchedUpload counts each read as progress, since the last was then sent.
type watchedUpload struct {
	io.ReadCloser
	watch *stallWatch
}

func (u watchedUpload) Read(p []byte) (int, error) {
	if u.watch.giveUp.Stop() { // false once the answer has come
		u.watch.restart()
	}
	return u.ReadCloser.Read(p)
}

// watchedDownload counts only the time inside a read, as its reader may be slow.
type watchedDownload struct {
	io.ReadCloser
	watch *stallWatch
}

func (d watchedDownload) Read(p []byte) (int, error) {
	d.watch.restart()
	defer d.watch.stop()
	n, err := d.ReadCloser.Read(p)
	return n, d.watch.blame(err)
}

func (d watchedDownload) Close() error {
	defer d.watch.cancel(nil)
	return d.ReadCloser.Close()
}
