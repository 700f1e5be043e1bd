// Package manual_test checks the README and the docs against the product.
package manual_test

import (
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/warpline/warpline/internal/testkit"
)

// block is a fenced block of a Markdown page.
type block struct{ language, text string }

func readPage(t *testing.T, page string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(testkit.Root(t), page))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func blocks(t *testing.T, page string) []block {
	t.Helper()
	var found []block
	for _, match := range regexp.MustCompile("(?ms)^```(\\w*)\n(.*?)^```").FindAllStringSubmatch(readPage(t, page), -1) {
		found = append(found, block{match[1], match[2]})
	}
	return found
}

// shell runs a command line and returns its standard output.
func shell(t *testing.T, dir, line string) string {
	t.Helper()
	if _, err := exec.LookPath("sh"); err != nil {
		testkit.Unavailable(t, "there is no sh to run the manual's commands")
	}
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), "sh", "-c", line)
	cmd.Dir, cmd.Stderr = dir, &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", line, err, stderr.String())
	}
	return string(out)
}

// Each sh block must succeed, and each text block must be in the output of the
// block before it. Go's own commands run in the checkout, the rest outside it.
func TestTheCommandsRunAndPrintWhatThePagesShow(t *testing.T) {
	if testing.Short() {
		t.Skip("it builds the binary")
	}
	root, work := testkit.Root(t), t.TempDir()
	if err := os.CopyFS(filepath.Join(work, "examples"), os.DirFS(filepath.Join(root, "examples"))); err != nil {
		t.Fatal(err)
	}
	t.Setenv("GOBIN", filepath.Join(work, "bin"))
	t.Setenv("PATH", os.Getenv("GOBIN")+string(os.PathListSeparator)+os.Getenv("PATH"))
	t.Setenv("WARPLINE_STORE", filepath.Join(work, "warpline-runs"))
	output := ""
	for _, b := range slices.Concat(blocks(t, "README.md"), blocks(t, "docs/el-nino.md")) {
		switch b.language {
		case "sh":
			output = ""
			for line := range strings.Lines(strings.ReplaceAll(b.text, "\\\n", "")) {
				switch {
				case strings.HasPrefix(line, "go test"): // this is that command
				case strings.HasPrefix(line, "go "):
					output += shell(t, root, line)
				default:
					output += shell(t, work, line)
				}
			}
		case "text":
			for shown := range strings.Lines(b.text) {
				if !slices.ContainsFunc(strings.Split(output, "\n"), func(line string) bool { return alike(shown, line) }) {
					t.Errorf("the manual shows %q, but the output is\n%s", shown, output)
				}
			}
		}
	}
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

func TestLinksLeadToFilesAndTheReadmeListsEveryPage(t *testing.T) {
	root := testkit.Root(t)
	pages, err := filepath.Glob(filepath.Join(root, "docs", "*.md"))
	if err != nil {
		t.Fatal(err)
	}
	for _, path := range append(pages, filepath.Join(root, "README.md")) {
		page := filepath.ToSlash(strings.TrimPrefix(path, root+string(filepath.Separator)))
		if page != "README.md" && !strings.Contains(readPage(t, "README.md"), "("+page+")") {
			t.Errorf("the README does not list %s", page)
		}
		for _, link := range regexp.MustCompile(`\]\(([^):#]+)[#)]`).FindAllStringSubmatch(readPage(t, page), -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(path), link[1])); err != nil {
				t.Errorf("%s: %v", page, err)
			}
		}
	}
}
