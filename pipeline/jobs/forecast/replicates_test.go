package forecast

import (
	"math/rand/v2"
	"testing"

	"github.com/warpline/warpline/pipeline"
)

func TestDivisionCoversEveryReplicateOnceAndReusesAllThatFits(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 500 {
		before := pipeline.Shards{Units: 1 + rng.IntN(200), Size: 1 + rng.IntN(60)}
		now := pipeline.Shards{Units: 1 + rng.IntN(200), Size: 1 + rng.IntN(60)}
		var stored []storedShare
		usable := 0
		for task := range before.Tasks() {
			if first, end := before.Range(task); rng.IntN(5) > 0 {
				stored = append(stored, storedShare{First: first, End: end, Task: task}, storedShare{First: first, End: end, Run: "twin"})
				if end <= now.Units {
					usable += end - first
				}
			}
		}
		d, next, reused := divide(now, stored), 0, 0
		for task := range now.Tasks() {
			first, end := d.replicates(task)
			if first != next || end < first {
				t.Fatalf("from %+v to %+v: task %d has %d to %d, after %d", before, now, task, first, end, next)
			}
			for _, s := range d.storedFrom(first) {
				if s.End <= end {
					reused += s.End - s.First
				}
			}
			next = end
		}
		if next != now.Units || reused != usable {
			t.Fatalf("from %+v to %+v: %d replicates in all, and %d of %d reused", before, now, next, reused, usable)
		}
	}
}

func TestLargeBootstrapsHaveHundredsOfTasks(t *testing.T) {
	for _, replicates := range []int{20_000, 100_000, 100_000_000} {
		if tasks := (pipeline.Shards{Units: replicates, Size: defaultTaskSize(replicates)}).Tasks(); tasks < 400 || tasks > pipeline.MaxTasks {
			t.Errorf("%d replicates make %d tasks", replicates, tasks)
		}
	}
}
