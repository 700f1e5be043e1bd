package manual_test

import (
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/warpline/warpline/internal/testkit"
)

func TestTheManualAgreesWithTheBinary(t *testing.T) {
	if testing.Short() {
		t.Skip("it builds the binary")
	}
	work := t.TempDir()
	t.Setenv("GOBIN", filepath.Join(work, "bin"))
	t.Setenv("PATH", os.Getenv("GOBIN")+string(os.PathListSeparator)+os.Getenv("PATH"))
	t.Setenv("WARPLINE_STORE", "warpline-runs")
	runPage(t, work, readme) // which installs the binary
	t.Run("commands", func(t *testing.T) {
		for _, page := range docs(t) {
			t.Run(filepath.Base(page), func(t *testing.T) {
				t.Parallel()
				runPage(t, work, page)
			})
		}
	})
	t.Run("flags", func(t *testing.T) { wantKnownFlags(t, work) })
	t.Run("format", func(t *testing.T) { wantDocumentedResults(t, work) })
}

// runPage runs a page's sh blocks in a new folder under work, unless they are marked.
// Each must succeed, and each text block must be in the output of the block before it.
func runPage(t *testing.T, work, page string) {
	dir := filepath.Join(work, filepath.Base(page))
	if err := os.CopyFS(filepath.Join(dir, "examples"), os.DirFS(filepath.Join(testkit.Root(t), "examples"))); err != nil {
		t.Fatal(err)
	}
	var output []string
	for _, b := range blocks(t, page) {
		switch {
		case b.marked():
			output = nil
		case b.language == "sh":
			output = runBlock(t, dir, b)
		case b.language == "text":
			for _, shown := range b.lines() {
				if !slices.ContainsFunc(output, func(line string) bool { return alike(shown, line) }) {
					t.Errorf("%s shows %q, but the output is\n%s", page, shown, strings.Join(output, "\n"))
				}
			}
		}
	}
}

// runBlock returns the lines that a block prints. Go's own commands run in the checkout.
func runBlock(t *testing.T, dir string, b block) []string {
	var output strings.Builder
	for _, line := range b.lines() {
		switch {
		case line == "go test ./...": // this is that command
		case strings.HasPrefix(line, "go "):
			output.WriteString(shell(t, testkit.Root(t), line))
		default:
			output.WriteString(shell(t, dir, line))
		}
	}
	return strings.Split(output.String(), "\n")
}

var number = regexp.MustCompile(`\d+\.\d+`)

// alike compares two lines, allowing for the Monte Carlo error by which results
// differ between kinds of CPU.
func alike(a, b string) bool {
	words := func(line string) []string { return strings.Fields(number.ReplaceAllString(line, "#")) }
	return slices.Equal(words(a), words(b)) && slices.EqualFunc(number.FindAllString(a, -1), number.FindAllString(b, -1), func(a, b string) bool {
		x, _ := strconv.ParseFloat(a, 64)
		y, _ := strconv.ParseFloat(b, 64)
		return math.Abs(x-y) <= 0.01*(1+x)
	})
}

func TestEveryBlockIsRunOrMarked(t *testing.T) {
	indented := regexp.MustCompile(`(?m)^\n {4,}\S*(warpline|go) .*`)
	for _, page := range append(docs(t), readme) {
		for _, b := range blocks(t, page) {
			// The README's program is run by the test of the installation.
			run := b.language == "sh" || b.language == "text" || b.language == "go" && page == readme
			if !run && !b.marked() && b.language != "csv" {
				t.Errorf("%s: no test runs this block, and it does not begin with \"# Needs \":\n%s", page, b.text)
			}
		}
		if command := indented.FindString(prose(t, page)); command != "" {
			t.Errorf("%s: a command is in no sh block:%s", page, command)
		}
	}
}
