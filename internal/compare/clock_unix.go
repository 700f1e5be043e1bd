//go:build unix

package main

import (
	"syscall"
	"time"
)

// used returns the process's CPU time, which other work on the machine disturbs
// far less than it does the clock.
func used() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // it fails only for bad arguments
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
