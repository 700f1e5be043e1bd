// Package firstheap prepares the start of the heap, in which a small command lives
// from beginning to end. Left alone, such a command spends a third of its time on
// page faults and on six garbage collections, two of them in the libraries'
// initialisers.
//
// Go initialises a package after its imports, so this one precedes the libraries
// only while it imports no more than runtime and syscall. That rules out
// debug.SetGCPercent.
package firstheap

import "runtime"

const (
	// roomBytes holds the 22 MB that registering 40 curves of 70 points allocates in all.
	roomBytes = 24 << 20
	// ballastBytes puts off the next collection until the room is full: Go collects
	// when the live heap has doubled, or as early as 70% of the way there.
	ballastBytes = 32 << 20
)

// ballast is never touched, so it takes no physical memory.
var ballast []byte

func init() {
	runtime.MemProfileRate = 0 // the embedded queue links the heap profiler, which turns it on
	room := make([]byte, roomBytes)
	adviseHugePages(room)
	ballast = make([]byte, ballastBytes)
	// Were the room freed sooner, the ballast would take its place and be zeroed.
	runtime.KeepAlive(room)
	runtime.GC() // frees the room, which Go then fills before it maps more
}

// Release lets the next collection free the ballast, after which the collector
// keeps its usual pace.
func Release() {
	runtime.KeepAlive(ballast)
	ballast = nil
}
