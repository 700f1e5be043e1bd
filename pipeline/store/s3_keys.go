package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	awshttp "github.com/aws/aws-sdk-go-v2/aws/transport/http"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/credentials/ec2rolecreds"
	"github.com/aws/aws-sdk-go-v2/credentials/processcreds"
	"github.com/aws/aws-sdk-go-v2/feature/ec2/imds"

	"github.com/warpline/warpline/fda"
)

// awsSettings is what Amazon's library finds in the AWS_* variables and files.
type awsSettings struct {
	profile  string // the one that was asked for, if any
	region   string
	endpoint string
	keys     aws.CredentialsProvider // nil if there are none, which serves for public buckets
	// transport trusts the authorities of AWS_CA_BUNDLE or the profile.
	transport *http.Transport
}

// keysTimeout bounds each request for keys, which would otherwise wait without end.
const keysTimeout = 15 * time.Second

// loadSettings calls no service.
func loadSettings(ctx context.Context, c S3Config) (awsSettings, error) {
	s := awsSettings{profile: cmp.Or(c.Profile, os.Getenv("AWS_PROFILE"), os.Getenv("AWS_DEFAULT_PROFILE"))}
	options := []func(*config.LoadOptions) error{
		config.WithDefaultRegion("us-east-1"), // whose answers name a bucket's true region
		config.WithSharedConfigProfile(c.Profile),
		config.WithHTTPClient(awshttp.NewBuildableClient().WithTimeout(keysTimeout).WithTransportOptions(tuneTransport)),
	}
	if !c.IAM {
		options = append(options, config.WithEC2IMDSClientEnableState(imds.ClientDisabled))
	}
	if c.Anonymous {
		options = append(options, config.WithCredentialsProvider(aws.AnonymousCredentials{}))
	}
	loaded, err := config.LoadDefaultConfig(ctx, options...)
	if err != nil && strings.Contains(err.Error(), "CA bundle") {
		return s, fda.Invalidf("AWS_CA_BUNDLE, or the profile's ca_bundle, must name a file of PEM certificates: %w", err)
	}
	if err != nil {
		return s, fda.Invalidf("%w", s.keysError(err))
	}
	s.region = loaded.Region
	if client, ok := loaded.HTTPClient.(*awshttp.BuildableClient); ok {
		s.transport = client.GetTransport()
	}
	s.endpoint = configuredEndpoint(ctx, loaded, c.Profile != "")
	if !c.Anonymous {
		s.keys, err = s.chooseKeys(loaded, c.IAM)
	}
	return s, err
}

// configuredEndpoint lets the variables override the profile, as Amazon's tools do,
// unless the profile was named for this one client.
func configuredEndpoint(ctx context.Context, loaded aws.Config, profileFirst bool) string {
	if ignore, _, _ := config.GetIgnoreConfiguredEndpoints(ctx, loaded.ConfigSources); ignore {
		return ""
	}
	var ofVariables, ofProfile string
	for _, source := range loaded.ConfigSources {
		switch source := source.(type) {
		case config.EnvConfig:
			forS3, _, _ := source.GetServiceBaseEndpoint(ctx, "S3")
			ofVariables = cmp.Or(forS3, source.BaseEndpoint)
		case config.SharedConfig:
			forS3, _, _ := source.GetServiceBaseEndpoint(ctx, "S3")
			ofProfile = cmp.Or(forS3, source.BaseEndpoint)
		}
	}
	if profileFirst {
		return cmp.Or(ofProfile, ofVariables)
	}
	return cmp.Or(ofVariables, ofProfile)
}

// chooseKeys keeps the library's chain from ending at the metadata service of a
// machine or a container, unless that was asked for.
func (s awsSettings) chooseKeys(loaded aws.Config, iam bool) (aws.CredentialsProvider, error) {
	var sources []aws.CredentialSource
	if chain, ok := loaded.Credentials.(aws.CredentialProviderSource); ok {
		sources = chain.ProviderSources()
	}
	fromMetadata := slices.Contains(sources, aws.CredentialSourceIMDS) || slices.Contains(sources, aws.CredentialSourceHTTP)
	fromPod := slices.Contains(sources, aws.CredentialSourceEnvVarsSTSWebIDToken)
	switch {
	case iam && s.profile == "" && !fromMetadata && !fromPod:
		// The role was asked for, so it goes before keys that happen to be there.
		role := ec2rolecreds.New(func(o *ec2rolecreds.Options) { o.Client = imds.NewFromConfig(loaded) })
		return aws.NewCredentialsCache(role), nil
	case iam || !fromMetadata:
		return loaded.Credentials, nil
	case s.profile != "":
		return nil, fda.Invalidf("%w", s.keysError(errors.New("it leads to no keys; if it takes them from this machine's role, add --s3-iam")))
	}
	return nil, nil
}

// keysError drops the message of a credential process, which may quote its output.
func (s awsSettings) keysError(err error) error {
	if _, ok := errors.AsType[*processcreds.ProviderError](err); ok {
		err = errors.New("its credential_process failed, or printed no valid keys")
	}
	if s.profile != "" {
		return fmt.Errorf("cannot use the AWS profile %q: %w", s.profile, err)
	}
	return fmt.Errorf("cannot get AWS credentials: %w", err)
}

// keyring holds a client's keys. Amazon's library renews those that it knows to
// expire; the others are looked up again when the service refuses them.
type keyring struct {
	config S3Config

	mu       sync.Mutex
	settings awsSettings
	inVain   time.Time // when a look-up last gave the refused keys again
}

// current returns no keys, and no error, for an anonymous client.
func (k *keyring) current(ctx context.Context) (aws.Credentials, error) {
	k.mu.Lock()
	settings := k.settings
	k.mu.Unlock()
	return settings.retrieve(ctx)
}

func (s awsSettings) retrieve(ctx context.Context) (aws.Credentials, error) {
	if s.keys == nil {
		return aws.Credentials{}, nil
	}
	keys, err := s.keys.Retrieve(ctx)
	if err != nil {
		return keys, s.keysError(err)
	}
	return keys, nil
}

// renew reports whether there are now other keys than those that were refused, as
// when a tool has written the credentials file anew.
func (k *keyring) renew(ctx context.Context, refused aws.Credentials) bool {
	k.mu.Lock()
	defer k.mu.Unlock()
	hasOthers := func(s awsSettings) bool {
		keys, err := s.retrieve(ctx)
		return err == nil && keys.HasKeys() && keys != refused
	}
	if hasOthers(k.settings) {
		return true
	}
	if time.Since(k.inVain) < time.Second { // many requests are refused at once
		return false
	}
	settings, err := loadSettings(ctx, k.config)
	if err != nil || !hasOthers(settings) {
		k.inVain = time.Now()
		return false
	}
	k.settings = settings
	return true
}

func (k *keyring) anonymous() bool {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.settings.keys == nil
}
