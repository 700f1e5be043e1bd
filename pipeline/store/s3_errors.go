package store

import (
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"

	"github.com/minio/minio-go/v7"

	"github.com/warpline/warpline/fda"
)

var errNoBucket = errors.New("there is no such bucket")

// keysFailure is the error of finding keys. It is no outage of S3, whatever it wraps.
type keysFailure struct{ error }

// denial is the error for a request that the bucket does not allow to these keys.
type denial struct {
	error
	ofRights bool // the keys themselves were not faulted
}

// answerIn returns the service's answer, or one without a status if none came.
func answerIn(err error) minio.ErrorResponse {
	answer, _ := errors.AsType[minio.ErrorResponse](err)
	return answer
}

// isOutage reports whether the same request may succeed later.
func isOutage(err error) bool {
	answer := answerIn(err)
	switch answer.StatusCode {
	case 0:
		_, network := errors.AsType[net.Error](err)
		_, moved := errors.AsType[*redirect](err)
		return (network || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, errStalled)) &&
			!moved && !isUntrusted(err) && !errors.Is(err, http.ErrSchemeMismatch) && !errors.Is(err, errLocal)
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

func isExpired(code string) bool {
	return code == "ExpiredToken" || code == "TokenRefreshRequired" || code == "InvalidToken"
}

func refusesKeys(err error) bool {
	code := answerIn(err).Code
	return isExpired(code) || code == minio.InvalidAccessKeyID || code == minio.SignatureDoesNotMatch
}

// rootCause drops the method and URL that the HTTP client puts in front.
func rootCause(err error) error {
	if request, ok := errors.AsType[*url.Error](err); ok {
		return request.Err
	}
	return err
}

// explain turns the service's answer into the store's errors, or says what to do.
func (a attempt) explain(key string, err error) error {
	if err == nil {
		return nil
	}
	moved, isMoved := errors.AsType[*redirect](err)
	switch answer := answerIn(err); {
	case answer.Code == minio.NoSuchKey:
		err = ErrNotFound
	case answer.StatusCode == http.StatusPreconditionFailed:
		err = ErrExists
	case answer.Code == minio.NoSuchBucket && a.bucket.input:
		err = fda.Invalidf("%w at %s; check the name, or name the inputs' service by --s3-input-endpoint", errNoBucket, a.route)
	case answer.Code == minio.NoSuchBucket:
		err = fda.Invalidf("%w at %s; check the name, or for a store add --s3-create-bucket", errNoBucket, a.route)
	case answer.Code == "RequestTimeTooSkewed":
		err = errors.New("clock skew: this machine's clock is too far from the service's (RequestTimeTooSkewed); set the clock, as by NTP")
	case isExpired(answer.Code):
		err = denial{error: fmt.Errorf("the session token has expired or is not valid (%s); renew %s", answer.Code, a.keysName())}
	case answer.StatusCode == http.StatusForbidden:
		err = denial{error: a.explainDenial(answer), ofRights: answer.Code == minio.AccessDenied}
	case answer.Code != "":
		err = fmt.Errorf("%s (%s)", strings.TrimSuffix(answer.Error(), "."), answer.Code)
	case isMoved:
		err = fmt.Errorf("S3 at %s answers with %w, which goes in a circle or away from TLS; give the bucket's own address in --s3-endpoint", a.route, moved)
	case isUntrusted(err):
		err = fmt.Errorf("%w; AWS_CA_BUNDLE names a file of authorities to trust", err)
	case errors.Is(err, http.ErrSchemeMismatch):
		err = fmt.Errorf("%s does not speak TLS; start --s3-endpoint with http://", a.route.host)
	case isOutage(err):
		err = fmt.Errorf("%w S3 at %s: %w", ErrUnreachable, a.route, rootCause(err))
	}
	return fmt.Errorf("%s: %w", a.bucket.url(key), err)
}

// explainDenial can only suggest that a bucket is requester-pays, unless the service
// says so. Amazon answers as for any missing right, and to find out would cost money.
func (a attempt) explainDenial(answer minio.ErrorResponse) error {
	const giveKeys = "set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE, or --s3-iam"
	said := strings.ToLower(strings.ReplaceAll(answer.Code+answer.Message, " ", ""))
	requesterPays := strings.Contains(said, "requesterpays")
	switch {
	case requesterPays && !a.bucket.input:
		return errors.New("this is a requester-pays bucket, which can hold inputs but only its owner's store")
	case requesterPays:
		return errors.New("this is a requester-pays bucket; to read it at your own cost, give keys and --s3-requester-pays")
	case !a.keys.HasKeys():
		return errors.New("access denied, and no credentials were found; " + giveKeys)
	}
	err := fmt.Errorf("access denied (%s); check %s, and their rights", answer.Code, a.keysName())
	if answer.Code == minio.AccessDenied && a.bucket.input && !a.bucket.s3.config.RequesterPays {
		err = fmt.Errorf("%w; if the bucket is one where the requester pays, add --s3-requester-pays", err)
	}
	return err
}

func (a attempt) keysName() string {
	switch s3 := a.bucket.s3; {
	case a.keys.Source == "EnvConfigCredentials":
		return "the credentials in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
	case s3.profile != "":
		return fmt.Sprintf("the credentials of the AWS profile %q", s3.profile)
	case s3.config.IAM:
		return "the credentials of this machine's role"
	}
	return "the credentials of the default AWS profile"
}

func lacksRights(err error) bool {
	denied, _ := errors.AsType[denial](err)
	return denied.ofRights
}

func isDenial(err error) bool {
	_, ok := errors.AsType[denial](err)
	return ok
}
