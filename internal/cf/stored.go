package cf

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/warpline/warpline/codec"
)

const gridKey = "warpline.grid"

// InputName is the name under which a batch stores its grid of that number.
func InputName(grid int) string { return fmt.Sprint("grid-", grid) }

type storedGrid struct {
	Grid
	Counts []int `json:"counts"` // of each variable's numbers
}

// Encode returns a Parquet file with the numbers of all variables end to end, and
// the rest of the grid in its metadata. Equal grids give equal bytes.
func (g *Grid) Encode() ([]byte, error) {
	stored := storedGrid{Grid: *g}
	var numbers []float64
	for _, v := range g.Variables {
		stored.Counts = append(stored.Counts, len(v.Numbers))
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

// Decode reads what [Grid.Encode] wrote.
func Decode(data []byte) (*Grid, error) {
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
