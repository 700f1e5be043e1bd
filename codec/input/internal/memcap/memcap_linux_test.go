package memcap

import (
	"errors"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/warpline/warpline/fda"
)

func TestANeedIsHeldAgainstWhatTheCapLeaves(t *testing.T) {
	var before unix.Rlimit
	if err := unix.Getrlimit(unix.RLIMIT_AS, &before); err != nil || before.Cur != unix.RLIM_INFINITY {
		t.Skip("the process has a cap already")
	}
	if err := Check(1 << 40); err != nil {
		t.Errorf("without a cap: %v", err)
	}
	mapped, err := mappedBytes()
	if err != nil {
		t.Fatal(err)
	}
	const room = 2 << 30
	if err := unix.Setrlimit(unix.RLIMIT_AS, &unix.Rlimit{Cur: mapped + room, Max: before.Max}); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = unix.Setrlimit(unix.RLIMIT_AS, &before) })

	if err := Check(room / 2); err != nil {
		t.Errorf("half of the room: %v", err)
	}
	// This is below the cap itself, but not below what is left of it.
	if err := Check(room); !errors.Is(err, fda.ErrInvalid) || !strings.Contains(err.Error(), "ulimit -v") {
		t.Errorf("all of the room: got %v, want a refusal that names ulimit -v", err)
	}
}
