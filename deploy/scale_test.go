//go:build cluster && linux

package deploy

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/warpline/warpline/internal/servers"
)

// timing is what a run cost.
type timing struct {
	coordinator *servers.Process
	wall        time.Duration
	cpu         map[string]time.Duration // by kind of process
}

// timedRun runs a command on a fresh cluster with so many one-core workers.
func timedRun(b *testing.B, workers int, command []string) timing {
	b.Helper()
	b.StopTimer()
	c := newCluster(b)
	c.site = c.with("WARPLINE_HEARTBEAT=1s")
	for range workers {
		c.addWorker("WARPLINE_VERBOSE=false")
	}
	b.StartTimer()
	began := time.Now()
	coordinator := c.start(command...)
	c.wantExit(coordinator, 0)
	cost := timing{coordinator: coordinator, wall: time.Since(began), cpu: map[string]time.Duration{}}
	for kind, processes := range map[string][]*servers.Process{
		"coordinator": {coordinator}, "workers": c.workers, "nats": {c.nats.Process}, "s3": {c.s3.Process},
	} {
		for _, p := range processes {
			p.Kill()
			cost.cpu[kind] += cpuTime(p)
		}
	}
	return cost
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
				b.ReportMetric(peakMiB(timedRun(b, 2, forecast(replicates, 100, 0)).coordinator), "peak-MiB")
			}
		})
	}
}

// BenchmarkTwoWorkers compares wall times, so it needs an otherwise idle machine.
func BenchmarkTwoWorkers(b *testing.B) {
	command := forecast(100_000, 100, 0)
	var one, two []time.Duration
	for b.Loop() {
		one = append(one, timedRun(b, 1, command).wall)
		two = append(two, timedRun(b, 2, command).wall)
	}
	b.ReportMetric(slices.Min(one).Seconds(), "s-one")
	b.ReportMetric(slices.Min(two).Seconds(), "s-two")
	b.ReportMetric(float64(slices.Min(one))/float64(slices.Min(two)), "speedup")
}

// BenchmarkTinyTasks gives the rate of a whole cluster on this one machine. The
// CPU time of each part tells what it could keep up with on a core of its own.
func BenchmarkTinyTasks(b *testing.B) {
	const tasks = 20_000
	for b.Loop() {
		cost := timedRun(b, 4, forecast(tasks, 1, 1))
		b.ReportMetric(tasks/cost.wall.Seconds(), "tasks/s")
		b.ReportMetric(peakMiB(cost.coordinator), "peak-MiB")
		for kind, cpu := range cost.cpu {
			b.ReportMetric(cpu.Seconds()*1000/tasks, kind+"-cpu-ms/task")
		}
	}
}

// BenchmarkDistantStore times, with and without 30 ms added to each request, the
// merge of 400 tasks, and a whole `resume` that verifies them first.
func BenchmarkDistantStore(b *testing.B) {
	c := newCluster(b)
	c.site = c.with("WARPLINE_NO_REPORT=true")
	c.addWorker()
	c.output(forecast(40_000, 10, 100)...)
	proxy := c.s3.NewProxy(b)
	distant := c.with("WARPLINE_S3_ENDPOINT=" + proxy.URL)
	id := c.lastRun()
	times := map[string][]time.Duration{}
	for b.Loop() {
		for _, delay := range []time.Duration{0, 30 * time.Millisecond} {
			proxy.Delay.Store(int64(delay))
			must(b, os.Truncate(filepath.Join(c.dir, "runs", id, "tables", "forecast.parquet"), 0))
			began := time.Now()
			resume := distant.start("resume", id)
			resume.Err.Await(b, "building it again")
			merging := time.Now()
			c.wantExit(resume, 0)
			for name, since := range map[string]time.Time{"resume": began, "merge": merging} {
				unit := fmt.Sprintf("s-%s+%s", name, delay)
				times[unit] = append(times[unit], time.Since(since))
			}
		}
	}
	for unit, all := range times {
		b.ReportMetric(slices.Min(all).Seconds(), unit)
	}
}
