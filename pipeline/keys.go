package pipeline

import (
	"crypto/rand"
	"fmt"
	"regexp"
	"strings"
)

// RunsPrefix is the prefix below which each run has its own.
const RunsPrefix = "runs/"

const (
	inputsPrefix = "inputs/"
	// recipesPrefix holds an empty object, RECIPE/RUN, for each call of [Related].
	recipesPrefix = "recipes/"
	// probePrefix starts the key that [CheckStore] writes and deletes.
	probePrefix = "probe-"
)

const idLength = 16

var idPattern = regexp.MustCompile(fmt.Sprintf("^[0-9a-f]{%d}$", idLength))

// IsRunID reports whether id has the form of a run's id, and so is safe in an
// object key or a queue subject.
func IsRunID(id string) bool { return idPattern.MatchString(id) }

// Key returns the key of an object of the run, such as "report.html".
func (r *Run) Key(name string) string { return RunsPrefix + r.ID + "/" + name }

// StagePrefix returns the prefix of a stage's results.
func (r *Run) StagePrefix(stage string) string { return r.Key("tasks/" + stage + "/") }

// ResultKey returns the key of a task's result.
func (r *Run) ResultKey(stage string, index int) string {
	return fmt.Sprintf("%s%07d.arrows", r.StagePrefix(stage), index)
}

// TableKey returns the key of one of the run's tables.
func (r *Run) TableKey(name string) string { return r.Key("tables/" + name + ".parquet") }

func (r *Run) manifestKey() string { return r.Key("manifest.json") }

func inputKey(input Object) string { return inputsPrefix + input.SHA256 + ".parquet" }

// uniqueKey ends a prefix with random digits in the form of an id.
func uniqueKey(prefix string) string { return prefix + checksum([]byte(rand.Text()))[:idLength] }

func isUniqueKey(key, prefix string) bool {
	digits, ok := strings.CutPrefix(key, prefix)
	return ok && IsRunID(digits)
}
