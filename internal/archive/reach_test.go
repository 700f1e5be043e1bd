package archive_test

import (
	"context"
	"errors"
	"os"
	"strings"
	"testing"

	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/internal/archive"
	"github.com/warpline/warpline/pipeline"
)

type forgetfulShelf struct{ archive.Shelf }

func (forgetfulShelf) Put(context.Context, []byte) (string, error) { return "", nil }

func listed(t *testing.T, path string) []archive.File {
	t.Helper()
	files, err := archive.System{}.List(t.Context(), []string{path}, "")
	if err != nil {
		t.Fatal(err)
	}
	return files
}

func readFor(t *testing.T, reach *archive.Reach, run string, files []archive.File) error {
	t.Helper()
	index, err := reach.Read(t.Context(), run, archive.Reader{Files: files, Shelf: forgetfulShelf{}}, input.Options{}, archive.Divide(files)[0])
	if err == nil && index.About.Files != len(files) {
		t.Errorf("%d of %d files were read: %s", index.About.Files, len(files), index.About.Failure)
	}
	return err
}

func TestAWorkerReadsOnlyUnderItsRoots(t *testing.T) {
	table := days("", 1, 9, 0)
	inFolder(t, map[string]string{"open/a.csv": table, "open-not/a.csv": table, "private/a.csv": table})
	if err := errors.Join(os.Symlink("../private/a.csv", "open/out.csv"), os.Symlink("a.csv", "open/in.csv")); err != nil {
		t.Skip("links cannot be made here:", err)
	}
	reach := &archive.Reach{}
	if err := reach.Allow([]string{"open", "s3://bucket/open"}); err != nil {
		t.Fatal(err)
	}
	reach.Own("mine")
	for path, allowed := range map[string]bool{
		"open/a.csv": true, "open/in.csv": true, "open/out.csv": false, "open/../private/a.csv": false, "open-not/a.csv": false,
	} {
		if err := readFor(t, reach, "theirs", listed(t, path)); allowed && err != nil || !allowed && !errors.Is(err, pipeline.ErrOutOfReach) {
			t.Errorf("%s: %v", path, err)
		}
		if err := readFor(t, reach, "mine", listed(t, path)); err != nil {
			t.Errorf("%s, for the process's own run: %v", path, err)
		}
	}
	// The reach has no client of S3, so these are refused before any request.
	for _, url := range []string{"s3://bucket/open-not/a.csv", "s3://bucket/open/../private/a.csv", "s3://other/open/a.csv"} {
		if err := readFor(t, reach, "theirs", []archive.File{{Name: url, Location: url, Kind: archive.Whole}}); !errors.Is(err, pipeline.ErrOutOfReach) {
			t.Errorf("%s: %v", url, err)
		}
	}
	if err := readFor(t, nil, "theirs", listed(t, "open/a.csv")); !errors.Is(err, pipeline.ErrOutOfReach) {
		t.Errorf("without a reach: %v", err)
	}
	for _, root := range []string{"", "absent", "open/a.csv", "s3://"} {
		if err := reach.Allow([]string{root}); !errors.Is(err, fda.ErrInvalid) {
			t.Errorf("the root %q gave %v", root, err)
		}
	}
}

func TestAFileThatChangesAfterItWasListedIsNoticed(t *testing.T) {
	for name, change := range map[string]func() error{
		"rewritten": func() error { return os.WriteFile("a.csv", []byte(days("", 1, 20, 0)), 0o600) },
		"emptied":   func() error { return os.Truncate("a.csv", 0) },
		"removed":   func() error { return os.Remove("a.csv") },
	} {
		t.Run(name, func(t *testing.T) {
			inFolder(t, map[string]string{"a.csv": days("", 1, 9, 0)})
			files, reach := listed(t, "a.csv"), &archive.Reach{}
			if err := errors.Join(reach.Allow([]string{"."}), change()); err != nil {
				t.Fatal(err)
			}
			reach.Own("mine")
			if err := readFor(t, reach, "theirs", files); !errors.Is(err, pipeline.ErrOutOfReach) {
				t.Errorf("a worker, which may see another disk, gave %v", err)
			}
			if err := readFor(t, reach, "mine", files); !errors.Is(err, fda.ErrInvalid) || !strings.Contains(err.Error(), "a.csv has changed") {
				t.Errorf("the coordinator gave %v", err)
			}
		})
	}
}
