//go:build cluster && linux

package deploy

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/warpline/warpline/internal/servers"
)

const (
	natsPassword = "test-nats-secret"
	// heartbeat makes a lease last 3 s.
	heartbeat = 300 * time.Millisecond
)

// cluster is a fresh NATS server and S3 gateway, with one-core workers.
type cluster struct {
	*site
	nats    *servers.NATS
	s3      *servers.S3
	workers []*servers.Process
}

func newCluster(tb testing.TB) *cluster { return clusterAt(tb, tb.TempDir()) }

func clusterAt(tb testing.TB, dir string) *cluster {
	tb.Helper()
	c := &cluster{nats: startNATS(tb), s3: servers.StartS3(tb, dir)}
	c.site = &site{TB: tb, dir: filepath.Join(dir, servers.Bucket, "store"), env: []string{
		"WARPLINE_NATS=" + natsURL(c.nats.Address), "WARPLINE_HEARTBEAT=" + heartbeat.String(),
		"WARPLINE_STORE=s3://" + servers.Bucket + "/store", "WARPLINE_S3_ENDPOINT=" + c.s3.URL(),
		"AWS_ACCESS_KEY_ID=" + servers.AccessKey, "AWS_SECRET_ACCESS_KEY=" + servers.SecretKey,
	}}
	return c
}

func startNATS(tb testing.TB, flags ...string) *servers.NATS {
	tb.Helper()
	return servers.StartNATS(tb, append(flags, "--user", "warpline", "--pass", natsPassword)...)
}

func natsURL(address string) string { return "nats://warpline:" + natsPassword + "@" + address }

func (c *cluster) addWorker(env ...string) *servers.Process {
	c.Helper()
	w := c.with("WARPLINE_VERBOSE=true").with(env...).start("worker", "--workers", "1", "--json")
	w.Err.Await(c.TB, "worker started")
	c.workers = append(c.workers, w)
	return w
}

// midRun starts the bootstrap, and returns once some of its tasks are done.
func (c *cluster) midRun() *servers.Process {
	c.Helper()
	coordinator := c.start(bootstrap...)
	c.awaitResults("bootstrap", 4)
	return coordinator
}

// start is a line of a worker's log that says that it began to compute a task.
type start struct {
	Time       time.Time
	Msg        string
	Run, Stage string
	Index      int
}

func starts(worker *servers.Process) []start {
	var all []start
	for line := range strings.Lines(worker.Err.String()) {
		var s start
		if json.Unmarshal([]byte(line), &s) == nil && s.Msg == "task started" {
			all = append(all, s)
		}
	}
	return all
}

func (c *cluster) resultOf(s start) string {
	return filepath.Join(c.dir, "runs", s.Run, "tasks", s.Stage, fmt.Sprintf("%07d.arrows", s.Index))
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// freezeInMidTask stops a worker at a moment when its task has no result yet,
// and returns the file that the result will be.
func (c *cluster) freezeInMidTask(worker *servers.Process) (result string) {
	c.Helper()
	seen := len(starts(worker))
	servers.Until(c.TB, "a worker is caught in mid-task", func() bool {
		all := starts(worker)
		if len(all) == seen {
			return false
		}
		must(c, worker.Process.Signal(syscall.SIGSTOP))
		seen, result = len(all), c.resultOf(all[len(all)-1])
		if exists(result) {
			must(c, worker.Process.Signal(syscall.SIGCONT))
			return false
		}
		return true
	})
	return result
}

// noteFinished adds to the site's check that no worker starts such a task again.
func (c *cluster) noteFinished() (check func()) {
	untouched, finished := c.site.noteFinished(), map[string]bool{}
	for _, path := range c.results("*") {
		finished[path] = true
	}
	noted := time.Now()
	return func() {
		c.Helper()
		untouched()
		for _, worker := range c.workers {
			for _, s := range starts(worker) {
				if s.Time.After(noted) && finished[c.resultOf(s)] {
					c.Errorf("task %d of stage %s was computed again", s.Index, s.Stage)
				}
			}
		}
	}
}

// wantSuccess checks that the bootstrap ends with a laptop's tables, and that no
// secret reached a log or the store.
func (c *cluster) wantSuccess(coordinator *servers.Process, said ...string) {
	c.Helper()
	c.wantExit(coordinator, 0, said...)
	c.wantTablesOf(bootstrap)
	texts := map[string]string{}
	for _, p := range append(c.workers, coordinator) {
		texts[fmt.Sprint(p.Args[1], p.Process.Pid)] = p.Out.String() + p.Err.String()
	}
	must(c, filepath.WalkDir(c.dir, func(path string, _ fs.DirEntry, err error) error {
		data, _ := os.ReadFile(path)
		texts[path] = string(data)
		return err
	}))
	for place, text := range texts {
		if strings.Contains(text, natsPassword) || strings.Contains(text, servers.SecretKey) {
			c.Errorf("%s holds a secret", place)
		}
	}
}
