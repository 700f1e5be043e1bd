package main

import (
	"context"
	"errors"
	"io"
	"strings"
	"sync"

	"github.com/spf13/cobra"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/internal/archive"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs"
	"github.com/warpline/warpline/pipeline/queue"
	"github.com/warpline/warpline/pipeline/store"
)

// The exit codes.
const (
	exitDone    = 0
	exitFailed  = 1
	exitInvalid = 2 // bad usage or input
	exitPartial = 3 // finished, but parts of the input failed
)

// errPartial ends a command whose result has already listed its failures.
var errPartial = errors.New("finished with failures")

// app is one invocation of the program.
type app struct {
	stdin          io.Reader
	stdout, stderr io.Writer
	console        *console // progress and warnings, on stderr
	jobs           []pipeline.Job
	reach          *archive.Reach // the files that the jobs' tasks may read
	limitCores     func(n int)
	notify         func(string) // hears of outages and other delays

	json, quiet, dryRun bool
	noReport            bool
	seed                uint64
	workers             int
	storeLocation       string
	s3                  store.S3Config
	s3Inputs            struct{ endpoint, profile string } // where they differ from the store's
	nats                queue.Config

	args    []string // as typed
	fromEnv []string // the flags that were set by variables
	input   string   // the name of a job's main input, once it has been read
	parsed  bool     // false while an error can only be one of usage

	s3Client    func() (*store.S3, error) // of the store
	inputClient func() (*store.S3, error) // of users' files
}

func newApp(stdin io.Reader, stdout, stderr io.Writer) *app {
	a := &app{stdin: stdin, stdout: guarded(stdout), stderr: guarded(stderr), console: newConsole(stderr), limitCores: func(int) {}}
	a.notify = a.warn
	a.s3Client = sync.OnceValues(func() (*store.S3, error) {
		a.s3.Notify = a.notify
		a.s3.CreateBucket = a.s3.CreateBucket && !a.dryRun
		return store.NewS3(a.s3)
	})
	a.inputClient = sync.OnceValues(a.newInputClient)
	a.reach = &archive.Reach{System: a.system()}
	a.jobs = jobs.Reaching(a.reach)
	return a
}

// execute runs a command line and returns its exit code.
func (a *app) execute(ctx context.Context, root *cobra.Command, args []string) int {
	a.args = append([]string{}, args...) // cobra takes nil to mean os.Args
	root.SetArgs(a.args)
	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return exitDone
	case errors.Is(err, errPartial):
		return exitPartial
	}
	a.console.println("warpline: " + printableLines(strings.TrimSpace(err.Error())))
	if !a.parsed {
		a.console.println(usageHint(cmd))
	}
	if !a.parsed || errors.Is(err, fda.ErrInvalid) {
		return exitInvalid
	}
	return exitFailed
}

// warn prints a warning. --quiet hides progress, but not these.
func (a *app) warn(message string) { a.console.println("warning: " + printable(message)) }
