package input_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"io"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/fstest"

	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/fda"
)

// zipOf packs files below a prefix.
func zipOf(tb testing.TB, files fstest.MapFS, prefix string, compressed bool) string {
	tb.Helper()
	var buffer bytes.Buffer
	w := zip.NewWriter(&buffer)
	for _, name := range slices.Sorted(maps.Keys(files)) {
		header := &zip.FileHeader{Name: prefix + name}
		if compressed {
			header.Method = zip.Deflate
		}
		entry, err := w.CreateHeader(header)
		if err == nil {
			_, err = entry.Write(files[name].Data)
		}
		if err != nil {
			tb.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		tb.Fatal(err)
	}
	return buffer.String()
}

// zipWith packs pairs of a name and a content.
func zipWith(tb testing.TB, pairs ...string) string {
	tb.Helper()
	files := fstest.MapFS{}
	for pair := range slices.Chunk(pairs, 2) {
		files[pair[0]] = &fstest.MapFile{Data: []byte(pair[1])}
	}
	return zipOf(tb, files, "", true)
}

// zipStating has one entry with a header of the caller's, whatever its bytes.
func zipStating(t *testing.T, header zip.FileHeader) string {
	t.Helper()
	var buffer bytes.Buffer
	w := zip.NewWriter(&buffer)
	header.Name = "data.csv"
	_, err := w.CreateRaw(&header)
	must(t, err, w.Close())
	return buffer.String()
}

func TestZipArchives(t *testing.T) {
	asParquet, _ := stored(t)
	two := zipWith(t, "2001.csv", "t,a\n0,1\n1,2\n", "sub/2002.csv", cleanCSV, "README.txt", "Hello")
	checkReadings(t, []reading{
		{name: "beside its metadata", want: cleanValues, data: zipWith(t, "Metadaten_Geographie_1.txt", "a;b\n1;2\n", "about.html", "<html>",
			"__MACOSX/._produkt.txt", "x", ".DS_Store", "x", "produkt.txt", cleanCSV)},
		{name: "alone, whatever its name", data: zipWith(t, "readme.json", cleanCSV), want: cleanValues},
		{name: "with a name that leads outside", data: zipWith(t, `..\..\a.csv`, cleanCSV), want: cleanValues},
		{name: "gzipped", data: zipWith(t, "a.csv.gz", gzipped(cleanCSV)), want: cleanValues},
		{name: "Parquet", data: zipWith(t, "a", asParquet), want: cleanValues},
		{name: "a workbook", data: zipWith(t, "a.xlsx", workbook(t, false)), want: cleanValues},
		{name: "a gzipped workbook", data: gzipped(workbook(t, false)), want: cleanValues},
		{name: "one of two", data: two, options: input.Options{Entry: "sub/2002.csv"}, want: cleanValues},
	})
	checkRefusals(t, []reading{
		{name: "two", data: two, want: `2 files|--entry|"2001.csv", "sub/2002.csv"`},
		{name: "no such entry", data: two, options: input.Options{Entry: "2003.csv"}, want: `--entry|"README.txt"`},
		{name: "an entry of no zip", data: cleanCSV, options: input.Options{Entry: "a"}, want: "--entry|no zip"},
		{name: "a bad entry", data: zipWith(t, "a.csv", "<html>"), want: `"a.csv"|web page`},
		{name: "a file and a folder of one name", data: zipWith(t, ".zgroup", "{}", "v", "", "v/.zarray", "{}"), want: "duplicate"},
		{name: "empty", data: zipWith(t), want: "empty"},
		{name: "nested", data: zipWith(t, "inner.zip", two), want: "within another"},
		{name: "cut", data: two[:len(two)-30], want: "cut short"},
		{name: "encrypted", data: zipStating(t, zip.FileHeader{Flags: 1}), want: "encrypted"},
		{name: "Deflate64", data: zipStating(t, zip.FileHeader{Method: 9}), want: "Deflate64|unpack"},
		{name: "a bomb", data: zipStating(t, zip.FileHeader{Method: zip.Deflate, UncompressedSize64: 256 << 20}), want: "300 times"},
	})
	_, err := values(two, input.Options{})
	if several, ok := errors.AsType[*input.EntriesError](err); !ok || !slices.Equal(several.Names, []string{"2001.csv", "sub/2002.csv"}) {
		t.Errorf("got %v", err)
	}
}

func TestNetCDFInAZip(t *testing.T) {
	data := netCDF(t, "nc4", gridCDL("time, lat, lon", "1, 2, 3, 4, 5, 6, 7, 8"))
	checkReadings(t, []reading{{name: "NetCDF", data: zipWith(t, "data.nc", data, "provenance.png", ""), want: "0N_10.1E,2000-01-01,1 …60N_10W,2000-01-02,8"}})
}

// remote counts what is read, and fails beyond a limit.
type remote struct {
	io.ReaderAt
	bytes, limit atomic.Int64
}

func (r *remote) ReadAt(p []byte, offset int64) (int, error) {
	if r.bytes.Add(int64(len(p))) > r.limit.Load() {
		return 0, errOutage
	}
	return r.ReaderAt.ReadAt(p, offset)
}

func TestOnlyTheWantedEntryOfARemoteZipIsRead(t *testing.T) {
	large := make([]byte, 8<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(large)
	data := zipOf(t, fstest.MapFS{"a.pdf": {Data: large}, "b.csv": {Data: []byte(cleanCSV)}}, "", false)
	for limit, want := range map[int64]error{3 << 20: nil, 1 << 20: errOutage} {
		r := &remote{ReaderAt: strings.NewReader(data)}
		r.limit.Store(limit)
		f, err := input.Read(io.NewSectionReader(r, 0, int64(len(data))), "remote", input.Options{})
		if !errors.Is(err, want) || errors.Is(err, fda.ErrInvalid) || err == nil && len(f.Curves) != 2 {
			t.Errorf("within %d bytes: got %v", limit, err)
		}
	}
}

// FuzzZip wants any archive either read or refused as invalid.
func FuzzZip(f *testing.F) {
	f.Add(zipWith(f, "a.csv", cleanCSV, "readme", "x"))
	f.Add(zipWith(f, "a/b.csv.gz", gzipped(cleanCSV)))
	f.Add(zipOf(f, shardedCube.format3(true), "s/", false))
	f.Add(zipOf(f, plainCube.format2("/"), "", true))
	f.Fuzz(func(t *testing.T, data string) {
		if _, err := values(data, input.Options{}); err != nil && !errors.Is(err, fda.ErrInvalid) {
			t.Error(err)
		}
	})
}
