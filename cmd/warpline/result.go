package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/coordinator"
	"github.com/warpline/warpline/internal/shell"
	"github.com/warpline/warpline/pipeline"
)

// printResult shows a finished run without knowing its job. page is the key of
// its report, if it has one.
func (a *app) printResult(run *pipeline.Run, result pipeline.Result, notes []string, page string) error {
	warnings := append([]string{}, notes...)
	for _, warning := range result.Warnings {
		if !slices.Contains(notes, warning) {
			warnings = append(warnings, warning)
			a.warn(warning)
		}
	}
	about := runSummary{
		Run: run.ID, Location: run.Store.Location(run.Key("")), Warnings: warnings,
		Tables: tableNames(&result), Findings: append([]string{}, result.Findings...),
	}
	if page != "" {
		about.Report = run.Store.Location(page)
	}
	if a.json {
		return a.printSummary(about, result.Summary)
	}
	var text strings.Builder
	if len(result.Preview) > 0 {
		text.WriteString(alignedTable(result.Preview) + "\n")
	}
	for _, finding := range result.Findings {
		text.WriteString(printable(finding) + "\n")
	}
	places := [][]string{{"Run:", run.ID}, {"Results:", about.Location}}
	if about.Report != "" {
		places = append(places, []string{"Report:", about.Report})
	}
	if len(about.Tables) > 0 {
		places = append(places, []string{"Tables:", strings.Join(about.Tables, ", ")},
			[]string{"As CSV:", a.commandFor("export", run.ID, about.Tables[0])})
	}
	_, err := io.WriteString(a.stdout, text.String()+"\n"+alignedTable(places))
	return err
}

func tableNames(result *pipeline.Result) []string {
	return codec.Map(result.Tables, func(o pipeline.Object) string { return o.Name })
}

// runSummary holds the keys of --json that every job has.
type runSummary struct {
	Run      string   `json:"run"`
	Location string   `json:"location"`
	Report   string   `json:"report,omitempty"`
	Tables   []string `json:"tables"`
	Findings []string `json:"findings"`
	Warnings []string `json:"warnings"`
}

// printSummary prints the common keys and the job's own as one object.
func (a *app) printSummary(about runSummary, summary json.RawMessage) error {
	common, err := json.Marshal(about)
	if err != nil {
		return err
	}
	object := map[string]json.RawMessage{}
	for _, part := range []json.RawMessage{common, summary} {
		var keys map[string]json.RawMessage
		if err := json.Unmarshal(part, &keys); err != nil && len(part) > 0 {
			return fmt.Errorf("the run's summary: %w", err)
		}
		maps.Copy(object, keys)
	}
	return printJSON(a.stdout, object)
}

// printPlan shows what a run would compute.
func (a *app) printPlan(ctx context.Context, run *pipeline.Run) error {
	if _, _, err := run.Plan(a.jobs); err != nil && run.Result == nil {
		return err
	}
	status, err := coordinator.Inspect(ctx, run, a.jobs)
	if err != nil {
		return err
	}
	if a.json {
		return printJSON(a.stdout, struct {
			Run      string                    `json:"run"`
			Job      string                    `json:"job"`
			DryRun   bool                      `json:"dry_run"`
			Settings json.RawMessage           `json:"settings"`
			Stages   []coordinator.StageStatus `json:"stages"`
		}{run.ID, run.Job, true, run.Settings, status.Stages})
	}
	_, err = fmt.Fprintf(a.stdout, "%s\nThis would be run %s (%s) in %s. Nothing was computed or stored.\n",
		stageTable(status.Stages), run.ID, run.Job, printable(run.Store.Location("")))
	return err
}

func stageTable(stages []coordinator.StageStatus) string {
	rows := [][]string{{"stage", "tasks", "done"}}
	for _, stage := range stages {
		rows = append(rows, []string{stage.Name, strconv.Itoa(stage.Tasks), strconv.Itoa(stage.Done)})
	}
	return alignedTable(rows)
}

// commandFor returns a command line that acts on the same store and, for resume,
// the same cluster. Flags set by variables need no repeating.
func (a *app) commandFor(words ...string) string {
	add := func(flag, value, usual string) {
		if value != usual && !slices.Contains(a.fromEnv, flag) {
			words = append(words, "--"+flag, value)
		}
	}
	add("store", a.storeLocation, defaultStore)
	add("s3-endpoint", a.s3.Endpoint, "")
	if words[0] == "resume" {
		add("s3-input-endpoint", a.s3Inputs.endpoint, "")
		add("s3-input-profile", a.s3Inputs.profile, "")
	}
	if words[0] == "resume" && strings.Contains(a.nats.URL, "@") {
		add("nats", "URL", "") // the real one holds a secret
	} else if words[0] == "resume" {
		add("nats", a.nats.URL, "")
	}
	return shell.Line(words)
}
