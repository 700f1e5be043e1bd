package codec

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/cycles"
)

// Dataset is the input of a job: curves, and what is known of their origin. It
// holds no file name, so equal data give equal runs however they were saved.
type Dataset struct {
	Curves []fda.Curve
	// Unfinished is the last cycle of a series that stops in mid-cycle, or nil.
	Unfinished *fda.Curve
	// Cycles dates the curves if they were cut from a series, and is nil otherwise.
	Cycles *cycles.Layout
	Axes   Axes
	// Study describes Curves, and not the unfinished one.
	Study Study
	// Trailing holds the cycles of a smoothed series once more, with each value
	// smoothed from its past alone, for forecasts from a stored fit. It may be nil,
	// and is stored as an input of its own.
	Trailing *Dataset
}

// Axes are the labels of a dataset's two axes, with their units where known.
type Axes struct {
	Time  string `json:"time"`  // such as "age" or "months since the cycle began"
	Value string `json:"value"` // such as "TMAX (°C)"
}

const datasetKey = "warpline.dataset"

type datasetMetadata struct {
	Unfinished bool           `json:"unfinished"` // whether the last curve is the unfinished one
	Cycles     *cycles.Layout `json:"cycles"`
	Axes       Axes           `json:"axes"`
	Study      Study          `json:"study,omitzero"`
}

// channelColumn names the column of channel k. The first channel is the column
// "value", and the next "value2".
func channelColumn(k int) string { return "value" + strconv.Itoa(k+1) }

// Encode returns the dataset as a long Parquet table: curve, t, value, and a
// column for each further channel. Curves must have distinct names and at least
// one point each.
func (d *Dataset) Encode() ([]byte, error) {
	if err := d.Study.check(d.Curves); err != nil {
		return nil, err
	}
	if d.Unfinished != nil && len(d.Study.Channels) > 0 {
		return nil, fda.Invalidf("a dataset with channels cannot have an unfinished curve")
	}
	about, err := json.Marshal(datasetMetadata{Unfinished: d.Unfinished != nil, Cycles: d.Cycles, Axes: d.Axes, Study: d.Study})
	if err != nil {
		return nil, err
	}
	curves := d.Curves
	if d.Unfinished != nil {
		curves = append(slices.Clip(curves), *d.Unfinished)
	}
	var buffer bytes.Buffer
	w := NewParquetWriter(&buffer, map[string]string{datasetKey: string(about)})
	seen := make(map[string]bool, len(curves))
	for i, c := range curves {
		if seen[c.Name] {
			return nil, fda.Invalidf("two curves are named %q; give each its own name", c.Name)
		}
		if len(c.T) == 0 {
			return nil, fda.Invalidf("curve %q has no points", c.Name)
		}
		seen[c.Name] = true
		part := Table{Strings("curve", slices.Repeat([]string{c.Name}, len(c.T))), Floats("t", c.T), Floats("value", c.Y)}
		for k := 1; k < len(d.Study.Channels); k++ {
			part = append(part, Floats(channelColumn(k), d.Study.Channels[k].Values[i]))
		}
		if err := w.Write(part); err != nil {
			return nil, err
		}
	}
	err = w.Close()
	return buffer.Bytes(), err
}

// DecodeDataset reads what [Dataset.Encode] wrote.
func DecodeDataset(data []byte) (*Dataset, error) {
	r, err := NewParquetReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, err
	}
	var about datasetMetadata
	if err := json.Unmarshal([]byte(r.Metadata(datasetKey)), &about); err != nil {
		return nil, fmt.Errorf("the dataset's description: %w", err)
	}
	d := &Dataset{Cycles: about.Cycles, Axes: about.Axes, Study: about.Study}
	columns := []string{"curve", "t", "value"}
	for k := 1; k < len(d.Study.Channels); k++ {
		columns = append(columns, channelColumn(k))
	}
	for part, err := range r.Scan(columns...) {
		if err != nil {
			return nil, err
		}
		d.appendCurves(part[0].Strings, part[1].Floats, part[2:])
	}
	if len(d.Curves) == 0 {
		return nil, errors.New("the dataset holds no curve")
	}
	if last := len(d.Curves) - 1; about.Unfinished {
		d.Curves, d.Unfinished = d.Curves[:last:last], &d.Curves[last]
	}
	if err := d.Study.check(d.Curves); err != nil {
		return nil, fmt.Errorf("the dataset's description: %w", err)
	}
	return d, nil
}

// appendCurves splits a row group, which never ends inside a curve. Neighbours
// on the same grid share one slice of times.
func (d *Dataset) appendCurves(names []string, t []float64, values Table) {
	for start, end := 0, 0; start < len(names); start = end {
		for end < len(names) && names[end] == names[start] {
			end++
		}
		c := fda.Curve{Name: names[start], Y: values[0].Floats[start:end:end]}
		if n := len(d.Curves); n > 0 && slices.Equal(d.Curves[n-1].T, t[start:end]) {
			c.T = d.Curves[n-1].T
		} else {
			c.T = slices.Clone(t[start:end])
		}
		d.Curves = append(d.Curves, c)
		for k := range d.Study.Channels {
			channel := &d.Study.Channels[k]
			channel.Values = append(channel.Values, values[k].Floats[start:end:end])
		}
	}
}
