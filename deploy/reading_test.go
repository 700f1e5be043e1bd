//go:build cluster && linux

package deploy

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/warpline/warpline/internal/servers"
)

// watchedS3 returns the variable that leads a process through a proxy, which calls
// before ahead of each request.
func (c *cluster) watchedS3(before func(*http.Request)) string {
	proxy := c.s3.NewProxy(c.TB)
	proxy.Before.Store(&before)
	return "WARPLINE_S3_ENDPOINT=" + proxy.URL
}

// The archive of the tests of reading has a file for each year of each station, and
// makes three tasks of reading.
const (
	archiveStations = 8
	archiveYears    = 20
	archiveURL      = "s3://" + servers.Bucket + "/archive/"
	allowArchive    = "WARPLINE_INPUT_ROOT=" + archiveURL
	// lateFile is read by the second task.
	lateFile = "s4_1970.csv"
)

var readArchive = []string{"batch", archiveURL, "--no-report"}

// writeArchive returns the folder that holds the archive's objects.
func (c *cluster) writeArchive() string {
	c.Helper()
	folder := filepath.Join(c.s3.Dir, servers.Bucket, "archive")
	must(c, os.Mkdir(folder, 0o755))
	for s := range archiveStations {
		rows := strings.Split(string(station(s)), "\n")[1:]
		for y := range archiveYears {
			site := fmt.Sprintf("\nS%d,", s)
			text := "station,date,temperature" + site + strings.Join(rows[12*y:12*y+12], site) + "\n"
			must(c, os.WriteFile(filepath.Join(folder, fmt.Sprintf("s%d_%d.csv", s, 1960+y)), []byte(text), 0o644))
		}
	}
	return folder
}

// stall returns a variable whose endpoint holds back each GET with that text in its path,
// a function that waits for the first, and one that lets all pass.
func (c *cluster) stall(text string) (env string, await, release func()) {
	reached, released := make(chan struct{}), make(chan struct{})
	reach := sync.OnceFunc(func() { close(reached) })
	env = c.watchedS3(func(r *http.Request) {
		if r.Method == http.MethodGet && strings.Contains(r.URL.Path, text) {
			reach()
			<-released
		}
	})
	release = sync.OnceFunc(func() { close(released) })
	c.Cleanup(release)
	await = func() {
		c.Helper()
		servers.Until(c.TB, "a request for "+text, func() bool {
			select {
			case <-reached:
				return true
			default:
				return false
			}
		})
	}
	return env, await, release
}

// wantArchiveRead compares the timings with those of the same files on a laptop.
func (c *cluster) wantArchiveRead(coordinator *servers.Process, folder string, said ...string) {
	c.Helper()
	c.wantExit(coordinator, 0, said...)
	laptop := newLaptop(c.TB)
	laptop.output("batch", folder, "--no-report")
	timing := c.output("export", "last", "timing")
	if timing != laptop.output("export", "last", "timing") || strings.Count(timing, "\nS7,") < archiveYears-1 {
		c.Errorf("the timings differ from those of one undisturbed run on a laptop:\n%s", timing)
	}
}

func stagesOf(worker *servers.Process) (stages []string) {
	for _, s := range starts(worker) {
		stages = append(stages, s.Stage)
	}
	return stages
}

func TestWorkersReadUnderTheirRootsAndTheCoordinatorOtherwise(t *testing.T) {
	for root, allowed := range map[string]bool{archiveURL: true, "s3://" + servers.Bucket + "/arch": false} {
		c := newCluster(t)
		folder := c.writeArchive()
		var fetched sync.Map
		watched := c.watchedS3(func(r *http.Request) { fetched.Store(filepath.Base(r.URL.Path), true) })
		c.addWorker("WARPLINE_INPUT_ROOT="+root, watched)
		coordinator := c.start(readArchive...)
		c.wantArchiveRead(coordinator, folder)
		_, byWorker := fetched.Load(lateFile)
		if byWorker != allowed || strings.Contains(coordinator.Err.String(), "--input-root") == allowed {
			t.Errorf("under %s, the worker read: %t\n%s", root, byWorker, coordinator.Err.String())
		}
	}
}

func TestWorkerKilledWhileItReadsOrJoins(t *testing.T) {
	for stage, stalled := range map[string]string{"read": lateFile, "join": "/tiles/"} {
		c := newCluster(t)
		folder := c.writeArchive()
		endpoint, await, _ := c.stall(stalled)
		victim := c.addWorker(allowArchive, endpoint)
		coordinator := c.start(readArchive...)
		await()
		victim.Kill()
		check := c.noteFinished()
		heir := c.addWorker(allowArchive)
		c.wantArchiveRead(coordinator, folder)
		check()
		if !slices.Contains(stagesOf(heir), stage) {
			t.Errorf("no other worker took over the stage %s", stage)
		}
	}
}

func TestARunShowsAndIsCancelledWhileItReads(t *testing.T) {
	c := newCluster(t)
	folder := c.writeArchive()
	endpoint, await, release := c.stall(lateFile)
	c.addWorker(allowArchive, endpoint)
	coordinator := c.start(readArchive...)
	await()
	var status struct {
		Run, State string
		Stages     []struct {
			Name        string
			Tasks, Done int
		}
	}
	must(t, json.Unmarshal([]byte(c.output("status", "--json")), &status))
	if first := status.Stages[0]; status.State != "running" || first.Name != "read" || first.Tasks != 3 || first.Done != 1 {
		t.Errorf("the status is %+v", status)
	}
	if listed := c.output("runs"); !strings.Contains(listed, status.Run) || !strings.Contains(listed, "read 1/3") {
		t.Errorf("the run is not listed:\n%s", listed)
	}
	c.output("cancel", status.Run)
	c.wantExit(coordinator, 1, "cancelled")
	release()
	defer c.noteFinished()()
	c.wantArchiveRead(c.start("resume"), folder)
}

func TestAKilledCoordinatorResumesItsOwnReading(t *testing.T) {
	c := newCluster(t)
	folder := c.writeArchive()
	endpoint, await, _ := c.stall(lateFile)
	c.addWorker()
	tmp := t.TempDir()
	coordinator := c.with(endpoint, "TMPDIR="+tmp).start(readArchive...)
	await()
	c.awaitResults("read", 1)
	coordinator.Kill()
	if left, _ := os.ReadDir(tmp); len(left) > 0 {
		t.Errorf("TMPDIR keeps %v", left)
	}
	c.wantArchiveRead(c.start("resume"), folder, "--input-root")
}

func TestDamagedTilesAreReadAgain(t *testing.T) {
	c := newCluster(t)
	folder := c.writeArchive()
	endpoint, await, release := c.stall("/tiles/")
	c.addWorker(allowArchive, endpoint)
	coordinator := c.start(readArchive...)
	await()
	tiles, _ := filepath.Glob(filepath.Join(c.dir, "runs", "*", "tiles", "*"))
	flipBit(t, tiles[0])
	must(t, os.Remove(tiles[1]))
	release()
	c.wantArchiveRead(coordinator, folder, "stage read has damaged results (2 of 3)")
}

func TestAnInputThatChangesInMidRun(t *testing.T) {
	c := newCluster(t)
	folder := c.writeArchive()
	grow := func() {
		path := filepath.Join(folder, lateFile)
		text, err := os.ReadFile(path)
		must(t, err)
		must(t, os.WriteFile(path, append(text, '\n'), 0o644))
	}
	command := []string{"batch", folder, "--no-report"}

	coordinator := c.start(command...)
	coordinator.Err.Await(t, "no workers")
	grow()
	worker := c.addWorker("WARPLINE_INPUT_ROOT=" + folder)
	c.wantExit(coordinator, 2, lateFile+" has changed", "repeat the command")
	worker.Kill()

	endpoint, await, release := c.stall("/tiles/")
	c.addWorker("WARPLINE_INPUT_ROOT="+folder, endpoint)
	coordinator = c.start(command...)
	await()
	grow()
	release()
	c.wantArchiveRead(coordinator, folder, lateFile+" changed during the run")
}

func TestAnObjectThatChangesInMidRun(t *testing.T) {
	c := newCluster(t)
	folder := c.writeArchive()
	coordinator := c.start(readArchive...)
	coordinator.Err.Await(t, "no workers")
	must(t, os.WriteFile(filepath.Join(folder, lateFile), station(1), 0o644))
	c.addWorker(allowArchive)
	c.wantExit(coordinator, 2, lateFile+" has changed")
}

// A gateway gives no ETag for a file that was put straight into its folder, and such
// an object takes a second request to verify. Neither may wait for another file's.
func TestSmallObjectsAreFetchedAndVerifiedTogether(t *testing.T) {
	c := newCluster(t)
	c.writeArchive()
	for _, method := range []string{http.MethodGet, http.MethodHead} {
		var together sync.WaitGroup
		together.Add(archiveYears)
		barrier := c.watchedS3(func(r *http.Request) {
			if r.Method == method && strings.Contains(r.URL.Path, "/s0_") {
				together.Done()
				together.Wait()
			}
		})
		c.with(barrier).output("batch", archiveURL, "--dry-run")
	}
}
