package batch

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda/cycles"
	"github.com/warpline/warpline/internal/archive"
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
	// Series and File are left out of a pack, which so stays the same when other
	// files are added or its own is moved.
	Series  string   `json:"-"` // unique in the batch once [eachOutcome] has yielded it
	File    string   `json:"-"` // the first in time
	Files   int      `json:"files"`
	Lat     *float64 `json:"lat,omitempty"`
	Lon     *float64 `json:"lon,omitempty"`
	Flagged int      `json:"flagged,omitempty"`
	// Grid is the checksum of the shared input that describes the series' grid, or "".
	Grid   string  `json:"grid,omitempty"`
	Cell   int     `json:"cell,omitempty"`  // in that grid, with the last dimension fastest
	Layer  string  `json:"layer,omitempty"` // such as "plev=85000, member=1"
	Weight float64 `json:"weight,omitempty"`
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

func newEntry(s *archive.Series) entry {
	at := s.Position
	e := entry{Name: s.Name, Curves: s.Curves}
	if s.Anonymous {
		e.Name = s.Stem
	}
	e.About = about{File: s.File, Files: s.Files, Flagged: s.Flagged, Grid: at.Grid, Cell: at.Cell, Layer: at.Layer, Weight: at.Weight}
	if !math.IsNaN(s.Lat) {
		e.About.Lat, e.About.Lon = &s.Lat, &s.Lon
	}
	first := slices.IndexFunc(s.Values, func(v float64) bool { return !math.IsNaN(v) })
	switch {
	case s.Err != nil:
		e.About.Status, e.About.Reason = failed, s.Err.Error()
	case s.Curves != nil:
	case first < 0:
		e.About.Status, e.About.Reason = skipped, "every value is missing, as in a land or masked cell"
	case !slices.ContainsFunc(s.Values, func(v float64) bool { return v != s.Values[first] && !math.IsNaN(v) }):
		e.About.Status, e.About.Reason = skipped, "the series is constant"
	default:
		e.Calendar, e.Monthly, e.Days, e.values = s.Calendar, s.Monthly, s.Days, s.Values
	}
	if e.About.Status == "" {
		e.Key = e.hash()
	}
	return e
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

// The size of a pack, and of a task of analysis. One takes about a second, which
// hides the cost of a task and loses little with a worker.
const (
	packSeries  = 64
	packValues  = 160_000
	packEntries = 4096 // with those that are skipped
	// leastPacks are made of one file's series, so that a small grid still reaches many workers.
	leastPacks = 16
)

// pack describes a stored pack: some series that first appear in one file.
type pack struct {
	Checksum string
	JoinTask int      // that stored it, or -1 if the run's draft did
	Files    []string // of each entry, or one for all
	Keys     []string // of the series to analyse
	Entries  int
	Joined   int // the series that come from several files
	Values   int
}

// makePacks cuts a span's series into packs, and returns those with their bytes.
// The cuts depend on these series alone, so a store holds each pack once, whatever
// other files a run has.
func makePacks(series []archive.Series, span archive.Span) (packs []pack, encoded [][]byte, err error) {
	most := min(packSeries, (span.Of+leastPacks-1)/leastPacks)
	for len(series) > 0 {
		var p pack
		var entries []entry
		for len(series) > 0 && len(p.Keys) < most && p.Values < packValues && len(entries) < packEntries {
			e := newEntry(&series[0])
			series, entries = series[1:], append(entries, e)
			p.add(&e)
		}
		if len(slices.Compact(slices.Clone(p.Files))) == 1 {
			p.Files = p.Files[:1]
		}
		data, err := encodePack(entries)
		if err != nil {
			return nil, nil, err
		}
		p.Checksum = checksum(data)
		packs, encoded = append(packs, p), append(encoded, data)
	}
	return packs, encoded, nil
}

func (p *pack) add(e *entry) {
	p.Entries++
	p.Files = append(p.Files, e.About.File)
	p.Values += len(e.values) + len(e.Curves)/8
	if e.Key != "" {
		p.Keys = append(p.Keys, e.Key)
	}
	if e.About.Files > 1 {
		p.Joined++
	}
}

func checksum(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}

// storeRequests is how many small objects are asked of a store at once.
const storeRequests = 64

// loadPacks returns the entries of a task. A pack that is damaged, or was pruned,
// is stored again by the task that joined it.
func loadPacks(ctx context.Context, run *pipeline.Run, packs []pack) ([]entry, error) {
	entries := make([][]entry, len(packs))
	group, inner := errgroup.WithContext(ctx)
	group.SetLimit(storeRequests)
	for i, p := range packs {
		group.Go(func() error {
			data, err := run.SharedInput(inner, p.Checksum)
			if errors.Is(err, pipeline.ErrDamaged) && p.JoinTask >= 0 {
				return revoke(ctx, run, joinStage, p.JoinTask)
			}
			if err == nil {
				entries[i], err = decodePack(data, p)
			}
			return err
		})
	}
	err := group.Wait()
	return slices.Concat(entries...), err
}

func decodePack(data []byte, p pack) ([]entry, error) {
	r, err := codec.NewParquetReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, err
	}
	var entries []entry
	if err := json.Unmarshal([]byte(r.Metadata(entriesKey)), &entries); err != nil {
		return nil, fmt.Errorf("the description of pack %s: %w", p.Checksum, err)
	}
	table, err := r.Read("value")
	if err != nil {
		return nil, err
	}
	values := table[0].Floats
	var days []int
	for i := range entries {
		e := &entries[i]
		e.About.Series, e.About.File = e.Name, p.Files[min(i, len(p.Files)-1)]
		if e.Length > 0 {
			if e.Days != nil {
				days = e.Days
			}
			e.Days, e.values, values = days, values[:e.Length], values[e.Length:]
		}
	}
	return entries, nil
}
