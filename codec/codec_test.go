package codec_test

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/ipc"
	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda"
)

func encode(t *testing.T, parts ...codec.Table) *codec.ParquetReader {
	t.Helper()
	var buffer bytes.Buffer
	w := codec.NewParquetWriter(&buffer, nil)
	for _, part := range parts {
		if err := w.Write(part); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	r, err := codec.NewParquetReader(bytes.NewReader(buffer.Bytes()), int64(buffer.Len()))
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// The table spans several row groups and pages, and overflows the dictionary.
func TestParquetKeepsEveryValue(t *testing.T) {
	const rows = 150_000
	rng := rand.New(rand.NewPCG(1, 2))
	part := codec.Table{
		codec.Strings("name", make([]string, rows)), codec.Floats("x", make([]float64, rows)),
		codec.Ints("i", make([]int64, rows)), codec.Bools("b", make([]bool, rows)),
	}
	for i := range rows {
		part[0].Strings[i] = fmt.Sprint("Zürich 東京 ", rng.Int64())
		part[1].Floats[i], part[2].Ints[i], part[3].Bools[i] = rng.NormFloat64(), rng.Int64(), rng.IntN(2) == 0
		if rng.IntN(7) == 0 {
			part[1].Floats[i] = math.NaN()
		}
	}
	got, err := encode(t, part, part, part).Read()
	if err != nil {
		t.Fatal(err)
	}
	if got.Rows() != 3*rows {
		t.Fatalf("read %d rows", got.Rows())
	}
	for i := range got.Rows() {
		j := i % rows
		if got[0].Strings[i] != part[0].Strings[j] || math.Float64bits(got[1].Floats[i]) != math.Float64bits(part[1].Floats[j]) ||
			got[2].Ints[i] != part[2].Ints[j] || got[3].Bools[i] != part[3].Bools[j] {
			t.Fatalf("row %d differs", i)
		}
	}
}

type fullDisk struct{}

var errFull = errors.New("disk full")

func (fullDisk) Write([]byte) (int, error) { return 0, errFull }

func TestParquetWriterReportsWriteErrors(t *testing.T) {
	w := codec.NewParquetWriter(fullDisk{}, nil)
	if err := errors.Join(w.Write(codec.Table{codec.Floats("x", []float64{1})}), w.Close()); !errors.Is(err, errFull) {
		t.Errorf("got %v", err)
	}
}

var awkward = codec.Table{
	codec.Strings("curve", []string{"=1+1", "-12.5", " @x", "../x", "a,\"b\""}),
	codec.Floats("x", []float64{0.1, math.NaN(), -2, 1e-300, 3}),
}

func TestCSVKeepsTextAsText(t *testing.T) {
	var out strings.Builder
	if err := codec.WriteCSV(&out, encode(t, awkward)); err != nil {
		t.Fatal(err)
	}
	want := "curve,x\n'=1+1,0.1\n-12.5,\n' @x,-2\n../x,1e-300\n\"a,\"\"b\"\"\",3\n"
	if diff := cmp.Diff(want, out.String()); diff != "" {
		t.Error(diff)
	}
}

func TestArrowExportOpensAsAFile(t *testing.T) {
	var out bytes.Buffer
	if err := codec.WriteArrow(&out, encode(t, awkward)); err != nil {
		t.Fatal(err)
	}
	r, err := ipc.NewFileReader(bytes.NewReader(out.Bytes()))
	if err != nil {
		t.Fatal(err)
	}
	record, err := r.Record(0)
	if err != nil {
		t.Fatal(err)
	}
	names, x := record.Column(0).(*array.String), record.Column(1).(*array.Float64)
	if names.Value(0) != "=1+1" || !x.IsNull(1) || x.Value(3) != 1e-300 {
		t.Errorf("got %v", record)
	}
}

func TestRecordsRoundTripAndMayGainFields(t *testing.T) {
	type inner struct {
		Name  string
		Draws [][]float64
	}
	type old struct {
		Count      int
		State      []byte
		Parts      []inner
		Set, Unset *inner
		Seed       uint64
		Done       bool
	}
	want := old{3, []byte{0, 1}, []inner{{"a", [][]float64{{1, math.NaN()}, nil, {2}}}, {}}, &inner{Name: "b"}, nil, math.MaxUint64, true}
	data, err := codec.Marshal(want)
	if err != nil {
		t.Fatal(err)
	}
	got, err := codec.Unmarshal[old](data)
	if diff := cmp.Diff(want, got, cmpopts.EquateNaNs()); err != nil || diff != "" {
		t.Error(err, diff)
	}
	type grown struct{ Added, Count int }
	if got, err := codec.Unmarshal[grown](data); err != nil || got != (grown{Count: 3}) {
		t.Errorf("got %v, %v", got, err)
	}
	if _, err := codec.Unmarshal[struct{ Count string }](data); err == nil {
		t.Error("an integer was read as text")
	}
}

func TestDatasetRoundTrip(t *testing.T) {
	want := &codec.Dataset{
		Curves: []fda.Curve{
			{Name: "a", T: []float64{0, 1}, Y: []float64{1, math.NaN()}},
			{Name: "b", T: []float64{0, 1, 3}, Y: []float64{2, 3, 4}},
		},
		Unfinished: &fda.Curve{Name: "c", T: []float64{0}, Y: []float64{5}},
		Axes:       codec.Axes{Time: "age", Value: "height"},
	}
	data, err := want.Encode()
	if err != nil {
		t.Fatal(err)
	}
	got, err := codec.DecodeDataset(data)
	if diff := cmp.Diff(want, got, cmpopts.EquateNaNs()); err != nil || diff != "" {
		t.Error(err, diff)
	}
	want.Unfinished.Name = "a"
	if _, err := want.Encode(); !errors.Is(err, fda.ErrInvalid) {
		t.Errorf("a repeated name gave %v", err)
	}
}
