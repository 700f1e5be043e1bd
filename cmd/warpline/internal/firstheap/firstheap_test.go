package firstheap

import (
	"os"
	"runtime"
	"testing"
)

func memStats() runtime.MemStats {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return stats
}

func TestTheRoomFillsWithoutACollectionAndTheBallastGoes(t *testing.T) {
	if os.Getenv("GOGC") != "" || os.Getenv("GOMEMLIMIT") != "" || ballast == nil {
		t.Skip("the collector is not as a command finds it")
	}
	before := memStats()
	if before.HeapIdle < roomBytes*3/4 {
		t.Fatalf("only %d bytes of the heap are free, so the ballast lies in the room", before.HeapIdle)
	}
	const blockBytes = 1 << 20
	blocks := make([][]byte, roomBytes*3/4/blockBytes)
	for i := range blocks {
		blocks[i] = make([]byte, blockBytes)
	}
	Release()
	after := memStats()
	runtime.KeepAlive(blocks)
	if after.NumGC != before.NumGC {
		t.Errorf("%d collections ran while the room filled", after.NumGC-before.NumGC)
	}
	if after.HeapSys >= before.HeapSys+roomBytes/2 {
		t.Errorf("the heap grew from %d to %d bytes, although the room was free", before.HeapSys, after.HeapSys)
	}
	runtime.GC()
	if live := memStats().HeapAlloc; live >= ballastBytes {
		t.Errorf("%d bytes are live after the release", live)
	}
}
