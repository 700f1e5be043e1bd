package store

import (
	"errors"
	"runtime"
	"syscall"
	"time"
)

// isBusy reports whether Windows refused to replace, open or delete a file because
// another process has it open. It is a variable so that other systems can test the wait.
var isBusy = func(err error) bool {
	const accessDenied, sharingViolation, lockViolation = syscall.Errno(5), syscall.Errno(32), syscall.Errno(33)
	return runtime.GOOS == "windows" && (errors.Is(err, accessDenied) || errors.Is(err, sharingViolation) || errors.Is(err, lockViolation))
}

// busyLimit outlasts a reader of a large table, or a virus scanner. It is short
// because a missing right gives the same error.
const busyLimit = 5 * time.Second

// whenFree repeats an action on a file for as long as the file is busy.
func whenFree(action func() error) error {
	deadline := time.Now().Add(busyLimit)
	for wait := time.Millisecond; ; wait = min(2*wait, 100*time.Millisecond) {
		if err := action(); !isBusy(err) || time.Now().After(deadline) {
			return err
		}
		time.Sleep(wait)
	}
}
