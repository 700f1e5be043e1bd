package pipeline

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/warpline/warpline/codec"
)

// Output gathers what a job's Merge produces. Tables are spooled to temporary
// files, so a merge's memory does not grow with them.
type Output struct {
	Result
	tables []*outputTable
}

type outputTable struct {
	name   string
	spool  *spool
	writer *codec.ParquetWriter
}

// Write appends rows to a table. The first call for a name fixes its columns.
func (o *Output) Write(name string, part codec.Table) error {
	table, err := o.table(name)
	if err == nil {
		err = table.writer.Write(part)
	}
	if err != nil {
		return fmt.Errorf("writing table %s: %w", name, err)
	}
	return nil
}

// Encoded returns the writer of a table whose Parquet file the merge supplies
// whole, in place of calls to [Output.Write].
func (o *Output) Encoded(name string) (io.Writer, error) {
	table, err := o.table(name)
	if err != nil {
		return nil, fmt.Errorf("writing table %s: %w", name, err)
	}
	table.writer = nil
	return table.spool, nil
}

func (o *Output) table(name string) (*outputTable, error) {
	for _, table := range o.tables {
		if table.name == name {
			return table, nil
		}
	}
	s, err := newSpool()
	if err != nil {
		return nil, err
	}
	table := &outputTable{name: name, spool: s, writer: codec.NewParquetWriter(s, nil)}
	o.tables = append(o.tables, table)
	return table, nil
}

// Find adds a sentence to the findings.
func (o *Output) Find(format string, args ...any) {
	o.Findings = append(o.Findings, fmt.Sprintf(format, args...))
}

// Warn adds a sentence to the warnings.
func (o *Output) Warn(format string, args ...any) {
	o.Warnings = append(o.Warnings, fmt.Sprintf(format, args...))
}

// Summarise sets the keys of --json from a struct.
func Summarise[T any](o *Output, summary T) (err error) {
	o.Summary, err = json.Marshal(summary)
	return err
}

// Finish merges the run's results, stores its tables, and only then marks it as
// finished in its manifest. Doing so again, or twice at once, is harmless.
func (r *Run) Finish(ctx context.Context, job Job) error {
	out := &Output{}
	defer func() {
		for _, table := range out.tables {
			table.spool.remove()
		}
	}()
	if err := job.Merge(ctx, r, out); err != nil {
		return err
	}
	if err := r.storeTables(ctx, out); err != nil {
		return err
	}
	out.Finished = time.Now().UTC()
	r.Result = &out.Result
	return r.save(ctx)
}

func (r *Run) storeTables(ctx context.Context, out *Output) error {
	for _, table := range out.tables {
		if table.writer != nil {
			if err := table.writer.Close(); err != nil {
				return fmt.Errorf("writing table %s: %w", table.name, err)
			}
		}
		out.Tables = append(out.Tables, table.spool.object(table.name))
	}
	uploads, ctx := errgroup.WithContext(ctx)
	for _, table := range out.tables {
		uploads.Go(func() error {
			return r.Store.Replace(ctx, r.TableKey(table.name), io.NewSectionReader(table.spool.file, 0, table.spool.size))
		})
	}
	return uploads.Wait()
}
