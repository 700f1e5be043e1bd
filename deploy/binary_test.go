//go:build cluster && linux

package deploy

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/warpline/warpline/internal/servers"
)

// binary is the warpline under test.
var binary string

func TestMain(m *testing.M) {
	folder, err := os.MkdirTemp("", "warpline-binary-")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(folder)
	binary = filepath.Join(folder, "warpline")
	// Commands then name the example as the README does.
	if err := os.Chdir(".."); err != nil {
		panic(err)
	}
	build := exec.Command("go", "build", "-o", binary, "./cmd/warpline")
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	if output, err := build.CombinedOutput(); err != nil {
		panic(string(output))
	}
	m.Run()
}

// forecast returns the README's command with a bootstrap of a given size.
func forecast(replicates, draws, taskSize int) []string {
	command := fmt.Sprintf("forecast examples/nino12_monthly.csv --cycles trough --holdout last --observed 7 --replicates %d --draws %d", replicates, draws)
	if taskSize > 0 {
		command += fmt.Sprintf(" --task-size %d", taskSize)
	}
	return strings.Fields(command)
}

// bootstrap is the run that most tests disturb: 40 tasks, and seconds of work.
var bootstrap = forecast(20_000, 20, 500)

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// site is a store, and the variables by which processes reach it and its queue.
type site struct {
	testing.TB
	env []string
	dir string // where the store's objects lie as files
}

// newLaptop is a fresh directory store with the embedded queue.
func newLaptop(tb testing.TB) *site { return laptopAt(tb, tb.TempDir()) }

func laptopAt(tb testing.TB, dir string) *site {
	return &site{TB: tb, dir: dir, env: []string{"WARPLINE_STORE=" + dir}}
}

// with returns the site with more variables, which override its own.
func (s *site) with(env ...string) *site {
	return &site{TB: s.TB, dir: s.dir, env: slices.Concat(s.env, env)}
}

func (s *site) start(args ...string) *servers.Process {
	s.Helper()
	return servers.Start(s.TB, s.env, binary, args...)
}

// wantExit waits for a process, and checks its exit code and what it said.
func (s *site) wantExit(p *servers.Process, code int, said ...string) {
	s.Helper()
	if got := p.Exit(s.TB); got != code {
		s.Fatalf("%v exited with %d, want %d", p.Args[1:], got, code)
	}
	for _, text := range said {
		if !strings.Contains(p.Err.String(), text) {
			s.Errorf("%v did not say %q", p.Args[1:], text)
		}
	}
}

// output runs a command that must succeed.
func (s *site) output(args ...string) string {
	s.Helper()
	p := s.start(args...)
	s.wantExit(p, 0)
	return p.Out.String()
}

// tablesBy returns a checksum of each table of the last run, as a user exports it.
func tablesBy(tb testing.TB, warpline func(args ...string) string) map[string]string {
	tb.Helper()
	var status struct{ Tables []string }
	must(tb, json.Unmarshal([]byte(warpline("status", "--json")), &status))
	if len(status.Tables) == 0 {
		tb.Fatal("the run has no tables")
	}
	sums := map[string]string{}
	for _, name := range status.Tables {
		sums[name] = fmt.Sprintf("%x", sha256.Sum256([]byte(warpline("export", "last", name, "--format", "parquet"))))
	}
	return sums
}

var references = map[string]map[string]string{}

// undisturbed returns the tables of a command on a laptop with one worker.
func undisturbed(tb testing.TB, command []string) map[string]string {
	tb.Helper()
	key := strings.Join(command, " ")
	if references[key] == nil {
		laptop := newLaptop(tb).with("WARPLINE_WORKERS=1")
		laptop.output(command...)
		references[key] = tablesBy(tb, laptop.output)
	}
	return references[key]
}

func (s *site) wantTablesOf(command []string) {
	s.Helper()
	if diff := cmp.Diff(undisturbed(s.TB, command), tablesBy(s.TB, s.output)); diff != "" {
		s.Errorf("the tables differ from those of an undisturbed run: %s", diff)
	}
}

// results returns the files of a stage's finished tasks.
func (s *site) results(stage string) []string {
	paths, _ := filepath.Glob(filepath.Join(s.dir, "runs", "*", "tasks", stage, "*.arrows"))
	return paths
}

// awaitResults waits until a stage has so many finished tasks.
func (s *site) awaitResults(stage string, n int) {
	s.Helper()
	servers.Until(s.TB, fmt.Sprintf("stage %s has %d results", stage, n), func() bool { return len(s.results(stage)) >= n })
}

// noteFinished returns a check that no result that exists now is written again.
func (s *site) noteFinished() (check func()) {
	before := map[string]os.FileInfo{}
	for _, path := range s.results("*") {
		info, err := os.Stat(path)
		must(s, err)
		before[path] = info
	}
	return func() {
		s.Helper()
		for path, old := range before {
			if info, err := os.Stat(path); err != nil || !info.ModTime().Equal(old.ModTime()) {
				s.Errorf("%s was not left alone (%v)", path, err)
			}
		}
	}
}
