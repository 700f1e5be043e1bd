package testkit

import (
	"bytes"
	"os/exec"
	"strings"
	"testing"
)

// Python runs the first Python that has some modules, and returns what it printed.
// Debian's packages serve only its own, which need not be the one on the PATH.
func Python(tb testing.TB, modules []string, args ...string) string {
	tb.Helper()
	probe := "import importlib.util as u, sys; sys.exit(not all(map(u.find_spec, sys.argv[1:])))"
	for _, python := range []string{"python3", "/usr/bin/python3"} {
		if exec.CommandContext(tb.Context(), python, append([]string{"-c", probe}, modules...)...).Run() != nil {
			continue
		}
		var complaints bytes.Buffer
		cmd := exec.CommandContext(tb.Context(), python, args...)
		cmd.Stderr = &complaints
		out, err := cmd.Output()
		if err != nil {
			tb.Fatalf("%s: %v\n%s%s", python, err, out, &complaints)
		}
		return string(out)
	}
	Unavailable(tb, "no Python has "+strings.Join(modules, ", "))
	return ""
}
