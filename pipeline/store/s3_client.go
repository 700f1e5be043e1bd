package store

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"strings"
	"sync/atomic"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
	"github.com/minio/minio-go/v7/pkg/s3utils"

	"github.com/warpline/warpline/fda"
)

const s3Scheme = "s3://"

// IsS3 reports whether a location is an s3:// URL rather than a path.
func IsS3(location string) bool { return strings.HasPrefix(strings.ToLower(location), s3Scheme) }

// S3Config says which S3 service to use. Keys, the region and extra authorities
// come from the usual AWS_* variables and files.
type S3Config struct {
	// Endpoint is the service's URL. The default is $AWS_ENDPOINT_URL, or else Amazon's.
	Endpoint string
	// IAM takes keys from the machine's or the pod's role. It is a choice because
	// it calls the cloud's metadata service.
	IAM bool
	// CreateBucket makes a store's bucket if it is missing.
	CreateBucket bool
	// Notify, if set, is told of outages in a sentence.
	Notify func(string)
}

// S3 is a client of an S3 service. Once the service has answered, the client
// waits out its outages for as long as the caller's context lasts.
type S3 struct {
	config    S3Config
	api       *minio.Core
	anonymous bool
	reached   atomic.Bool
	down      atomic.Bool
}

// NewS3 returns a client, without calling the service.
func NewS3(config S3Config) (*S3, error) {
	address := cmp.Or(config.Endpoint, os.Getenv("AWS_ENDPOINT_URL_S3"), os.Getenv("AWS_ENDPOINT_URL"))
	// An empty region makes the library ask for the bucket's, which only Amazon needs.
	region := cmp.Or(os.Getenv("AWS_REGION"), os.Getenv("AWS_DEFAULT_REGION"))
	if address != "" {
		region = cmp.Or(region, "us-east-1")
	}
	endpoint, err := parseEndpoint(cmp.Or(address, "s3.amazonaws.com"))
	if err != nil {
		return nil, err
	}
	secure := endpoint.Scheme == "https"
	transport, err := newTransport(secure)
	if err != nil {
		return nil, err
	}
	keys, err := findKeys(config.IAM)
	if err != nil {
		return nil, err
	}
	api, err := minio.NewCore(endpoint.Host, &minio.Options{Creds: keys, Secure: secure, Region: region, Transport: transport, MaxRetries: 1})
	if err != nil {
		return nil, fda.Invalidf("--s3-endpoint: %w", err)
	}
	return &S3{config: config, api: api, anonymous: keys == nil}, nil
}

// parseEndpoint quotes nothing in its error, in case the address holds a secret.
func parseEndpoint(address string) (*url.URL, error) {
	if !strings.Contains(address, "://") {
		address = "https://" + address
	}
	u, err := url.Parse(address)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || u.User != nil || strings.Trim(u.Path, "/")+u.RawQuery+u.Fragment != "" {
		return nil, fda.Invalidf("--s3-endpoint must look like https://host:port; keys go in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, and the bucket in --store")
	}
	return u, nil
}

func newTransport(secure bool) (*http.Transport, error) {
	transport, err := minio.DefaultTransport(secure)
	bundle := os.Getenv("AWS_CA_BUNDLE")
	if err != nil || !secure || bundle == "" {
		return transport, err
	}
	authorities, err := os.ReadFile(bundle)
	if err != nil {
		return nil, fda.Invalidf("AWS_CA_BUNDLE: %w", err)
	}
	transport.TLSClientConfig.RootCAs = x509.NewCertPool()
	if !transport.TLSClientConfig.RootCAs.AppendCertsFromPEM(authorities) {
		return nil, fda.Invalidf("AWS_CA_BUNDLE: %s holds no PEM certificate", bundle)
	}
	return transport, nil
}

// findKeys returns nil if there are no keys, which serves for public buckets.
// The library's own chain would also hide a broken profile that way.
func findKeys(iam bool) (*credentials.Credentials, error) {
	if iam {
		return credentials.NewIAM(""), nil
	}
	for _, keys := range []*credentials.Credentials{credentials.NewEnvAWS(), credentials.NewFileAWSCredentials("", "")} {
		value, err := keys.GetWithContext(nil)
		if err != nil && os.Getenv("AWS_PROFILE") != "" {
			return nil, profileError(err)
		}
		if value.AccessKeyID != "" && value.SecretAccessKey != "" {
			return keys, nil
		}
	}
	return nil, nil
}

// profileError drops a parser's message, which may quote a line with a secret.
func profileError(err error) error {
	if _, ok := errors.AsType[*fs.PathError](err); !ok {
		err = errors.New("it is missing, incomplete or expired")
	}
	return fda.Invalidf("cannot use the AWS profile %q: %w", os.Getenv("AWS_PROFILE"), err)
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

// explain turns the service's answer into the store's errors, or adds the mend.
func (s *S3) explain(ctx context.Context, location string, err error) error {
	if err == nil || ctx.Err() != nil && errors.Is(err, ctx.Err()) {
		return err
	}
	switch answer := minio.ToErrorResponse(err); {
	case answer.Code == minio.NoSuchKey:
		err = ErrNotFound
	case answer.StatusCode == http.StatusPreconditionFailed:
		err = ErrExists
	case answer.Code == minio.NoSuchBucket:
		err = fda.Invalidf("%w at %s; check the name, or for a store add --s3-create-bucket", errNoBucket, s.api.EndpointURL())
	case answer.StatusCode == http.StatusForbidden && s.anonymous:
		err = errors.New("access denied, and no credentials were found; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE, or --s3-iam")
	case answer.StatusCode == http.StatusForbidden:
		err = fmt.Errorf("access denied (%s); check the credentials in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, and their rights", answer.Code)
	case answer.Code != "":
		err = fmt.Errorf("%s (%s)", strings.TrimSuffix(answer.Error(), "."), answer.Code)
	case isUntrusted(err):
		err = fmt.Errorf("%w; AWS_CA_BUNDLE names a file of authorities to trust", err)
	case errors.Is(err, http.ErrSchemeMismatch):
		err = fmt.Errorf("%s does not speak TLS; start --s3-endpoint with http://", s.api.EndpointURL().Host)
	case isOutage(err):
		err = fmt.Errorf("%w S3 at %s: %w", ErrUnreachable, s.api.EndpointURL(), rootCause(err))
	}
	return fmt.Errorf("%s: %w", location, err)
}

var errNoBucket = errors.New("there is no such bucket")
