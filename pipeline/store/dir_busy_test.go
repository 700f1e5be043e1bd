package store

import (
	"errors"
	"os"
	"strings"
	"testing"
)

func TestReplacingWaitsForAReader(t *testing.T) {
	inUse := errors.New("in use")
	defer func(usual func(error) bool) { isBusy = usual }(isBusy)
	isBusy = func(err error) bool { return errors.Is(err, inUse) }
	d, tries := Dir(t.TempDir()), 0
	err := d.write(t.Context(), "key", strings.NewReader("new"), func(from, to string) error {
		if tries++; tries < 4 {
			return &os.LinkError{Op: "rename", Err: inUse}
		}
		return os.Rename(from, to)
	})
	if data, _ := Read(t.Context(), d, "key"); err != nil || string(data) != "new" {
		t.Errorf("after %d tries the file holds %q, %v", tries, data, err)
	}
}
