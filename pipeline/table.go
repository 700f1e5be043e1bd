package pipeline

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/pipeline/store"
)

// Table is a verified local copy of one of a run's tables.
type Table struct {
	*codec.ParquetReader
	spool *spool
}

// Parquet returns the table's bytes as they are stored.
func (t *Table) Parquet() io.Reader { return io.NewSectionReader(t.spool.file, 0, t.spool.size) }

// Close releases the copy.
func (t *Table) Close() { t.spool.remove() }

// HasTable reports whether the run has finished with a table of that name.
func (r *Run) HasTable(name string) bool {
	if r.Result == nil {
		return false
	}
	_, ok := find(r.Result.Tables, name)
	return ok
}

// OpenTable opens a table of a finished run. One that is missing from the store
// or fails its checksum gives [ErrDamaged]; finishing the run again fixes it.
func (r *Run) OpenTable(ctx context.Context, name string) (*Table, error) {
	if r.Result == nil {
		return nil, fda.Invalidf("run %s has not finished; try `warpline resume %[1]s`", r.ID)
	}
	want, ok := find(r.Result.Tables, name)
	if !ok {
		names := codec.Map(r.Result.Tables, func(o Object) string { return o.Name })
		return nil, fda.Invalidf("run %s has no table %q; its tables are %s", r.ID, name, strings.Join(names, ", "))
	}
	s, err := newSpool()
	if err != nil {
		return nil, err
	}
	table := &Table{spool: s}
	if err = r.download(ctx, want, s); err == nil {
		table.ParquetReader, err = codec.NewParquetReader(s.file, s.size)
	}
	if err != nil {
		s.remove()
		return nil, err
	}
	return table, nil
}

func (r *Run) download(ctx context.Context, want Object, s *spool) error {
	key := r.TableKey(want.Name)
	body, err := r.Store.Open(ctx, key)
	if err == nil {
		defer body.Close()
		_, err = io.Copy(s, body)
	}
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return err
	}
	if s.object(want.Name) != want {
		return fmt.Errorf("%s is missing or %w; `warpline resume %s` rebuilds it", r.Store.Location(key), ErrDamaged, r.ID)
	}
	return nil
}

// ReadTable returns the named columns of a table, or all if none is named.
func (r *Run) ReadTable(ctx context.Context, name string, columns ...string) (codec.Table, error) {
	table, err := r.OpenTable(ctx, name)
	if err != nil {
		return nil, err
	}
	defer table.Close()
	return table.Read(columns...)
}
