package coordinator

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/store"
)

// These objects list ids of runs, the latest first.
const (
	lastKey    = "last-run" // one run, of anyone
	lastPrefix = "last/"    // an object for each user and machine
	// remembered is how many of a user's runs `last` can fall back on as they are deleted.
	remembered = 100
)

var lastPattern = regexp.MustCompile("^(" + lastKey + "|" + lastPrefix + "[0-9a-f]{16})$")

// ownLastKey stands for this user on this machine, and shows neither name. People
// who share an account count as several if their homes differ.
func ownLastKey() string {
	host, _ := os.Hostname()
	home, _ := os.UserHomeDir()
	name := cmp.Or(os.Getenv("USER"), os.Getenv("LOGNAME"), os.Getenv("USERNAME"))
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %d %q %q", host, os.Getuid(), name, home))
	return fmt.Sprintf("%s%x", lastPrefix, sum[:8])
}

func readIDs(ctx context.Context, s store.Store, key string) ([]string, error) {
	data, err := store.Read(ctx, s, key)
	if errors.Is(err, store.ErrNotFound) {
		return nil, nil
	}
	return slices.DeleteFunc(strings.Fields(string(data)), func(id string) bool { return !pipeline.IsRunID(id) }), err
}

// markLast makes a run the one that `last` means.
func markLast(ctx context.Context, run *pipeline.Run) error {
	var writes errgroup.Group
	writes.Go(func() error { return run.Store.Replace(ctx, lastKey, strings.NewReader(run.ID+"\n")) })
	writes.Go(func() error {
		key := ownLastKey()
		ids, err := readIDs(ctx, run.Store, key)
		if err != nil || len(ids) > 0 && ids[0] == run.ID {
			return err
		}
		ids = slices.Insert(slices.DeleteFunc(ids, func(id string) bool { return id == run.ID }), 0, run.ID)
		return run.Store.Replace(ctx, key, strings.NewReader(strings.Join(ids[:min(len(ids), remembered)], "\n")+"\n"))
	})
	return writes.Wait()
}

// OwnLast returns the id of the run that this user last started, repeated or resumed
// on this machine, or "" if the store holds none.
func OwnLast(ctx context.Context, s store.Store) (string, error) {
	return firstStored(ctx, s, ownLastKey())
}

// firstStored returns the first run of a list that has not been deleted, or "".
func firstStored(ctx context.Context, s store.Store, key string) (string, error) {
	ids, err := readIDs(ctx, s, key)
	for _, id := range ids {
		if stored, err := isStored(ctx, s, id); stored || err != nil {
			return id, err
		}
	}
	return "", err
}

// isStored counts a run whose manifest cannot be read as stored.
func isStored(ctx context.Context, s store.Store, id string) (bool, error) {
	_, err := pipeline.OpenRun(ctx, s, id)
	if err == nil || pipeline.IsGone(err) {
		return !errors.Is(err, store.ErrNotFound), nil
	}
	return false, err
}

// findLast returns the user's own last run, or else anyone's, or "".
func findLast(ctx context.Context, s store.Store) (string, error) {
	for _, key := range []string{ownLastKey(), lastKey} {
		if id, err := firstStored(ctx, s, key); id != "" || err != nil {
			return id, err
		}
	}
	runs, err := readableRuns(ctx, s)
	if err != nil || len(runs) == 0 {
		return "", err
	}
	return slices.MaxFunc(runs, func(a, b *pipeline.Run) int { return a.Started.Compare(b.Started) }).ID, nil
}

func readableRuns(ctx context.Context, s store.Store) ([]*pipeline.Run, error) {
	ids, err := RunIDs(ctx, s)
	if err != nil {
		return nil, err
	}
	return pipeline.OpenRuns(ctx, s, ids)
}
