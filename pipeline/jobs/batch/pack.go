package batch

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math"
	"slices"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda/cycles"
	"github.com/warpline/warpline/pipeline"
)

// The states of a series, as the table series spells them.
const (
	done    = "done"
	skipped = "skipped" // there is nothing to analyse, as in a land cell
	failed  = "failed"
)

// about is what the table series says of a series before it is analysed.
type about struct {
	Series  string   `json:"series"` // unique in the batch
	File    string   `json:"file"`
	Lat     *float64 `json:"lat,omitempty"`
	Lon     *float64 `json:"lon,omitempty"`
	Flagged int      `json:"flagged,omitempty"`
	// Status and Reason are empty for a series that awaits its analysis.
	Status string `json:"status,omitempty"`
	Reason string `json:"reason,omitempty"`
}

// entry is one series of a pack.
type entry struct {
	About about  `json:"about"`
	Key   string `json:"key,omitempty"`
	// Name is the series' name in its own file. Unlike About.Series it does not
	// depend on the other files, so it is the one that seeds random draws.
	Name     string          `json:"name,omitempty"`
	Calendar cycles.Calendar `json:"calendar,omitempty"`
	Monthly  bool            `json:"monthly,omitempty"`
	Days     []int           `json:"days,omitempty"`   // stored only if the entry before has others
	Length   int             `json:"length,omitempty"` // of values
	// Curves is an encoded dataset, for a file that has curves instead of dates.
	Curves []byte `json:"curves,omitempty"`

	values []float64
}

func (e *entry) series() cycles.Series {
	return cycles.Series{Name: e.Name, Calendar: e.Calendar, Monthly: e.Monthly, Days: e.Days, Values: e.values}
}

// hash identifies the data. Missing values are left out, since NaN has many forms.
func (e *entry) hash() string {
	data := fmt.Appendf(make([]byte, 0, 16*len(e.values)+64), "%q %q %t %d ", e.Name, e.Calendar, e.Monthly, len(e.Curves))
	data = append(data, e.Curves...)
	for i, v := range e.values {
		if !math.IsNaN(v) {
			data = binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(data, uint64(e.Days[i])), math.Float64bits(v))
		}
	}
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:16])
}

const entriesKey = "warpline.batch"

// encodePack returns a Parquet file with the values of all entries end to end,
// and the entries in its metadata.
func encodePack(entries []entry) ([]byte, error) {
	var values []float64
	var days []int
	for i := range entries {
		e := &entries[i]
		values, e.Length = append(values, e.values...), len(e.values)
		if slices.Equal(e.Days, days) {
			e.Days = nil
		} else if e.Length > 0 {
			days = e.Days
		}
	}
	described, err := json.Marshal(entries)
	if err != nil {
		return nil, err
	}
	return encodeTable(codec.Table{codec.Floats("value", values)}, map[string]string{entriesKey: string(described)})
}

func encodeTable(table codec.Table, metadata map[string]string) ([]byte, error) {
	var buffer bytes.Buffer
	w := codec.NewParquetWriter(&buffer, metadata)
	if err := w.Write(table); err != nil {
		return nil, err
	}
	err := w.Close()
	return buffer.Bytes(), err
}

func packName(task int) string { return fmt.Sprint("pack-", task) }

// packs counts a run's packs, which are all of its inputs but the keys.
func packs(run *pipeline.Run) int { return len(run.Inputs) - 1 }

func openInput(ctx context.Context, run *pipeline.Run, name string) (*codec.ParquetReader, error) {
	data, err := run.Input(ctx, name)
	if err != nil {
		return nil, err
	}
	return codec.NewParquetReader(bytes.NewReader(data), int64(len(data)))
}

func loadPack(ctx context.Context, run *pipeline.Run, task int) ([]entry, error) {
	r, err := openInput(ctx, run, packName(task))
	if err != nil {
		return nil, err
	}
	var entries []entry
	if err := json.Unmarshal([]byte(r.Metadata(entriesKey)), &entries); err != nil {
		return nil, fmt.Errorf("the description of pack %d: %w", task, err)
	}
	table, err := r.Read("value")
	if err != nil {
		return nil, err
	}
	values := table[0].Floats
	var days []int
	for i := range entries {
		if e := &entries[i]; e.Length > 0 {
			if e.Days != nil {
				days = e.Days
			}
			e.Days, e.values, values = days, values[:e.Length], values[e.Length:]
		}
	}
	return entries, nil
}
