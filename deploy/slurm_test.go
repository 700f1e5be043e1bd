//go:build cluster && linux

package deploy

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/warpline/warpline/internal/servers"
	"github.com/warpline/warpline/internal/testkit"
)

// slurmConfig has two nodes on one machine, at a site that kills a step when one of
// its tasks fails or ends early.
const slurmConfig = `ClusterName=test
SlurmctldHost=%[2]s(127.0.0.1)
SlurmUser=root
AuthInfo=socket=%[1]s/munge.socket
StateSaveLocation=%[1]s
SlurmctldPidFile=%[1]s/slurmctld.pid
SlurmdPidFile=%[1]s/%%n.pid
SlurmdSpoolDir=%[1]s/%%n
ProctrackType=proctrack/linuxproc
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0
KillOnBadExit=1
WaitTime=1
NodeName=a NodeHostname=%[2]s NodeAddr=127.0.0.1 Port=7001 CPUs=1
NodeName=b NodeHostname=%[2]s NodeAddr=127.0.0.1 Port=7002 CPUs=1
PartitionName=all Nodes=a,b Default=YES State=UP
`

// startSlurm runs Slurm in a network namespace that has only loopback. All that the
// calling goroutine starts from then on is in it too.
func startSlurm(t *testing.T) {
	t.Helper()
	for _, program := range []string{"slurmctld", "slurmd", "munged", "busybox"} {
		servers.Find(t, program)
	}
	runtime.LockOSThread() // for good, so that the thread ends with the test
	if err := syscall.Unshare(syscall.CLONE_NEWNET); err != nil {
		testkit.Unavailable(t, "a network namespace can be made only by root: "+err.Error())
	}
	command(t, "busybox", "ip", "link", "set", "lo", "up")
	// Slurm looks up no address on a machine whose only one is 127.0.0.1.
	command(t, "busybox", "ip", "address", "add", "127.0.0.2/8", "dev", "lo")

	dir := t.TempDir()
	host, err := os.Hostname()
	must(t, err)
	host, _, _ = strings.Cut(host, ".")
	config := servers.WriteFile(t, "slurm.conf", fmt.Appendf(nil, slurmConfig, dir, host))
	t.Setenv("SLURM_CONF", config)
	t.Setenv("PATH", strings.Join([]string{filepath.Dir(binary), filepath.Dir(servers.Find(t, "nats-server")), os.Getenv("PATH")}, ":"))
	t.Setenv("WARPLINE_HEARTBEAT", heartbeat.String())
	env := []string{"SLURM_CONF=" + config}
	servers.Start(t, nil, "munged", "--foreground", "--force", "--socket", dir+"/munge.socket", "--pid-file", dir+"/munge.pid",
		"--seed-file", dir+"/munge.seed", "--key-file", servers.WriteFile(t, "munge.key", make([]byte, 32)))
	servers.Until(t, "munge listens", func() bool { return exists(dir + "/munge.socket") })
	servers.Start(t, env, "slurmctld", "-D")
	for _, node := range []string{"a", "b"} {
		servers.Start(t, env, "slurmd", "-D", "-N", node)
	}
	t.Cleanup(func() { command(t, "scancel", "--partition", "all") })
}

// slurmJob is a submission of slurm.sh, with a store that only its flag names.
type slurmJob struct {
	*site
	id, log string
}

func submit(t *testing.T, args ...string) *slurmJob {
	t.Helper()
	j := &slurmJob{site: newLaptop(t), log: filepath.Join(t.TempDir(), "log")}
	options := []string{"--nodes", "2", "--output", j.log, "--parsable", "deploy/slurm.sh"}
	j.id = strings.TrimSpace(command(t, "sbatch", slices.Concat(options, args, []string{"--store", j.dir})...))
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(j.printed())
		}
	})
	return j
}

// wantEnd waits for the job, and checks its state.
func (j *slurmJob) wantEnd(t *testing.T, want string) {
	t.Helper()
	var end string
	servers.Until(t, "the job ends", func() bool {
		time.Sleep(200 * time.Millisecond) // each look starts a process
		end = strings.TrimSpace(command(t, "squeue", "--noheader", "--states", "all", "--job", j.id, "--format", "%T"))
		return !slices.Contains([]string{"PENDING", "RUNNING", "COMPLETING"}, end)
	})
	if end != want {
		t.Errorf("the job is %s, want %s", end, want)
	}
}

func (j *slurmJob) printed() string {
	text, _ := os.ReadFile(j.log)
	return string(text)
}

// workers returns the process ids of the job's workers, once both have started.
func (j *slurmJob) workers(t *testing.T) (pids []int) {
	t.Helper()
	servers.Until(t, "both workers run", func() bool {
		time.Sleep(50 * time.Millisecond) // each look reads all of /proc
		pids = nil
		all, _ := filepath.Glob("/proc/[0-9]*")
		for _, process := range all {
			program, _ := os.Readlink(process + "/exe")
			if program != binary {
				continue
			}
			env, _ := os.ReadFile(process + "/environ")
			if strings.Contains(string(env), "SLURM_STEP_ID=0") && strings.Contains(string(env), "WARPLINE_STORE="+j.dir) {
				pid, _ := strconv.Atoi(filepath.Base(process))
				pids = append(pids, pid)
			}
		}
		return len(pids) == 2
	})
	return pids
}

func TestSlurm(t *testing.T) {
	startSlurm(t)

	j := submit(t, forecast(2000, 10, 0)...)
	j.wantEnd(t, "COMPLETED")
	if text := strings.ToLower(j.printed()); strings.Contains(text, "error:") || strings.Contains(text, "terminated") || strings.Contains(text, "out of reach") {
		t.Errorf("the job did not end cleanly:\n%s", text)
	}

	j = submit(t, bootstrap...)
	must(t, syscall.Kill(j.workers(t)[1], syscall.SIGKILL))
	j.wantEnd(t, "COMPLETED")
	j.wantTablesOf(bootstrap)

	j = submit(t, forecast(1_000_000, 100, 0)...)
	for _, pid := range j.workers(t) {
		must(t, syscall.Kill(pid, syscall.SIGKILL))
	}
	j.wantEnd(t, "FAILED")
	if !strings.Contains(j.printed(), "every worker has ended") {
		t.Error("the job did not say why it ended")
	}
}
