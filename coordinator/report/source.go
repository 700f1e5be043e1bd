package report

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"iter"
	"math"
	"slices"
	"strings"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/cycles"
	"github.com/warpline/warpline/pipeline"
)

// inputName is the name of the input that holds a run's raw curves.
const inputName = "curves"

// source reads a run for its figures. A table or column that the run lacks reads
// as empty. So does everything after an error, which [Build] reports at the end.
type source struct {
	ctx     context.Context
	run     *pipeline.Run
	err     error
	dataset *codec.Dataset
}

// scan yields a table a row group at a time, with those of the named columns
// that it has, or with all if none is named.
func (s *source) scan(name string, columns ...string) iter.Seq[rows] {
	return func(yield func(rows) bool) {
		s.open(name, func(table *pipeline.Table) {
			for part := range s.groups(table, columns) {
				if !yield(part) {
					return
				}
			}
		})
	}
}

func (s *source) open(name string, use func(*pipeline.Table)) {
	if s.err != nil || !s.run.HasTable(name) {
		return
	}
	var table *pipeline.Table
	if table, s.err = s.run.OpenTable(s.ctx, name); s.err == nil {
		defer table.Close()
		use(table)
	}
}

func (s *source) groups(table *pipeline.Table, columns []string) iter.Seq[rows] {
	header := table.Header()
	present := slices.DeleteFunc(slices.Clone(columns), func(name string) bool { return header.Column(name).Name == "" })
	return func(yield func(rows) bool) {
		for part, err := range table.Scan(present...) {
			s.err = cmp.Or(s.err, err, s.ctx.Err())
			if s.err != nil || !yield(rows(part)) {
				return
			}
		}
	}
}

// table returns a table whole. It suits those with a row for each curve or point.
func (s *source) table(name string, columns ...string) rows {
	var whole rows
	for part := range s.scan(name, columns...) {
		whole = whole.append(part)
	}
	return whole
}

// each yields the rows of one curve or series after another, where the column key
// names them. It holds no more than a row group, however long the table.
func (s *source) each(name, key string, columns ...string) iter.Seq2[string, rows] {
	if len(columns) > 0 {
		columns = append([]string{key}, columns...)
	}
	return func(yield func(string, rows) bool) {
		var current string
		var pending rows // the last of a row group, which the next may continue
		for part := range s.scan(name, columns...) {
			keys := part.strings(key)
			for start, end := 0, 0; start < len(keys); start = end {
				for end < len(keys) && keys[end] == keys[start] {
					end++
				}
				if pending != nil && keys[start] == current {
					pending = pending.append(part.slice(start, end))
					continue
				}
				if pending != nil && !yield(current, pending) {
					return
				}
				current = keys[start]
				pending = part.slice(start, end)
			}
		}
		if pending != nil {
			yield(current, pending)
		}
	}
}

// some returns the rows of a few curves or series.
func (s *source) some(name, key string, wanted []string) map[string]rows {
	found := map[string]rows{}
	for value, part := range s.each(name, key) {
		if slices.Contains(wanted, value) {
			found[value] = rows{}.append(part) // a copy, which lets go of the row group
		}
		if !slices.ContainsFunc(wanted, func(name string) bool { return found[name] == nil }) {
			break
		}
	}
	return found
}

// rawCurve returns a curve of the input, which is empty if there is none of that name.
func (s *source) rawCurve(name string) fda.Curve {
	curves := s.input().Curves
	if i := slices.IndexFunc(curves, func(c fda.Curve) bool { return c.Name == name }); i >= 0 {
		return curves[i]
	}
	return fda.Curve{}
}

// input returns the run's raw curves, or none if it has no single set of them.
func (s *source) input() *codec.Dataset {
	if s.dataset != nil {
		return s.dataset
	}
	s.dataset = &codec.Dataset{}
	if s.err == nil && slices.ContainsFunc(s.run.Inputs, func(o pipeline.Object) bool { return o.Name == inputName }) {
		var dataset *codec.Dataset
		if dataset, s.err = s.run.Dataset(s.ctx, inputName); s.err == nil {
			s.dataset = dataset
		}
	}
	return s.dataset
}

// number returns a key of the run's summary, or NaN if it holds no number.
func (s *source) number(key string) float64 { return lookUp(s.run.Result.Summary, key, math.NaN()) }

// lookUp returns a key of a JSON object, or the fallback if it holds no T there.
func lookUp[T any](object json.RawMessage, key string, fallback T) T {
	var values map[string]json.RawMessage
	_ = json.Unmarshal(object, &values)
	_ = json.Unmarshal(values[key], &fallback)
	return fallback
}

// bandLevel returns the share of true values that the run's bands should hold.
func (s *source) bandLevel() float64 {
	return cmp.Or(lookUp(lookUp(s.run.Settings, "forecast", json.RawMessage{}), "level", 0.0), 0.95)
}

func (s *source) bandLabel(kind string) string {
	return fmt.Sprintf("%.4g%% %s", 100*s.bandLevel(), kind)
}

func (s *source) valueLabel() string { return cmp.Or(s.run.Axes.Value, "value") }

func (s *source) timeLabel() string { return cmp.Or(s.run.Axes.Time, "time") }

// inTime labels a quantity that is measured like time, such as a lag.
func (s *source) inTime(quantity string) string {
	if layout := s.layout(); layout != nil {
		return withUnit(quantity, layout.Unit)
	}
	return withUnit(quantity, s.timeLabel())
}

// inValue labels a quantity that is measured like the curves, such as an error.
func (s *source) inValue(quantity string) string { return withUnit(quantity, s.valueLabel()) }

// withUnit gives a quantity the unit of an axis: the °C of "TMAX (°C)", or else the
// whole label, unless that says nothing.
func withUnit(quantity, label string) string {
	if open := strings.Index(label, " ("); open >= 0 && strings.HasSuffix(label, ")") {
		return quantity + label[open:]
	}
	if isGeneric(label) {
		return quantity
	}
	return quantity + " (" + label + ")"
}

func isGeneric(label string) bool {
	return slices.Contains([]string{"", "t", "time", "x", "y", "value"}, strings.ToLower(label))
}

func (s *source) layout() *cycles.Layout { return s.input().Cycles }
