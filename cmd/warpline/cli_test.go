package main

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"
)

// runCLI runs a command line in this process, with nothing on standard input.
// Tests name their own store, by --store or WARPLINE_STORE.
func runCLI(t *testing.T, args ...string) (stdout, stderr string, exit int) {
	t.Helper()
	return runCLIWithInput(t, "", args...)
}

func runCLIWithInput(t *testing.T, stdin string, args ...string) (stdout, stderr string, exit int) {
	t.Helper()
	var out, diagnostics strings.Builder
	a := newApp(strings.NewReader(stdin), &out, &diagnostics)
	exit = a.execute(t.Context(), a.rootCommand(), args)
	return out.String(), diagnostics.String(), exit
}

// runJSON runs a command line that must end with that exit code, and decodes what --json prints.
func runJSON[Summary any](t *testing.T, wantExit int, args ...string) (summary Summary) {
	t.Helper()
	stdout, stderr, exit := runCLI(t, append(args, "--json")...)
	if err := json.Unmarshal([]byte(stdout), &summary); err != nil || exit != wantExit {
		t.Fatalf("%v: exit %d, %v\n%s", args, exit, err, stderr)
	}
	return summary
}

func TestUsageErrorsOfferACommand(t *testing.T) {
	for _, args := range [][]string{
		{"exprot"}, {"export"}, {"export", "last", "curves", "--no-such-flag"},
		{"export", "last", "curves", "--workers", "0"}, {"export", "last", "curves", "--seed", "-1"},
	} {
		stdout, stderr, exit := runCLI(t, args...)
		if exit != exitInvalid || stdout != "" || !strings.Contains(stderr, "Try:  warpline ") {
			t.Errorf("%v: exit %d, stdout %q, stderr %q", args, exit, stdout, stderr)
		}
	}
}

func TestEveryCommandHasAnExample(t *testing.T) {
	for _, cmd := range newApp(nil, nil, nil).rootCommand().Commands() {
		if !slices.Contains(strings.Fields(cmd.Example), cmd.Name()) {
			t.Errorf("the help of %s has no example of it", cmd.Name())
		}
	}
}
