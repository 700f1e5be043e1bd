package manual_test

import (
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/warpline/warpline/internal/testkit"
)

var (
	// localLink matches a link within the checkout, as its file and its anchor.
	localLink   = regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]+))?\)`)
	heading     = regexp.MustCompile(`(?m)^#+ (.*)`)
	punctuation = regexp.MustCompile(`[^\pL\pN _-]`)
)

// anchors returns those of a page's headings, as GitHub spells them.
func anchors(t *testing.T, page string) []string {
	t.Helper()
	var found []string
	for _, match := range heading.FindAllStringSubmatch(prose(t, page), -1) {
		words := punctuation.ReplaceAllString(strings.ToLower(match[1]), "")
		found = append(found, strings.ReplaceAll(words, " ", "-"))
	}
	return found
}

func TestLinksLeadToFilesAndHeadings(t *testing.T) {
	for _, page := range append(docs(t), readme) {
		for _, link := range localLink.FindAllStringSubmatch(prose(t, page), -1) {
			target, anchor := page, link[2]
			if link[1] != "" {
				target = path.Join(path.Dir(page), link[1])
			}
			if _, err := os.Stat(filepath.Join(testkit.Root(t), target)); err != nil {
				t.Errorf("%s: %v", page, err)
			} else if anchor != "" && !slices.Contains(anchors(t, target), anchor) {
				t.Errorf("%s: %s has no heading #%s", page, target, anchor)
			}
		}
	}
}

func TestTheReadmeListsEveryPage(t *testing.T) {
	_, table, _ := strings.Cut(readPage(t, readme), "## Manual")
	for _, page := range docs(t) {
		if !strings.Contains(table, "("+page+")") {
			t.Errorf("the README does not list %s", page)
		}
	}
}

func TestTheMapHasEveryPackageOfTheCore(t *testing.T) {
	folders, err := os.ReadDir(filepath.Join(testkit.Root(t), "fda", "internal"))
	if err != nil {
		t.Fatal(err)
	}
	page := readPage(t, "docs/architecture.md")
	for _, folder := range folders {
		if !strings.Contains(page, "`"+folder.Name()+"`") {
			t.Errorf("architecture.md does not name fda/internal/%s", folder.Name())
		}
	}
}
