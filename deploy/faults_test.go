//go:build cluster && linux

package deploy

import (
	"fmt"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/warpline/warpline/internal/servers"
)

func TestWorkerKilledInMidTask(t *testing.T) {
	c := newCluster(t)
	victim := c.addWorker()
	coordinator := c.midRun()
	c.freezeInMidTask(victim)
	victim.Kill()
	defer c.noteFinished()()
	c.addWorker()
	c.wantSuccess(coordinator)
}

func TestWorkerFrozenAndWoken(t *testing.T) {
	c := newCluster(t)
	sleeper := c.addWorker()
	coordinator := c.midRun()
	result := c.freezeInMidTask(sleeper)
	c.addWorker()
	servers.Until(t, "another worker has done the frozen one's task", func() bool { return exists(result) })
	defer c.noteFinished()()
	ended := strings.Count(sleeper.Err.String(), "task ended")
	must(t, sleeper.Process.Signal(syscall.SIGCONT))
	servers.Until(t, "the woken worker is through", func() bool { return strings.Count(sleeper.Err.String(), "task ended") > ended })
	c.wantSuccess(coordinator)
}

func TestWorkerCutOff(t *testing.T) {
	c := newCluster(t)
	toNATS, toS3 := servers.NewLink(t, c.nats.Address), servers.NewLink(t, c.s3.Address)
	stranded := c.addWorker("WARPLINE_NATS="+natsURL(toNATS.Address), "WARPLINE_S3_ENDPOINT=http://"+toS3.Address)
	coordinator := c.midRun()
	result := c.freezeInMidTask(stranded)
	toNATS.Cut()
	toS3.Cut()
	must(t, stranded.Process.Signal(syscall.SIGCONT))
	defer c.noteFinished()()
	other := c.addWorker()
	servers.Until(t, "another worker has done the stranded one's task", func() bool { return exists(result) })
	stranded.Err.Await(t, "out of reach")

	// Whatever is left falls to the worker that was cut off.
	other.Kill()
	toNATS.Reconnect()
	toS3.Reconnect()
	stranded.Err.Await(t, "NATS is back")
	c.wantSuccess(coordinator)
}

func TestWorkerDrainsOnSIGTERM(t *testing.T) {
	c := newCluster(t)
	leaver := c.addWorker()
	coordinator := c.midRun()
	result := c.freezeInMidTask(leaver)
	must(t, leaver.Process.Signal(syscall.SIGTERM))
	must(t, leaver.Process.Signal(syscall.SIGCONT))
	c.wantExit(leaver, 0, "draining")
	if !exists(result) {
		t.Error("the worker left its task unfinished")
	}
	coordinator.Err.Await(t, "no workers")
	c.addWorker()
	c.wantSuccess(coordinator)
}

func TestTaskThatKeepsKillingItsWorker(t *testing.T) {
	c := newCluster(t)
	c.site = c.with("WARPLINE_HEARTBEAT=100ms")
	coordinator := c.start(forecast(100_000, 1, 100_000)...)
	for !coordinator.Ended() {
		worker := c.addWorker()
		servers.Until(t, "the long task starts", func() bool {
			return coordinator.Ended() || slices.ContainsFunc(starts(worker), func(s start) bool { return s.Stage == "bootstrap" })
		})
		worker.Kill()
	}
	const cause = "task 0 of stage bootstrap lost its worker 5 times"
	c.wantExit(coordinator, 1, cause)
	if status := c.output("status"); !strings.Contains(status, cause) {
		t.Errorf("the cause is not recorded:\n%s", status)
	}
}

func TestCoordinatorKilledAndResumed(t *testing.T) {
	c := newCluster(t)
	c.addWorker()
	c.addWorker()
	c.midRun().Kill()
	defer c.noteFinished()()
	c.wantSuccess(c.start("resume", "last", "--nats", natsURL(c.nats.Address)))
}

func TestRunCancelledAndResumed(t *testing.T) {
	c := newCluster(t)
	worker := c.addWorker()
	coordinator := c.midRun()
	c.freezeInMidTask(worker)
	c.output("cancel", "last")
	c.wantExit(coordinator, 1, "cancelled", "warpline resume")
	defer c.noteFinished()()
	must(t, worker.Process.Signal(syscall.SIGCONT))
	c.wantSuccess(c.start("resume"))
}

func TestTwoCoordinators(t *testing.T) {
	c := newCluster(t)
	c.addWorker()
	c.addWorker()
	command := append(slices.Clip(bootstrap), "--nats", natsURL(c.nats.Address))
	first, second := c.start(command...), c.start(command...)
	c.awaitResults("bootstrap", 4)
	defer c.noteFinished()()
	c.wantExit(first, 0)
	c.wantSuccess(second)
}

func TestNATSRestartedWithItsDataErased(t *testing.T) {
	c := newCluster(t)
	c.addWorker()
	c.addWorker()
	coordinator := c.midRun()
	c.nats.Kill()
	defer c.noteFinished()()
	coordinator.Err.Await(t, "out of reach")
	c.nats.RestartErased(t)
	c.wantSuccess(coordinator, "NATS is back")
	wantNoTriesUsed(t, coordinator)
}

func wantNoTriesUsed(t *testing.T, coordinator *servers.Process) {
	t.Helper()
	if strings.Contains(coordinator.Err.String(), "tried again") {
		t.Error("the outage used up a task's try")
	}
}

func TestNATSLeaderLost(t *testing.T) {
	c := newCluster(t)
	c.nats.Kill()
	routes := []string{"nats://" + servers.FreeAddress(t), "nats://" + servers.FreeAddress(t), "nats://" + servers.FreeAddress(t)}
	nodes := map[string]*servers.NATS{}
	var urls []string
	for i, route := range routes {
		name := fmt.Sprint("node", i)
		nodes[name] = startNATS(t, "--name", name, "--cluster_name", "test", "--cluster", route, "--routes", strings.Join(routes, ","))
		urls = append(urls, natsURL(nodes[name].Address))
	}
	c.site = c.with("WARPLINE_NATS="+strings.Join(urls, ","), "WARPLINE_NATS_REPLICAS=3")
	c.addWorker()
	c.addWorker()
	conn, err := nats.Connect(strings.Join(urls, ","))
	must(t, err)
	defer conn.Close()
	js, err := jetstream.New(conn)
	must(t, err)

	coordinator := c.midRun()
	stream, err := js.Stream(t.Context(), "WARPLINE")
	must(t, err)
	group := stream.CachedInfo().Cluster
	if len(group.Replicas) != 2 {
		t.Fatalf("the stream has the followers %v", group.Replicas)
	}
	nodes[group.Leader].Kill()
	defer c.noteFinished()()
	c.wantSuccess(coordinator)
}

func TestS3DownForAWhile(t *testing.T) {
	c := newCluster(t)
	c.addWorker()
	c.addWorker()
	coordinator := c.midRun()
	c.s3.Kill()
	defer c.noteFinished()()
	c.workers[0].Err.Await(t, "out of reach")
	time.Sleep(20 * heartbeat) // the outage itself: two leases long
	c.s3.Restart(t)
	c.wantSuccess(coordinator, "S3 is back")
	wantNoTriesUsed(t, coordinator)
}
