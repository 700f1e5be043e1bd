// Package report turns a finished run into a self-contained HTML page and into
// figures for papers. It knows no job by name: it draws what the run's tables
// call for.
package report

import (
	"bytes"
	"context"
	"slices"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/pipeline"
)

// PageName is the name of the page among the objects of its run.
const PageName = "report.html"

// Report is what a run has to show.
type Report struct {
	run      *pipeline.Run
	sections []section
}

// section is a headed part of the page.
type section struct {
	Title    string
	Figures  []Figure
	Listings []listing
}

// Write builds a finished run's page and stores it. It returns the page's key.
func Write(ctx context.Context, run *pipeline.Run) (key string, err error) {
	report, err := Build(ctx, run)
	if err != nil {
		return "", err
	}
	return report.Store(ctx)
}

// Build reads what the report needs of a finished run's tables.
func Build(ctx context.Context, run *pipeline.Run) (*Report, error) {
	if run.Result == nil {
		return nil, fda.Invalidf("run %s has not finished; try `warpline resume %[1]s`", run.ID)
	}
	s := &source{ctx: ctx, run: run}
	report := &Report{run: run}
	for _, part := range parts() {
		if run.HasTable(part.table) {
			report.sections = append(report.sections, part.sections(s)...)
		}
	}
	if s.err != nil {
		return nil, s.err
	}
	report.sections = slices.DeleteFunc(report.sections, func(s section) bool { return len(s.Figures)+len(s.Listings) == 0 })
	return report, nil
}

// part is what the page shows of a run that has a certain table.
type part struct {
	table    string
	sections func(*source) []section
}

// parts are in the page's order: a job's own results before the fit behind them.
func parts() []part {
	return []part{
		{"series", batchSections},
		{"cutpoints", forecastSections},
		{"leads", backtestSections},
		{"tune", tuneSections},
		{"summary", sampleSections},
		{"effects", effectSections},
		{"target", fitSections},
	}
}

// Store writes the page beside the run's tables, and returns its key.
func (r *Report) Store(ctx context.Context) (key string, err error) {
	page, err := r.HTML()
	if err != nil {
		return "", err
	}
	key = r.run.Key(PageName)
	return key, r.run.Store.Replace(ctx, key, bytes.NewReader(page))
}

// Figures returns the page's figures, in order.
func (r *Report) Figures() []Figure {
	var figures []Figure
	for _, s := range r.sections {
		figures = append(figures, s.Figures...)
	}
	return figures
}
