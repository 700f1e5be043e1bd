package batch_test

import (
	"context"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/batch"
	"github.com/warpline/warpline/pipeline/store"
)

// A program's own opener may read from anywhere, so the run must need only the store.
func TestPlanJoinsWhatAProgramOpens(t *testing.T) {
	ctx := t.Context()
	open := func(_ context.Context, year string) (*input.File, error) {
		text := "station,date,temp\n"
		for month := range 12 {
			text += fmt.Sprintf("Oslo,%s-%02d,%.2f\n", year, month+1, 6-10*math.Cos((float64(month)+0.1*float64(year[3]%3))*math.Pi/6))
		}
		return input.Read(strings.NewReader(text), year, input.Options{})
	}
	run, err := batch.Plan(ctx, &pipeline.Draft{Store: store.Dir(t.TempDir())}, []string{"2001", "2002", "2003", "2004"}, open, batch.Settings{})
	if err != nil {
		t.Fatal(err)
	}
	job, stages, err := run.Plan([]pipeline.Job{batch.Job{}})
	if err != nil {
		t.Fatal(err)
	}
	for _, stage := range stages {
		for task := range stage.Tasks {
			result, err := stage.Compute(ctx, task)
			if err == nil {
				err = run.PutResult(ctx, stage.Name, task, result)
			}
			if err != nil {
				t.Fatal(err)
			}
		}
	}
	if err := run.Finish(ctx, job); err != nil {
		t.Fatal(err)
	}
	series, err := run.ReadTable(ctx, "series", "series", "curves")
	if err != nil || series.Rows() != 1 || series[0].Strings[0] != "Oslo" || series[1].Ints[0] != 4 {
		t.Errorf("the table series is %v: %v", series, err)
	}
}
