package batch

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"iter"
	"slices"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/internal/archive"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/internal/phrase"
)

// catalogue is what the reading has found, and the packs of each task of analysis.
type catalogue struct {
	About archive.About
	Tasks [][]pack
}

// joined is the result of a task of joining.
type joined struct {
	Packs []pack
	Notes []archive.Note
}

// add gives the packs to tasks, which take as many as make one full pack.
func (c *catalogue) add(j joined) {
	c.About.Notes = archive.AddNotes(c.About.Notes, j.Notes...)
	for _, p := range j.Packs {
		if !c.hasRoom(p) {
			c.Tasks = append(c.Tasks, nil)
		}
		last := len(c.Tasks) - 1
		c.Tasks[last] = append(c.Tasks[last], p)
	}
}

// hasRoom keeps the first tasks small, so that a small batch still reaches every worker.
func (c *catalogue) hasRoom(next pack) bool {
	if len(c.Tasks) == 0 {
		return false
	}
	last := len(c.Tasks) - 1
	series, values, entries := len(next.Keys), next.Values, next.Entries
	for _, p := range c.Tasks[last] {
		series += len(p.Keys)
		values += p.Values
		entries += p.Entries
	}
	return series <= min(packSeries, 1+last/2) && values <= packValues && entries <= packEntries && len(c.Tasks[last]) < packSeries
}

// keys yields the key and the task of each series to analyse.
func (c *catalogue) keys() iter.Seq2[string, int] {
	return func(yield func(string, int) bool) {
		for task, packs := range c.Tasks {
			for _, p := range packs {
				for _, key := range p.Keys {
					if !yield(key, task) {
						return
					}
				}
			}
		}
	}
}

// String says in a line what was read.
func (c *catalogue) String() string {
	var series, fromSeveral, values int
	for _, packs := range c.Tasks {
		for _, p := range packs {
			series += p.Entries
			fromSeveral += p.Joined
			values += p.Values
		}
	}
	line := fmt.Sprintf("Read %d series with %s from %s", series, phrase.Count(values, "point"), phrase.Count(c.About.Files, "file"))
	if column := c.About.First.TimeColumn; column != "" {
		line += fmt.Sprintf(", with times from %q", column)
	}
	if fromSeveral > 0 {
		line += fmt.Sprintf("; %d of them joined along time", fromSeveral)
	}
	return line + "."
}

const (
	// catalogueInput holds the catalogue of a run whose files were read before it began.
	catalogueInput = "catalogue"
	catalogueKey   = "warpline.catalogue"
)

func (c *catalogue) encode() ([]byte, error) {
	described, err := json.Marshal(c)
	if err != nil {
		return nil, err
	}
	return encodeTable(codec.Table{codec.Floats("value", nil)}, map[string]string{catalogueKey: string(described)})
}

func openInput(ctx context.Context, run *pipeline.Run, name string) (*codec.ParquetReader, error) {
	data, err := run.Input(ctx, name)
	if err != nil {
		return nil, err
	}
	return codec.NewParquetReader(bytes.NewReader(data), int64(len(data)))
}

func loadCatalogue(ctx context.Context, run *pipeline.Run) (c catalogue, err error) {
	r, err := openInput(ctx, run, catalogueInput)
	if err == nil {
		err = json.Unmarshal([]byte(r.Metadata(catalogueKey)), &c)
	}
	return c, err
}

// eachOutcome yields the outcomes of one task after another, under names that are
// unique in the batch, and stops after an error.
func eachOutcome(ctx context.Context, run *pipeline.Run) iter.Seq2[[]outcome, error] {
	return func(yield func([]outcome, error) bool) {
		r, err := loadRecollection(ctx, run)
		if err != nil {
			yield(nil, err)
			return
		}
		var names archive.Names
		for outcomes, err := range pipeline.Each[[]outcome](ctx, run, seriesStage, len(r.Catalogue.Tasks)) {
			for i := range outcomes {
				a := &outcomes[i].About
				a.Series = names.Unique(a.File, a.Series)
			}
			if !yield(outcomes, err) {
				return
			}
		}
	}
}

// finishReading gives the manifest its axes, which it could not know before the files
// were read, and frees the tiles. It returns the notes that the manifest lacks.
func finishReading(ctx context.Context, run *pipeline.Run) ([]string, error) {
	r, err := loadRecollection(ctx, run)
	if err != nil {
		return nil, err
	}
	run.Axes = r.Catalogue.About.First.Axes
	deleteTiles(ctx, run)
	notes := codec.Map(r.Catalogue.About.Notes, archive.Note.String)
	return slices.DeleteFunc(notes, func(note string) bool { return slices.Contains(run.Notes, note) }), nil
}

// Describe says in a line what a batch has read, once it has.
func Describe(ctx context.Context, run *pipeline.Run) (string, error) {
	r, err := loadRecollection(ctx, run)
	return r.Catalogue.String(), err
}
