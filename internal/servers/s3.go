package servers

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// The keys and the one bucket of every test gateway.
const (
	AccessKey = "test-access"
	SecretKey = "test-s3-secret"
	Bucket    = "climate"
)

// S3 is a versitygw gateway. It keeps each object as a plain file under Dir.
type S3 struct {
	*Process
	Address, Dir string
	flags        []string
}

// StartS3 serves a folder, to which it adds [Bucket].
func StartS3(tb testing.TB, dir string, flags ...string) *S3 {
	tb.Helper()
	s := &S3{Address: FreeAddress(tb), Dir: dir, flags: flags}
	if err := os.Mkdir(filepath.Join(dir, Bucket), 0o755); err != nil {
		tb.Fatal(err)
	}
	s.Restart(tb)
	return s
}

// Restart brings a killed gateway back at its address, with its objects.
func (s *S3) Restart(tb testing.TB) {
	tb.Helper()
	args := append([]string{"--access", AccessKey, "--secret", SecretKey, "--port", s.Address, "--keep-alive", "--quiet"}, s.flags...)
	s.Process = Start(tb, nil, Find(tb, "versitygw"), append(args, "posix", s.Dir)...)
	s.awaitListening(tb, s.Address)
}

// URL is the gateway's endpoint without TLS.
func (s *S3) URL() string { return "http://" + s.Address }

// UseKeys replaces all AWS settings of this process by a pair of keys.
func UseKeys(t *testing.T, access, secret string) {
	t.Helper()
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "AWS_") {
			t.Setenv(name, "")
		}
	}
	absent := filepath.Join(t.TempDir(), "absent")
	t.Setenv("AWS_SHARED_CREDENTIALS_FILE", absent)
	t.Setenv("AWS_CONFIG_FILE", absent)
	t.Setenv("AWS_ACCESS_KEY_ID", access)
	t.Setenv("AWS_SECRET_ACCESS_KEY", secret)
}
