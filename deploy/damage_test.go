//go:build cluster && linux

package deploy

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/warpline/warpline/internal/testkit"
)

func flipBit(t *testing.T, path string) {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	data[len(data)/2] ^= 4
	must(t, os.WriteFile(path, data, 0o644))
}

func TestDamagedResultsAreComputedAgain(t *testing.T) {
	c := newCluster(t)
	c.addWorker()
	coordinator := c.midRun()
	results := c.results("bootstrap")
	flipBit(t, results[0])
	must(t, os.Truncate(results[1], 100))
	c.wantSuccess(coordinator, "damaged results (2 of 40)")

	tables, err := filepath.Glob(filepath.Join(c.dir, "runs", "*", "tables", "forecast.parquet"))
	must(t, err)
	flipBit(t, tables[0])
	c.wantExit(c.start("export", "last", "forecast"), 1, "damaged", "warpline resume")
	c.wantSuccess(c.start("resume"), "building it again")
}

func TestWrongCredentials(t *testing.T) {
	c := newCluster(t)
	c.addWorker()
	c.midRun().Kill()
	defer c.noteFinished()()
	for variable, said := range map[string]string{
		"AWS_SECRET_ACCESS_KEY=wrong":                           "check the credentials in AWS_ACCESS_KEY_ID",
		"WARPLINE_NATS=nats://warpline:wrong@" + c.nats.Address: "refused the credentials",
	} {
		c.wantExit(c.with(variable).start("resume"), 1, said)
		c.wantExit(c.with(variable).start("worker"), 1, said)
	}
	c.wantSuccess(c.start("resume"))
}

// smallDisk mounts a file system of its own, which fill leaves with no room.
func smallDisk(t *testing.T) (dir string, fill, free func()) {
	t.Helper()
	dir = t.TempDir()
	const size = 64 << 20
	if err := syscall.Mount("tmpfs", dir, "tmpfs", 0, "size=64m"); err != nil {
		testkit.Unavailable(t, "a small disk can be mounted only by root: "+err.Error())
	}
	t.Cleanup(func() { must(t, syscall.Unmount(dir, syscall.MNT_DETACH)) })
	ballast := filepath.Join(dir, "ballast")
	fill = func() {
		if err := os.WriteFile(ballast, make([]byte, size), 0o600); err == nil {
			t.Fatal("the disk did not fill up")
		}
	}
	return dir, fill, func() { must(t, os.Remove(ballast)) }
}

func TestFullDiskOfALaptop(t *testing.T) {
	dir, fill, free := smallDisk(t)
	laptop := laptopAt(t, dir)
	run := laptop.start(bootstrap...)
	laptop.awaitResults("bootstrap", 4)
	fill()
	laptop.wantExit(run, 1, "no space left on device", "warpline resume")
	defer laptop.noteFinished()()
	free()
	laptop.output("resume")
	laptop.wantTablesOf(bootstrap)
}

func TestFullDiskOfS3(t *testing.T) {
	dir, fill, free := smallDisk(t)
	c := clusterAt(t, dir)
	c.addWorker()
	coordinator := c.midRun()
	fill()
	c.wantExit(coordinator, 1, "No space left on device", "warpline resume")
	defer c.noteFinished()()
	free()
	c.wantSuccess(c.start("resume"))
}
