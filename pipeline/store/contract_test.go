package store_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"testing/iotest"

	"github.com/google/go-cmp/cmp"

	"github.com/warpline/warpline/internal/servers"
	"github.com/warpline/warpline/pipeline/store"
)

// TestContract holds every store to the same promises.
func TestContract(t *testing.T) {
	promises := map[string]func(*testing.T, store.Store){
		"missing": missingObjects, "first write wins": firstWriteWins, "racing writers": racingWriters,
		"large": largeObjects, "failed write": failedWriteLeavesNothing, "list": listing, "identity": identityLasts,
	}
	t.Run("directory", func(t *testing.T) {
		for name, check := range promises {
			t.Run(name, func(t *testing.T) { check(t, store.Dir(t.TempDir()+"/new")) })
		}
	})
	t.Run("s3", func(t *testing.T) {
		client := newClient(t, store.S3Config{Endpoint: startS3(t).URL()})
		for name, check := range promises {
			t.Run(name, func(t *testing.T) { check(t, openBucket(t, client, servers.Bucket+"/Zürich runs/"+name)) })
		}
	})
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantObject(t *testing.T, s store.Store, key, want string) {
	t.Helper()
	got, err := store.Read(t.Context(), s, key)
	if err != nil || string(got) != want {
		t.Errorf("%s holds %.20q (%d bytes, %v), want %.20q (%d bytes)", key, got, len(got), err, want, len(want))
	}
}

func wantKeys(t *testing.T, s store.Store, prefix string, want ...string) {
	t.Helper()
	var got []string
	for key, err := range s.List(t.Context(), prefix) {
		must(t, err)
		got = append(got, key)
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("listing %s: %s", prefix, diff)
	}
}

func noise(size int) string {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return string(data)
}

func missingObjects(t *testing.T, s store.Store) {
	if _, err := s.Open(t.Context(), "a/b"); !errors.Is(err, store.ErrNotFound) {
		t.Errorf("opening gave %v", err)
	}
	must(t, s.Delete(t.Context(), "a/b"))
	wantKeys(t, s, "a/")
}

func firstWriteWins(t *testing.T, s store.Store) {
	must(t, s.Create(t.Context(), "a/b", strings.NewReader("first")))
	if err := s.Create(t.Context(), "a/b", strings.NewReader("second")); !errors.Is(err, store.ErrExists) {
		t.Errorf("the second write gave %v", err)
	}
	wantObject(t, s, "a/b", "first")
	must(t, s.Replace(t.Context(), "a/b", strings.NewReader("")))
	wantObject(t, s, "a/b", "")
	must(t, s.Delete(t.Context(), "a/b"))
	must(t, s.Create(t.Context(), "a/b", strings.NewReader("again")))
	wantObject(t, s, "a/b", "again")
}

func racingWriters(t *testing.T, s store.Store) {
	errs := make([]error, 8)
	body := func(i int) string { return strings.Repeat(fmt.Sprint(i), 100_000) }
	var writers sync.WaitGroup
	for i := range errs {
		writers.Go(func() { errs[i] = s.Create(t.Context(), "race/key", strings.NewReader(body(i))) })
	}
	writers.Wait()
	winners := 0
	for i, err := range errs {
		if err == nil {
			winners++
			wantObject(t, s, "race/key", body(i))
		} else if !errors.Is(err, store.ErrExists) {
			t.Error(err)
		}
	}
	if winners != 1 {
		t.Errorf("%d writers won", winners)
	}
}

// largeObjects passes the size at which S3 uploads go in parts.
func largeObjects(t *testing.T, s store.Store) {
	data := noise(17 << 20)
	must(t, s.Replace(t.Context(), "big", strings.NewReader(data)))
	if err := s.Create(t.Context(), "big", strings.NewReader(data[1:])); !errors.Is(err, store.ErrExists) {
		t.Errorf("the second write gave %v", err)
	}
	wantObject(t, s, "big", data)
}

type brokenBody struct {
	io.Reader
	io.Seeker
}

func failedWriteLeavesNothing(t *testing.T, s store.Store) {
	half := io.MultiReader(strings.NewReader("half"), iotest.ErrReader(errors.New("the disk broke")))
	if err := s.Create(t.Context(), "a/b", brokenBody{half, bytes.NewReader(make([]byte, 8))}); err == nil {
		t.Error("half an object was written without an error")
	}
	wantKeys(t, s, "a/")
}

func listing(t *testing.T, s store.Store) {
	for _, key := range []string{"r/b/x", "r/b/y/z", "r/c", "r/a", "r/b.json", "rr/d"} {
		must(t, s.Create(t.Context(), key, strings.NewReader(key)))
	}
	wantKeys(t, s, "r/", "r/a", "r/b.json", "r/b/", "r/c")
	wantKeys(t, s, "r/b/", "r/b/x", "r/b/y/")
}

func identityLasts(t *testing.T, s store.Store) {
	first, err := store.Identity(t.Context(), s)
	must(t, err)
	again, err := store.Identity(t.Context(), s)
	must(t, err)
	other, err := store.Identity(t.Context(), store.Dir(t.TempDir()))
	must(t, err)
	if first != again || first == other {
		t.Errorf("one store is %s and then %s; another is %s", first, again, other)
	}
}
