package store_test

import (
	"crypto/sha1"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/warpline/warpline/internal/servers"
	"github.com/warpline/warpline/pipeline/store"
)

// useProfiles makes a config file the only source of keys, and asks for its profile "work".
func useProfiles(t *testing.T, config string) {
	t.Helper()
	servers.UseKeys(t, "", "")
	t.Setenv("AWS_CONFIG_FILE", servers.WriteFile(t, "config", []byte(config)))
	t.Setenv("AWS_PROFILE", "work")
}

// keyService answers as STS, SSO and the metadata services of machines and
// containers do. Its n-th keys are "issued-n", and the first have expired at once.
type keyService struct {
	*httptest.Server
	requests, issued atomic.Int64
}

func newKeyService(t *testing.T) *keyService {
	t.Helper()
	k := &keyService{}
	k.Server = httptest.NewServer(k)
	t.Cleanup(k.Close)
	return k
}

// use points every service that gives keys at this one.
func (k *keyService) use(t *testing.T) {
	t.Helper()
	for _, name := range []string{"AWS_ENDPOINT_URL_STS", "AWS_ENDPOINT_URL_SSO", "AWS_ENDPOINT_URL_SSO_OIDC", "AWS_EC2_METADATA_SERVICE_ENDPOINT"} {
		t.Setenv(name, k.URL)
	}
}

func (k *keyService) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	k.requests.Add(1)
	if strings.HasSuffix(r.URL.Path, "/api/token") || strings.HasSuffix(r.URL.Path, "/security-credentials/") {
		w.Header().Set("X-Aws-Ec2-Metadata-Token-Ttl-Seconds", "300")
		fmt.Fprint(w, "role")
		return
	}
	n := k.issued.Add(1)
	expires := time.Now().Add(time.Duration(n-1) * time.Hour).UTC()
	switch {
	case r.FormValue("Action") == "AssumeRole":
		fmt.Fprintf(w, `<AssumeRoleResponse><AssumeRoleResult><Credentials><AccessKeyId>issued-%d</AccessKeyId><SecretAccessKey>hunter2</SecretAccessKey>
			<SessionToken>token</SessionToken><Expiration>%s</Expiration></Credentials></AssumeRoleResult></AssumeRoleResponse>`, n, expires.Format(time.RFC3339))
	case r.URL.Path == "/federation/credentials":
		fmt.Fprintf(w, `{"roleCredentials": {"accessKeyId": "issued-%d", "secretAccessKey": "hunter2", "sessionToken": "token", "expiration": %d}}`, n, expires.UnixMilli())
	default:
		fmt.Fprintf(w, `{"Code": "Success", "AccessKeyId": "issued-%d", "SecretAccessKey": "hunter2", "Token": "token", "Expiration": %q}`, n, expires.Format(time.RFC3339))
	}
}

func TestS3ProfilesAreWholeAndRenewed(t *testing.T) {
	const start = "https://portal.example/start"
	for name, source := range map[string]string{
		"role": "role_arn=arn:aws:iam::123456789012:role/r\nsource_profile=base\n[profile base]\naws_access_key_id=base\naws_secret_access_key=hunter2",
		"sso":  "sso_start_url=" + start + "\nsso_region=eu-west-1\nsso_account_id=123456789012\nsso_role_name=r",
	} {
		t.Run(name, func(t *testing.T) {
			m, keys := newMock(t), newKeyService(t)
			useProfiles(t, "[profile work]\nregion=eu-north-1\nendpoint_url="+m.URL+"\n"+source+"\n")
			keys.use(t)
			home := t.TempDir()
			t.Setenv("HOME", home)
			t.Setenv("USERPROFILE", home)
			cache := filepath.Join(home, ".aws", "sso", "cache")
			must(t, os.MkdirAll(cache, 0o700))
			login := fmt.Appendf(nil, `{"accessToken": "login", "expiresAt": %q}`, time.Now().Add(time.Hour).UTC().Format(time.RFC3339))
			must(t, os.WriteFile(filepath.Join(cache, fmt.Sprintf("%x.json", sha1.Sum([]byte(start)))), login, 0o600))

			firstWriteWins(t, openBucket(t, newClient(t, store.S3Config{}), "climate"))
			renewed := m.count(func(r *http.Request) bool {
				key, region := signedBy(r)
				return key == "issued-2" && region == "eu-north-1" && r.Header.Get("X-Amz-Security-Token") == "token"
			})
			if renewed != m.count(always)-1 {
				t.Errorf("%d of %d requests had the renewed keys and the profile's region", renewed, m.count(always))
			}
		})
	}
}

func TestS3CredentialProcess(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("the process is a shell's cat")
	}
	m := newMock(t, "in.csv")
	output := servers.WriteFile(t, "keys", []byte(`{"Version": 1, "AccessKeyId": "printed", "SecretAccessKey": "hunter2"}`))
	useProfiles(t, "[profile work]\ncredential_process=cat "+output+"\nservices=own\n[services own]\ns3=\n  endpoint_url="+m.URL+"\n")
	must(t, readInput(t, newClient(t, store.S3Config{})))
	must(t, os.WriteFile(output, []byte(`{"SecretAccessKey": "hunter2"`), 0o600))
	wantError(t, readInput(t, newClient(t, store.S3Config{})), "credential_process failed")
	if m.count(signedWith("printed")) != 1 || m.count(always) != 1 {
		t.Errorf("%d requests were made", m.count(always))
	}
}

func TestS3ExpiredTokenIsReadAgainFromItsFile(t *testing.T) {
	m := newMock(t)
	const profile = "[profile work]\naws_access_key_id=%s\naws_secret_access_key=hunter2\naws_session_token=token\n"
	useProfiles(t, fmt.Sprintf(profile, "old"))
	s := openBucket(t, m.client(t), "climate")
	m.refuse(http.StatusBadRequest, "ExpiredToken", "The provided token has expired.", signedWith("old"))
	wantRefusal(t, m.URL, "s3://climate", "token has expired")
	must(t, os.WriteFile(os.Getenv("AWS_CONFIG_FILE"), fmt.Appendf(nil, profile, "new"), 0o600))
	firstWriteWins(t, s)
}

func TestS3MetadataIsCalledOnlyWhenAsked(t *testing.T) {
	for name, c := range map[string]struct {
		profile   string
		container bool
	}{
		"a machine":                       {},
		"a container":                     {container: true},
		"a profile without keys":          {profile: "region=eu-west-1"},
		"a profile of a machine's role":   {profile: "role_arn=arn:aws:iam::123456789012:role/r\ncredential_source=Ec2InstanceMetadata"},
		"a profile of a container's role": {profile: "role_arn=arn:aws:iam::123456789012:role/r\ncredential_source=EcsContainer", container: true},
	} {
		t.Run(name, func(t *testing.T) {
			m, keys := newMock(t, "in.csv"), newKeyService(t)
			useProfiles(t, "[default]\ndefaults_mode=auto\n[profile work]\n"+c.profile+"\n")
			keys.use(t)
			if c.container {
				t.Setenv("AWS_CONTAINER_CREDENTIALS_FULL_URI", keys.URL)
			}
			if c.profile == "" {
				t.Setenv("AWS_PROFILE", "")
				must(t, readInput(t, m.client(t)))
			} else {
				wantRefusal(t, m.URL, "s3://climate", "--s3-iam")
			}
			before := m.count(always)
			if keys.requests.Load() > 0 || c.profile != "" && before > 0 {
				t.Errorf("unasked, %d requests went for keys and %d to S3", keys.requests.Load(), before)
			}
			must(t, readInput(t, newClient(t, store.S3Config{Endpoint: m.URL, IAM: true})))
			if m.count(signedWith("")) != before {
				t.Error("the role's keys were not used")
			}
		})
	}
}

func TestS3RoleGoesBeforeKeysInVariables(t *testing.T) {
	m := newMock(t, "in.csv")
	newKeyService(t).use(t)
	must(t, readInput(t, newClient(t, store.S3Config{Endpoint: m.URL, IAM: true})))
	if m.count(signedWith("issued-1")) != 1 {
		t.Error("the role's keys were not used")
	}
}
