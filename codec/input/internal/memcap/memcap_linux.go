package memcap

import (
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// addressSpace returns the cap and the bytes that count against it, if both are known.
func addressSpace() (limit, mapped uint64, capped bool) {
	var rlimit unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_AS, &rlimit) != nil || rlimit.Cur == unix.RLIM_INFINITY {
		return 0, 0, false
	}
	mapped, err := mappedBytes()
	return rlimit.Cur, mapped, err == nil
}

func mappedBytes() (uint64, error) {
	statm, err := os.ReadFile("/proc/self/statm")
	if err != nil {
		return 0, err
	}
	var pages uint64
	_, err = fmt.Sscan(string(statm), &pages)
	return pages * uint64(os.Getpagesize()), err
}
