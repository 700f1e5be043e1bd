//go:build cluster && linux

package deploy

import (
	"flag"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/warpline/warpline/internal/servers"
)

var repeats = flag.Int("repeats", 1, "runs of each job beside each kind of unsound worker")

// smallJobs returns a forecast, a sample and a batch, of several tasks each.
func smallJobs(t *testing.T) [][]string {
	t.Helper()
	example, err := os.ReadFile("examples/nino12_monthly.csv")
	must(t, err)
	lines := strings.SplitAfter(string(example), "\n")
	batch := []string{"batch", "--cycles", "year"}
	for i := range 4 {
		years := lines[0] + strings.Join(lines[1+10*i:13+10*i], "")
		batch = append(batch, servers.WriteFile(t, fmt.Sprint("part", i, ".csv"), []byte(years)))
	}
	return [][]string{forecast(400, 10, 25), {"sample", batch[3], "--cycles", "year", "--warmup", "30", "--draws", "30"}, batch}
}

// The unsound worker has the most slots, and is well whenever a run starts, so that
// it is likely to get the run's first tasks.
func TestUnsoundWorkerBesideSoundOnes(t *testing.T) {
	c := newCluster(t)
	c.site = c.with("WARPLINE_NO_REPORT=true")
	proxy := c.s3.NewProxy(t)
	for range 3 {
		c.addWorker()
	}
	jobs := smallJobs(t)
	for said, fault := range map[string]*atomic.Bool{"access denied": &proxy.ReadOnly, "token has expired": &proxy.Expired} {
		for _, job := range slices.Repeat(jobs, *repeats) {
			unsound := c.with("WARPLINE_S3_ENDPOINT="+proxy.URL).start("worker", "--workers", "8")
			unsound.Err.Await(t, "worker started")
			fault.Store(true)
			c.wantExit(c.start(job...), 0)
			c.wantTablesOf(job)
			if !strings.Contains(unsound.Err.String(), said) {
				t.Logf("%s: the unsound worker got no task", job[0])
			}
			fault.Store(false)
			unsound.Kill()
			c.deleteAll()
		}
	}
}

func TestOnlyWorkerExpiresAndIsRenewed(t *testing.T) {
	c := newCluster(t)
	proxy := c.s3.NewProxy(t)
	worker := c.addWorker("WARPLINE_S3_ENDPOINT=" + proxy.URL)
	coordinator := c.midRun()
	proxy.Expired.Store(true)
	c.wantExit(coordinator, 1, "no sound worker is left", "token has expired", "warpline resume")
	defer c.noteFinished()()
	proxy.Expired.Store(false)
	c.wantSuccess(c.start("resume"))
	worker.Err.Await(t, "takes tasks again")
}

func (s *site) deleteAll() {
	s.Helper()
	runs, err := os.ReadDir(s.dir + "/runs")
	must(s, err)
	for _, run := range runs {
		if exists(s.dir + "/runs/" + run.Name() + "/manifest.json") {
			s.output("delete", run.Name())
		}
	}
	s.output("prune")
}

func TestPruneBesideARunningJob(t *testing.T) {
	c := newCluster(t)
	c.addWorker()
	c.output(forecast(100, 10, 0)...) // with the same inputs as the job
	c.output("delete", c.lastRun())
	coordinator := c.start(bootstrap...)
	for !coordinator.Ended() {
		c.output("prune")
		time.Sleep(heartbeat / 3)
	}
	c.wantSuccess(coordinator)
	c.wantSuccess(c.start("resume"))

	c.deleteAll()
	must(t, fs.WalkDir(os.DirFS(c.dir), ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && path != "store-id" {
			t.Errorf("%s is still in the store", path)
		}
		return err
	}))
}

func (s *site) lastRun() string {
	s.Helper()
	id, err := os.ReadFile(s.dir + "/last-run")
	must(s, err)
	return strings.TrimSpace(string(id))
}
