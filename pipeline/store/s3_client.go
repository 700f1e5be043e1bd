package store

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/minio/minio-go/v7/pkg/s3utils"

	"github.com/warpline/warpline/fda"
)

const s3Scheme = "s3://"

// IsS3 reports whether a location is an s3:// URL rather than a path.
func IsS3(location string) bool { return strings.HasPrefix(strings.ToLower(location), s3Scheme) }

// S3Config says which S3 service to use. Keys, the region and extra authorities
// come from the usual AWS_* variables and files.
type S3Config struct {
	// Endpoint is the service's URL. The default is $AWS_ENDPOINT_URL, the profile's, or Amazon's.
	Endpoint string
	// Profile, if set, takes the place of $AWS_PROFILE and of the keys in variables.
	Profile string
	// Anonymous signs no request, whatever keys there are.
	Anonymous bool
	// IAM takes keys from the machine's or the pod's role. It is a choice because
	// it calls the cloud's metadata service.
	IAM bool
	// RequesterPays accepts the charges for reading inputs from buckets that ask for that.
	RequesterPays bool
	// CreateBucket makes a store's bucket if it is missing.
	CreateBucket bool
	// Notify, if set, is told of outages and stalls in a sentence.
	Notify func(string)
}

// S3 is a client of an S3 service. Once a bucket has answered, the client waits
// out its outages for as long as the caller's context lasts.
type S3 struct {
	config    S3Config
	home      route // where a bucket is looked for first
	profile   string
	keys      keyring
	transport http.RoundTripper
	patience  patience
	lastStall atomic.Int64 // Unix time of the last warning

	mu      sync.Mutex
	buckets map[bucketUse]*bucket
}

// NewS3 returns a client, without calling the service.
func NewS3(config S3Config) (*S3, error) {
	settings, err := loadSettings(context.Background(), config)
	if err != nil {
		return nil, err
	}
	endpoint, err := parseEndpoint(cmp.Or(config.Endpoint, settings.endpoint, "s3.amazonaws.com"))
	if err != nil {
		return nil, err
	}
	return &S3{
		config: config, profile: settings.profile, transport: settings.transport,
		home:     route{scheme: endpoint.Scheme, host: endpoint.Host, region: settings.region},
		keys:     keyring{config: config, settings: settings},
		patience: patience{warn: 5 * time.Second, first: 15 * time.Second, limit: time.Minute},
		buckets:  map[bucketUse]*bucket{},
	}, nil
}

// bucket returns the one value that remembers what a bucket has answered.
func (s *S3) bucket(use bucketUse) *bucket {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.buckets[use] == nil {
		s.buckets[use] = &bucket{bucketUse: use, s3: s}
		s.buckets[use].route.Store(&s.home)
	}
	return s.buckets[use]
}

func (s *S3) notify(message string) {
	if s.config.Notify != nil {
		s.config.Notify(message)
	}
}

// parseEndpoint quotes nothing in its error, in case the address holds a secret.
func parseEndpoint(address string) (*url.URL, error) {
	if !strings.Contains(address, "://") {
		address = "https://" + address
	}
	u, err := url.Parse(address)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || u.User != nil || strings.Trim(u.Path, "/")+u.RawQuery+u.Fragment != "" ||
		!s3utils.IsValidDomain(u.Hostname()) && !s3utils.IsValidIP(u.Hostname()) {
		return nil, fda.Invalidf("--s3-endpoint must look like https://host:port; keys go in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, and the bucket in --store")
	}
	return u, nil
}

// splitURL takes the key as it stands, as the AWS tools do, with no %-decoding.
func splitURL(location string) (bucket, key string, err error) {
	if IsS3(location) {
		bucket, key, _ = strings.Cut(location[len(s3Scheme):], "/")
	}
	if s3utils.CheckValidBucketName(bucket) != nil || strings.Contains(bucket, ":") {
		return "", "", fda.Invalidf("an S3 location must look like s3://bucket/prefix; the server goes in --s3-endpoint, and keys in the AWS_* variables")
	}
	return bucket, key, nil
}
