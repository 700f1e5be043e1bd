// Package memcap tells in advance whether a table fits under a cap on the process's
// address space, as `ulimit -v` and some batch schedulers set. Go cannot recover
// from an allocation that fails.
package memcap

import (
	"runtime/metrics"

	"github.com/dustin/go-humanize"

	"github.com/warpline/warpline/fda"
)

const (
	// negligible is a need that is not worth a look: Go's heap grows by as much at once.
	negligible = 64 << 20
	// slack allows for that rounding, and for a new thread, to which glibc gives 72 MiB.
	slack = negligible + 72<<20
)

// Check returns an error if the cap leaves no room for so many more bytes.
func Check(bytes int64) error {
	if bytes < negligible {
		return nil
	}
	limit, mapped, capped := addressSpace()
	if !capped {
		return nil
	}
	need := mapped - idleHeap() + uint64(bytes) + slack
	if need <= limit {
		return nil
	}
	return fda.Invalidf("reading the table takes some %s of address space, but the process is capped at %s; "+
		"raise the cap (ulimit -v), split the table, or save it as NetCDF", humanize.IBytes(need), humanize.IBytes(limit))
}

// idleHeap returns the bytes that Go has mapped, and can use again.
func idleHeap() uint64 {
	samples := []metrics.Sample{{Name: "/memory/classes/heap/free:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(samples)
	return samples[0].Value.Uint64() + samples[1].Value.Uint64()
}
