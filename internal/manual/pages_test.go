// Package manual_test checks the README and the docs against the product.
package manual_test

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/warpline/warpline/internal/testkit"
)

const readme = "README.md"

// block is a fenced block of a Markdown page.
type block struct{ language, text string }

// marked reports whether the block tells its reader that it needs more than the
// checkout, such as a cluster or data that we cannot ship.
func (b block) marked() bool { return strings.HasPrefix(b.text, "# Needs ") }

// lines returns the block's lines, with continued ones joined.
func (b block) lines() []string {
	return strings.Split(strings.TrimSpace(strings.ReplaceAll(b.text, "\\\n", "")), "\n")
}

var fenced = regexp.MustCompile("(?ms)^```(\\w*)\n(.*?)^```")

// docs returns the paths of the pages under docs, from the checkout.
func docs(t *testing.T) []string {
	t.Helper()
	pages, err := fs.Glob(os.DirFS(testkit.Root(t)), "docs/*.md")
	if err != nil || len(pages) == 0 {
		t.Fatalf("no pages: %v", err)
	}
	return pages
}

func readFile(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func readPage(t *testing.T, page string) string {
	t.Helper()
	return string(readFile(t, filepath.Join(testkit.Root(t), page)))
}

// prose returns a page without its fenced blocks.
func prose(t *testing.T, page string) string {
	t.Helper()
	return fenced.ReplaceAllString(readPage(t, page), "")
}

func blocks(t *testing.T, page string) []block {
	t.Helper()
	var found []block
	for _, match := range fenced.FindAllStringSubmatch(readPage(t, page), -1) {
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
