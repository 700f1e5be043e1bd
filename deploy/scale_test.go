//go:build cluster && linux

package deploy

import (
	"fmt"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/warpline/warpline/internal/servers"
)

// timedRun runs a command on a fresh cluster with so many one-core workers.
func timedRun(b *testing.B, workers int, command []string) (coordinator *servers.Process, wall time.Duration) {
	b.Helper()
	b.StopTimer()
	c := newCluster(b)
	c.site = c.with("WARPLINE_HEARTBEAT=1s")
	for range workers {
		c.addWorker("WARPLINE_VERBOSE=false")
	}
	b.StartTimer()
	began := time.Now()
	coordinator = c.start(command...)
	c.wantExit(coordinator, 0)
	wall = time.Since(began)
	for _, p := range append(c.workers, c.nats.Process, c.s3.Process) {
		p.Kill()
	}
	return coordinator, wall
}

func cpuTime(p *servers.Process) time.Duration {
	return p.ProcessState.UserTime() + p.ProcessState.SystemTime()
}

func peakMiB(p *servers.Process) float64 {
	return float64(p.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) / 1024
}

func BenchmarkCoordinatorMemory(b *testing.B) {
	for _, replicates := range []int{10_000, 100_000} {
		b.Run(fmt.Sprint(replicates, "x100"), func(b *testing.B) {
			for b.Loop() {
				coordinator, _ := timedRun(b, 2, forecast(replicates, 100, 0))
				b.ReportMetric(peakMiB(coordinator), "peak-MiB")
			}
		})
	}
}

// BenchmarkTwoWorkers compares wall times, so it needs an otherwise idle machine.
func BenchmarkTwoWorkers(b *testing.B) {
	command := forecast(50_000, 100, 0)
	var one, two []time.Duration
	for b.Loop() {
		_, wall := timedRun(b, 1, command)
		one = append(one, wall)
		_, wall = timedRun(b, 2, command)
		two = append(two, wall)
	}
	b.ReportMetric(slices.Min(one).Seconds(), "s-one")
	b.ReportMetric(slices.Min(two).Seconds(), "s-two")
	b.ReportMetric(float64(slices.Min(one))/float64(slices.Min(two)), "speedup")
}

// BenchmarkTinyTasks gives the rate of the whole cluster on this one machine, and
// the rate that the coordinator could keep up with a core of its own.
func BenchmarkTinyTasks(b *testing.B) {
	const tasks = 100_000
	for b.Loop() {
		coordinator, wall := timedRun(b, 4, forecast(tasks, 1, 1))
		b.ReportMetric(tasks/wall.Seconds(), "tasks/s")
		b.ReportMetric(tasks/cpuTime(coordinator).Seconds(), "tasks/coordinator-cpu-s")
		b.ReportMetric(peakMiB(coordinator), "peak-MiB")
	}
}
