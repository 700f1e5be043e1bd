//go:build !unix

package main

import "time"

var started = time.Now()

// used stands in for the process's CPU time with the clock's.
func used() time.Duration { return time.Since(started) }
