// Package cf takes a batch's results back to where its series lay in the input. It
// stores the input's grid, outlines its cells, and writes tables on it as NetCDF
// that follows the CF conventions.
package cf

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/pipeline"
)

const gridKey = "warpline.grid"

type storedGrid struct {
	input.Grid
	Counts []int `json:"counts"` // of each variable's numbers
}

// Encode returns a Parquet file with the numbers of all of a grid's variables end to
// end, and the rest of it in the metadata. Equal grids give equal bytes.
func Encode(g *input.Grid) ([]byte, error) {
	stored := storedGrid{Grid: *g}
	stored.Variables = slices.Clone(g.Variables)
	var numbers []float64
	for i, v := range g.Variables {
		stored.Counts = append(stored.Counts, len(v.Numbers))
		stored.Variables[i].Numbers = nil
		numbers = append(numbers, v.Numbers...)
	}
	described, err := json.Marshal(stored)
	if err != nil {
		return nil, fmt.Errorf("describing the grid: %w", err)
	}
	var buffer bytes.Buffer
	w := codec.NewParquetWriter(&buffer, map[string]string{gridKey: string(described)})
	if err := w.Write(codec.Table{codec.Floats("value", numbers)}); err != nil {
		return nil, err
	}
	err = w.Close()
	return buffer.Bytes(), err
}

// Load returns the grid that a run has stored under a checksum.
func Load(ctx context.Context, run *pipeline.Run, checksum string) (*input.Grid, error) {
	data, err := run.SharedInput(ctx, checksum)
	if err != nil {
		return nil, err
	}
	r, err := codec.NewParquetReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, err
	}
	var stored storedGrid
	if err := json.Unmarshal([]byte(r.Metadata(gridKey)), &stored); err != nil {
		return nil, fmt.Errorf("the grid's description: %w", err)
	}
	table, err := r.Read("value")
	if err != nil {
		return nil, err
	}
	numbers := table.Column("value").Floats
	for i, count := range stored.Counts {
		if i >= len(stored.Variables) || count > len(numbers) {
			return nil, errors.New("the grid's description does not match its numbers")
		}
		if count > 0 {
			stored.Variables[i].Numbers = numbers[:count:count]
		}
		numbers = numbers[count:]
	}
	return &stored.Grid, nil
}
