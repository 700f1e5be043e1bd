package main

import (
	"os"
	"strings"
	"testing"

	"github.com/warpline/warpline/internal/toyjob"
)

func TestLastIsTheUsersOwn(t *testing.T) {
	useFreshStore(t)
	as := func(user, command string) string {
		t.Setenv("USER", user)
		stdout, stderr, _ := runToy(t.Context(), &toyjob.Job{}, strings.Fields(command+" --no-report")...)
		return stdout + stderr
	}
	as("first", "toy --squares 1")
	as("first", "toy --squares 2")
	as("second", "toy --squares 3")
	wantText(t, as("first", "status"), "--squares 2")
	wantText(t, as("third", "status"), "--squares 3")
	wantText(t, as("third", "cancel last --dry-run"), "latest of anyone's")
	wantText(t, as("third", "delete last"), "name it by its id")
	wantText(t, as("first", "delete last --dry-run"), "Would remove run")
	wantText(t, as("first", "delete last"), "Removed run", "warpline prune")
	wantText(t, as("first", "status"), "--squares 1")
	as("second", "delete last")
	wantText(t, as("third", "status"), "--squares 1")
}

func TestRunsOfFormatOneAreDeletedAndPrunedWhole(t *testing.T) {
	dir, runs := useFormatOne(t)
	type removal struct{ Objects int }
	if kept := runJSON[removal](t, exitDone, "prune"); kept.Objects > 0 {
		t.Errorf("%d objects of stored runs were pruned", kept.Objects)
	}
	for _, id := range runs {
		runJSON[removal](t, exitDone, "delete", id)
	}
	runJSON[removal](t, exitDone, "prune")
	if left, err := os.ReadDir(dir); err != nil || len(left) != 1 || left[0].Name() != "store-id" {
		t.Errorf("the store holds %v, %v", left, err)
	}
}

func TestWholeNumbersMayHaveExponents(t *testing.T) {
	for _, c := range []struct{ command, flag, text, want string }{
		{"forecast", "replicates", "1e6", "1000000"}, {"forecast", "replicates", "1.5e+03", "1500"},
		{"sample", "draws", "2E3", "2000"}, {"warpline", "seed", "1e19", "10000000000000000000"},
		{"forecast", "replicates", "1.55e1", "whole number"}, {"forecast", "replicates", "1e30", "too large"},
		{"warpline", "workers", "1e-1", "whole number"},
	} {
		cmd := newApp(nil, nil, nil).rootCommand()
		if below, _, err := cmd.Find([]string{c.command}); err == nil {
			cmd = below
		}
		value := cmd.Flag(c.flag).Value
		if err := value.Set(c.text); err == nil && value.String() != c.want || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("--%s %s gave %s, %v; want %s", c.flag, c.text, value, err, c.want)
		}
	}
}

type screen struct{ strings.Builder }

func (*screen) Fd() uintptr { return 0 }

func TestTerminalGetsNoControlCodes(t *testing.T) {
	var shown screen
	out := &terminal{file: &shown}
	for _, b := range []byte("東京\x1b[2J\u009b\x9b\u202e,\t1\r\n") { // each write ends within a character
		if _, err := out.Write([]byte{b}); err != nil {
			t.Fatal(err)
		}
	}
	if want := "東京\\u001b[2J\\u009b\ufffd\\u202e,\t1\\u000d\n"; shown.String() != want {
		t.Errorf("the terminal got %q, want %q", shown.String(), want)
	}
}
