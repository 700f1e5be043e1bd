package store_test

import (
	"bufio"
	"bytes"
	"crypto/md5"
	"encoding/base64"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/warpline/warpline/internal/servers"
	"github.com/warpline/warpline/pipeline/store"
)

// mockS3 is a bucket "climate" in memory, with pages of two keys. A test's rule sees
// each request first, and answers in the bucket's place if it returns true.
type mockS3 struct {
	*httptest.Server

	mu      sync.Mutex
	rule    func(http.ResponseWriter, *http.Request) bool
	objects map[string][]byte
	seen    []*http.Request
}

func newMock(t *testing.T, keys ...string) *mockS3 {
	t.Helper()
	servers.UseKeys(t, "first", "hunter2")
	m := &mockS3{objects: map[string][]byte{}}
	for _, key := range keys {
		m.objects[key] = []byte("the text of " + key)
	}
	m.Server = httptest.NewServer(m)
	t.Cleanup(m.Close)
	return m
}

func (m *mockS3) follow(rule func(http.ResponseWriter, *http.Request) bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.rule = rule
}

// refuse answers the requests that match with an error.
func (m *mockS3) refuse(status int, code, message string, matches func(*http.Request) bool) {
	m.follow(func(w http.ResponseWriter, r *http.Request) bool {
		return matches(r) && answer(w, status, code, "<Message>"+message+"</Message>")
	})
}

func always(*http.Request) bool { return true }

func isListing(r *http.Request) bool { return r.URL.Query().Has("list-type") }

func (m *mockS3) count(matches func(*http.Request) bool) int {
	m.mu.Lock()
	defer m.mu.Unlock()
	return len(slices.DeleteFunc(slices.Clone(m.seen), func(r *http.Request) bool { return !matches(r) }))
}

func (m *mockS3) client(t *testing.T) *store.S3 {
	t.Helper()
	return newClient(t, store.S3Config{Endpoint: m.URL})
}

func (m *mockS3) address() string { return m.Listener.Addr().String() }

// answer writes an error in the form of Amazon's API reference.
func answer(w http.ResponseWriter, status int, code, more string) bool {
	w.WriteHeader(status)
	fmt.Fprintf(w, `<?xml version="1.0" encoding="UTF-8"?><Error><Code>%s</Code>%s</Error>`, code, more)
	return true
}

// signedBy returns the access key and the region of a request's signature.
func signedBy(r *http.Request) (key, region string) {
	_, scope, _ := strings.Cut(r.Header.Get("Authorization"), "Credential=")
	if parts := strings.Split(scope, "/"); len(parts) > 2 {
		return parts[0], parts[2]
	}
	return "", ""
}

func signedWith(want string) func(*http.Request) bool {
	return func(r *http.Request) bool { key, _ := signedBy(r); return key == want }
}

func (m *mockS3) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body := readBody(r)
	m.mu.Lock()
	m.seen = append(m.seen, r)
	rule := m.rule
	m.mu.Unlock()
	if rule != nil && rule(w, r) {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	key := strings.TrimPrefix(strings.TrimPrefix(r.URL.Path, "/climate"), "/")
	data, exists := m.objects[key]
	sum := md5.Sum(body)
	switch digest := r.Header.Get("Content-MD5"); {
	case isListing(r):
		m.list(w, r.URL.Query().Get("prefix"), r.URL.Query().Get("continuation-token"))
	case digest != "" && digest != base64.StdEncoding.EncodeToString(sum[:]):
		answer(w, http.StatusBadRequest, "BadDigest", "")
	case r.Method == http.MethodPut && exists && r.Header.Get("If-None-Match") == "*":
		answer(w, http.StatusPreconditionFailed, "PreconditionFailed", "")
	case r.Method == http.MethodPut:
		m.objects[key] = body
	case r.Method == http.MethodDelete:
		delete(m.objects, key)
		w.WriteHeader(http.StatusNoContent)
	case !exists:
		answer(w, http.StatusNotFound, "NoSuchKey", "")
	default:
		w.Header().Set("ETag", fmt.Sprintf(`"%x"`, md5.Sum(data)))
		http.ServeContent(w, r, "", time.Unix(1e9, 0), bytes.NewReader(data))
	}
}

// readBody undoes the chunks of a streaming signature.
func readBody(r *http.Request) []byte {
	if !strings.HasPrefix(r.Header.Get("X-Amz-Content-Sha256"), "STREAMING") {
		body, _ := io.ReadAll(r.Body)
		return body
	}
	var body bytes.Buffer
	for chunks := bufio.NewReader(r.Body); ; {
		head, err := chunks.ReadString('\n')
		if err != nil {
			return body.Bytes()
		}
		digits, _, _ := strings.Cut(head, ";")
		size, _ := strconv.ParseInt(digits, 16, 64)
		_, _ = io.CopyN(&body, chunks, size)
	}
}

func (m *mockS3) list(w io.Writer, prefix, after string) {
	keys := slices.DeleteFunc(slices.Sorted(maps.Keys(m.objects)), func(key string) bool { return !strings.HasPrefix(key, prefix) || key <= after })
	fmt.Fprint(w, "<ListBucketResult>")
	if len(keys) > 2 {
		keys = keys[:2]
		fmt.Fprintf(w, "<IsTruncated>true</IsTruncated><NextContinuationToken>%s</NextContinuationToken>", keys[1])
	}
	for _, key := range keys {
		fmt.Fprintf(w, `<Contents><Key>%s</Key><Size>%d</Size><ETag>"%x"</ETag></Contents>`, key, len(m.objects[key]), md5.Sum(m.objects[key]))
	}
	fmt.Fprint(w, "</ListBucketResult>")
}

// readInput reads and checks the object in.csv.
func readInput(t *testing.T, client *store.S3) error {
	t.Helper()
	const key = "in.csv"
	body, err := client.OpenInput(t.Context(), "s3://climate/"+key)
	if err != nil {
		return err
	}
	defer body.Close()
	data, err := io.ReadAll(body)
	if err == nil && string(data) != "the text of "+key {
		t.Errorf("%s holds %q", key, data)
	}
	return err
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
		t.Errorf("got %v; want %q, and no secret", err, want)
	}
}
