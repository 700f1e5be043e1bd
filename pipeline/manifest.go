package pipeline

import (
	"encoding/json"
	"time"

	"github.com/warpline/warpline/codec"
)

const (
	// FormatVersion is the version of the stored format that this build writes,
	// and the newest that it opens.
	FormatVersion = 1
	// AlgorithmVersion rises whenever a task could give another result for the
	// same input. It is a part of a run's id, so results of two versions never mix.
	AlgorithmVersion = 2
)

// Manifest describes a run. It is written when the run starts and once more,
// with the Result, when it finishes. It never holds a secret.
type Manifest struct {
	Format    int             `json:"format_version"`
	Algorithm int             `json:"algorithm_version"`
	Product   string          `json:"product_version"`
	ID        string          `json:"run"`
	Job       string          `json:"job"`
	Seed      uint64          `json:"seed"`
	Settings  json.RawMessage `json:"settings"`
	Inputs    []Object        `json:"inputs"`
	Axes      codec.Axes      `json:"axes"`
	Command   []string        `json:"command"` // the arguments that reproduce the run
	Notes     []string        `json:"notes"`   // what the reader of the input wants the user to know
	Started   time.Time       `json:"started"`
	Result    *Result         `json:"result"` // nil until the run has finished
}

// Object names an input or a table, and vouches for its bytes.
type Object struct {
	Name   string `json:"name"`
	SHA256 string `json:"sha256"`
	Bytes  int64  `json:"bytes"`
}

// Result is what a finished run has to say, in a form that can be shown without
// knowing the job.
type Result struct {
	Summary  json.RawMessage `json:"summary"`  // an object: the keys of --json
	Findings []string        `json:"findings"` // plain sentences
	Warnings []string        `json:"warnings"` // plain sentences, worst first
	Preview  [][]string      `json:"preview"`  // a short table for the terminal; its first row is the header
	Failures int             `json:"failures"` // parts of the input that failed without stopping the run
	Tables   []Object        `json:"tables"`
	Finished time.Time       `json:"finished"`
}
