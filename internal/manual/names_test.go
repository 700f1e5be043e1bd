package manual_test

import (
	"bytes"
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/internal/testkit"
)

var (
	flagName   = regexp.MustCompile(`--[a-z][a-z0-9-]*`)
	subcommand = regexp.MustCompile(`(?m)^  ([a-z]+)  +[A-Z]`)
	// usage matches a command line of ours, in a block or in the text, or flags in the text.
	usage = regexp.MustCompile("(?m)^warpline [^#\n]*|`(warpline |[a-z]+ --|--)[^`]*`")
)

// wantKnownFlags checks the flags that the pages name, in marked blocks and prose too.
func wantKnownFlags(t *testing.T, dir string) {
	help := shell(t, dir, "warpline --help")
	for _, command := range subcommand.FindAllStringSubmatch(help, -1) {
		help += shell(t, dir, "warpline "+command[1]+" --help")
	}
	known := flagName.FindAllString(help, -1)
	for _, page := range append(docs(t), readme) {
		for _, line := range usage.FindAllString(readPage(t, page), -1) {
			for _, flag := range flagName.FindAllString(line, -1) {
				// A name that ends in a dash stands for a family, as --s3-* does.
				if !slices.Contains(known, flag) && !strings.HasSuffix(flag, "-") {
					t.Errorf("%s: no command has the flag %s", page, flag)
				}
			}
		}
	}
}

// wantDocumentedResults checks that format.md names each table, column and key of
// the runs that the pages made under work.
func wantDocumentedResults(t *testing.T, work string) {
	runs, err := filepath.Glob(filepath.Join(work, "*", "warpline-runs", "runs", "*"))
	if err != nil || len(runs) == 0 {
		t.Fatalf("the pages made no runs: %v", err)
	}
	var names []string
	for _, run := range runs {
		names = append(names, summaryKeys(t, run)...)
		names = append(names, tablesAndColumns(t, run)...)
	}
	slices.Sort(names)
	page := readPage(t, "docs/format.md")
	for _, name := range slices.Compact(names) {
		if !strings.Contains(page, "`"+name+"`") {
			t.Errorf("format.md does not name %s", name)
		}
	}
}

func summaryKeys(t *testing.T, run string) []string {
	var stored struct {
		Manifest struct {
			Result struct{ Summary map[string]json.RawMessage }
		}
	}
	if err := json.Unmarshal(readFile(t, filepath.Join(run, "manifest.json")), &stored); err != nil {
		t.Fatal(err)
	}
	return slices.Collect(maps.Keys(stored.Manifest.Result.Summary))
}

func tablesAndColumns(t *testing.T, run string) []string {
	tables, err := os.ReadDir(filepath.Join(run, "tables"))
	if err != nil {
		t.Fatal(err)
	}
	var names []string
	for _, file := range tables {
		names = append(names, strings.TrimSuffix(file.Name(), ".parquet"))
		if file.Name() == "draws.parquet" { // its columns are the sampler's variables
			continue
		}
		data := readFile(t, filepath.Join(run, "tables", file.Name()))
		table, err := codec.NewParquetReader(bytes.NewReader(data), int64(len(data)))
		if err != nil {
			t.Fatal(err)
		}
		for _, column := range table.Header() {
			names = append(names, column.Name)
		}
	}
	return names
}

var (
	goTest      = regexp.MustCompile("go test [^`#\n]*")
	testPackage = regexp.MustCompile(` \./[a-z/]+( |$)`)
	testPattern = regexp.MustCompile(`-(run|bench|fuzz) '?([A-Za-z|]+)`)
)

// Benchmarks take too long to run here, but those that a page names must exist.
func TestTheTestsAndBenchmarksThatPagesNameExist(t *testing.T) {
	kinds := map[string]string{"run": "Test", "bench": "Benchmark", "fuzz": ""}
	for _, page := range docs(t) {
		for _, command := range goTest.FindAllString(readPage(t, page), -1) {
			source := testSource(t, strings.TrimSpace(testPackage.FindString(command)))
			for _, pattern := range testPattern.FindAllStringSubmatch(command, -1) {
				for name := range strings.SplitSeq(pattern[2], "|") {
					if !regexp.MustCompile(`func ` + kinds[pattern[1]] + `\w*` + name).Match(source) {
						t.Errorf("%s: %s finds no %s", page, command, name)
					}
				}
			}
		}
	}
}

// testSource returns the test files of a folder of the checkout, end to end.
func testSource(t *testing.T, folder string) []byte {
	files, err := filepath.Glob(filepath.Join(testkit.Root(t), folder, "*_test.go"))
	if err != nil {
		t.Fatal(err)
	}
	var source []byte
	for _, file := range files {
		source = append(source, readFile(t, file)...)
	}
	return source
}
