//go:build cluster && linux

package deploy

import (
	"os"
	"testing"

	"github.com/warpline/warpline/internal/testkit"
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

func TestKilledChainsResumeToTheSameDraws(t *testing.T) {
	curves := testkit.WriteCurves(t, testkit.Peaks{Curves: 16, Points: 40, Warping: 0.2, Heights: 0.1, Seed: 1}.Simulate().Curves)
	sample := []string{"sample", curves, "--chains", "3", "--warmup", "1000", "--draws", "1500"}
	laptop := newLaptop(t)
	for _, segments := range []int{4, 16} { // once in the warm-up, and once after it
		run := laptop.start(sample...)
		laptop.awaitResults("chains", segments)
		run.Kill()
		laptop.wantExit(run, -1)
	}
	defer laptop.noteFinished()()
	laptop.output("resume")
	laptop.wantTablesOf(sample)
}
