//go:build cluster && linux

package deploy

import (
	"os"
	"testing"
)

func TestFourWorkersGiveTheTablesOfOne(t *testing.T) {
	laptop := newLaptop(t).with("WARPLINE_WORKERS=4")
	laptop.output(bootstrap...)
	laptop.wantTablesOf(bootstrap)
}

func TestLaptopRunStoppedAndStartedAgain(t *testing.T) {
	laptop := newLaptop(t)
	run := laptop.start(bootstrap...)
	laptop.awaitResults("bootstrap", 4)
	must(t, run.Process.Signal(os.Interrupt))
	laptop.wantExit(run, 1, "interrupted", "warpline resume ")

	run = laptop.start(bootstrap...)
	laptop.awaitResults("bootstrap", len(laptop.results("bootstrap"))+4)
	run.Kill()
	defer laptop.noteFinished()()
	laptop.output(bootstrap...)
	laptop.wantTablesOf(bootstrap)
}
