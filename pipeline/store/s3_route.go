package store

import (
	"cmp"
	"encoding/xml"
	"errors"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/s3utils"
)

// route is where a bucket's requests go, and for which region they are signed.
type route struct {
	scheme, host, region string
	lookup               minio.BucketLookupType // whether the bucket is named in the host or the path
}

func (r route) String() string { return r.scheme + "://" + r.host }

// redirect is an answer that a bucket is elsewhere. Any of its fields may be missing.
// The request has to be signed anew, so the HTTP client cannot follow it.
type redirect struct {
	Region   string
	Endpoint string // a host, from the body
	location *url.URL
}

func (r *redirect) Error() string {
	if r.location != nil {
		return "a redirect to " + r.location.Scheme + "://" + r.location.Host
	}
	return "a redirect to " + cmp.Or(r.Endpoint, r.Region, "no named place")
}

func isRedirect(response *http.Response) bool {
	switch response.StatusCode {
	case http.StatusMovedPermanently, http.StatusFound, http.StatusTemporaryRedirect, http.StatusPermanentRedirect:
		return true
	}
	return false
}

func readRedirect(response *http.Response) *redirect {
	defer response.Body.Close()
	r := &redirect{}
	_ = xml.NewDecoder(io.LimitReader(response.Body, 1<<16)).Decode(r)
	r.Region = cmp.Or(response.Header.Get("X-Amz-Bucket-Region"), r.Region)
	r.location, _ = response.Location()
	return r
}

// after returns the route that an error points to, which is r itself if there is none.
func (r route) after(err error, bucket string) route {
	moved, ok := errors.AsType[*redirect](err)
	if !ok {
		// A signature for the wrong region is refused with the right one.
		if answer := answerIn(err); answer.StatusCode == http.StatusBadRequest || answer.StatusCode == http.StatusForbidden {
			r.region = cmp.Or(answer.Region, r.region)
		}
		return r
	}
	next := r
	switch {
	case moved.location != nil && moved.location.Scheme != "https" && moved.location.Scheme != r.scheme:
		return r // keys and data never leave TLS
	case moved.location != nil:
		next = r.at(moved.location.Scheme, moved.location.Host, bucket)
	case moved.Endpoint != "" && cmp.Or(moved.Region, r.region) == r.region:
		// A new region is tried first by itself: at Amazon it decides the host.
		next = r.at(r.scheme, moved.Endpoint, bucket)
	}
	next.region = cmp.Or(moved.Region, next.region)
	return next
}

func (r route) at(scheme, host, bucket string) route {
	service, named := strings.CutPrefix(host, bucket+".")
	next := route{scheme: scheme, host: service, region: r.region, lookup: minio.BucketLookupPath}
	if named {
		next.lookup = minio.BucketLookupDNS
	}
	if address := (url.URL{Host: service}); s3utils.IsAmazonEndpoint(address) {
		next.lookup = minio.BucketLookupAuto
		next.region = cmp.Or(s3utils.GetRegionFromURL(address), r.region)
	}
	return next
}
