package store_test

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/internal/servers"
	"github.com/warpline/warpline/pipeline/store"
)

func startS3(t *testing.T, flags ...string) *servers.S3 {
	t.Helper()
	servers.UseKeys(t, servers.AccessKey, servers.SecretKey)
	return servers.StartS3(t, t.TempDir(), flags...)
}

func newClient(t *testing.T, config store.S3Config) *store.S3 {
	t.Helper()
	client, err := store.NewS3(config)
	must(t, err)
	return client
}

func openBucket(t *testing.T, client *store.S3, path string) store.Store {
	t.Helper()
	s, err := client.Store(t.Context(), "s3://"+path)
	must(t, err)
	return s
}

func wantRefusal(t *testing.T, endpoint, location, want string) {
	t.Helper()
	client, err := store.NewS3(store.S3Config{Endpoint: endpoint})
	if err == nil {
		_, err = client.Store(t.Context(), location)
	}
	if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
		t.Errorf("%s at %s gave %v; want %q, and no secret", location, endpoint, err, want)
	}
}

func TestS3NamesWhatIsWrong(t *testing.T) {
	server := startS3(t)
	const good = "s3://" + servers.Bucket
	wantRefusal(t, server.URL(), "s3://absent/runs", "no such bucket")
	wantRefusal(t, server.URL(), "s3://me:hunter2@bucket/runs", "must look like s3://bucket/prefix")
	wantRefusal(t, "http://me:hunter2@"+server.Address, good, "--s3-endpoint must look like")
	wantRefusal(t, server.Address, good, "start --s3-endpoint with http://")
	wantRefusal(t, "http://"+servers.FreeAddress(t), good, "cannot reach S3 at")
	servers.UseKeys(t, servers.AccessKey, "hunter2")
	wantRefusal(t, server.URL(), good, "check the credentials")
	servers.UseKeys(t, "", "")
	wantRefusal(t, server.URL(), good, "no credentials were found")
	t.Setenv("AWS_PROFILE", "work")
	wantRefusal(t, server.URL(), good, `AWS profile "work"`)
}

func TestS3OverTLSWithAProfileAndANewBucket(t *testing.T) {
	cert, key := servers.Certificate(t)
	server := startS3(t, "--cert", cert, "--key", key)
	wantRefusal(t, server.Address, "s3://fresh", "AWS_CA_BUNDLE")

	servers.UseKeys(t, "", "")
	profile := fmt.Appendf(nil, "[work]\naws_access_key_id=%s\naws_secret_access_key=%s\n", servers.AccessKey, servers.SecretKey)
	t.Setenv("AWS_SHARED_CREDENTIALS_FILE", servers.WriteFile(t, "credentials", profile))
	t.Setenv("AWS_PROFILE", "work")
	t.Setenv("AWS_CA_BUNDLE", cert)
	firstWriteWins(t, openBucket(t, newClient(t, store.S3Config{Endpoint: server.Address, CreateBucket: true}), "fresh"))
}

func TestS3OutageIsWaitedOut(t *testing.T) {
	server := startS3(t)
	var log servers.Log
	s := openBucket(t, newClient(t, store.S3Config{Endpoint: server.URL(), Notify: log.Println}), servers.Bucket)
	server.Kill()
	written := make(chan error)
	go func() { written <- s.Create(t.Context(), "key", strings.NewReader("value")) }()
	log.Await(t, "out of reach")
	server.Restart(t)
	must(t, <-written)
	wantObject(t, s, "key", "value")
	log.Await(t, "S3 is back")
}

func TestS3DownloadCarriesOnAfterABreak(t *testing.T) {
	server := startS3(t)
	link := servers.NewLink(t, server.Address)
	link.Quota.Store(100_000)
	s := openBucket(t, newClient(t, store.S3Config{Endpoint: "http://" + link.Address}), servers.Bucket)
	data := noise(450_000)
	must(t, s.Create(t.Context(), "key", strings.NewReader(data)))
	wantObject(t, s, "key", data)
}

func TestS3ListsPastOnePage(t *testing.T) {
	server := startS3(t)
	folder := filepath.Join(server.Dir, servers.Bucket, "many")
	must(t, os.Mkdir(folder, 0o755))
	var want []string
	for i := range 1005 {
		want = append(want, fmt.Sprintf("many/%04d", i))
		must(t, os.WriteFile(filepath.Join(folder, filepath.Base(want[i])), nil, 0o600))
	}
	wantKeys(t, openBucket(t, newClient(t, store.S3Config{Endpoint: server.URL()}), servers.Bucket), "many/", want...)
}

func TestS3Inputs(t *testing.T) {
	client := newClient(t, store.S3Config{Endpoint: startS3(t).URL()})
	s := openBucket(t, client, servers.Bucket)
	for _, key := range []string{"in/a.csv", "in/a.csv.gz", "in/deep/b 100%.csv", "in-old/c.csv"} {
		must(t, s.Create(t.Context(), key, strings.NewReader(key)))
	}
	for name, want := range map[string][]string{
		"in":       {"in/a.csv", "in/a.csv.gz", "in/deep/b 100%.csv"},
		"in/deep/": {"in/deep/b 100%.csv"},
		"in/a.csv": {"in/a.csv"},
		"in/a":     {"in/a.csv", "in/a.csv.gz"},
		"*/*.csv":  {"in-old/c.csv", "in/a.csv"},
	} {
		urls, err := client.ListInputs(t.Context(), s.Location(name))
		must(t, err)
		var got []string
		for _, url := range urls {
			body, err := client.OpenInput(t.Context(), url)
			must(t, err)
			data, err := io.ReadAll(body)
			must(t, errors.Join(err, body.Close()))
			got = append(got, string(data))
		}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
	_, listErr := client.ListInputs(t.Context(), s.Location("out/"))
	_, openErr := client.OpenInput(t.Context(), s.Location("in/z.csv"))
	if !errors.Is(listErr, fda.ErrInvalid) || !errors.Is(openErr, fda.ErrInvalid) {
		t.Errorf("missing inputs gave %v and %v", listErr, openErr)
	}
}
