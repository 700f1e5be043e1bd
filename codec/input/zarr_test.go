package input_test

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/fstest"

	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/internal/testkit"
)

func opened(t *testing.T, path string, options input.Options) *input.File {
	t.Helper()
	f, err := input.Open(path, options)
	testkit.NeedNetCDF(t, err)
	must(t, err)
	t.Cleanup(f.Close)
	return f
}

func allSeries(t *testing.T, series iter.Seq2[input.Series, error]) (all []input.Series) {
	t.Helper()
	for s, err := range series {
		must(t, err, s.Err)
		all = append(all, s)
	}
	return all
}

// readZarr returns the first error of opening a store and reading all of it.
func readZarr(folder fs.FS) (*input.File, error) {
	f, err := input.OpenZarr(folder, "store", input.Options{})
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return f, f.WriteValues(io.Discard, strings.Clone)
}

// checkCube wants n series with the values of a cube.
func checkCube(t *testing.T, all []input.Series, n, steps int) {
	t.Helper()
	if len(all) != n {
		t.Fatalf("got %d series, want %d", len(all), n)
	}
	const firstDay = 10957 // 1 January 2000
	for _, s := range all {
		if len(s.Days) != steps || s.Lat != float64(s.Index[0]) || s.Lon != float64(s.Index[1]) {
			t.Fatalf("%s at %v has %d steps, want %d", s.Name, s.Index, len(s.Days), steps)
		}
		for i, day := range s.Days {
			if want := cubeValue([3]int{day - firstDay, s.Index[0], s.Index[1]}); s.Values[i] != want && !(math.IsNaN(want) && math.IsNaN(s.Values[i])) {
				t.Fatalf("%s has %v on %s, want %v", s.Name, s.Values[i], s.Label(i), want)
			}
		}
	}
}

func randomCube(rng *rand.Rand) cube {
	c := cube{
		shape:     [3]int{3 + rng.IntN(12), 1 + rng.IntN(6), 1 + rng.IntN(6)},
		order:     [3]int(rng.Perm(3)),
		turnFirst: rng.IntN(2) == 0,
		bigEndian: rng.IntN(2) == 0,
		codec:     []string{"", "zstd", "crc32c"}[rng.IntN(3)],
		indexAt:   []string{"start", "end"}[rng.IntN(2)],
	}
	size := [3]int{1, 1, 1}
	for range 1 + rng.IntN(3) {
		for k := range size {
			size[k] *= 1 + rng.IntN(3)
		}
		c.chunks = slices.Insert(c.chunks, 0, size)
	}
	return c
}

func TestAnyPartOfAnyLayoutOfZarr(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for trial := range 60 {
		c := randomCube(rng)
		folder := []fstest.MapFS{c.format3(false), c.format3(true), c.format2("."), c.format2("/")}[trial%4]
		t.Run(fmt.Sprint(trial, c), func(t *testing.T) {
			west, south, from := rng.IntN(c.shape[2]), rng.IntN(c.shape[1]), rng.IntN(c.shape[0])
			options := input.Options{From: fmt.Sprintf("2000-01-%02d", from+1), Box: &input.Box{West: float64(west), East: 90, South: float64(south), North: 90}}
			f, err := input.OpenZarr(folder, "store", options)
			must(t, err)
			n, steps := (c.shape[1]-south)*(c.shape[2]-west), c.shape[0]-from
			checkCube(t, allSeries(t, f.Series), n, steps)
			cut := rng.IntN(n + 1)
			parts := slices.Concat(allSeries(t, f.Range(0, cut)), allSeries(t, f.Range(cut, n)))
			checkCube(t, parts, n, steps)
			if !slices.EqualFunc(parts, allSeries(t, f.Series), func(a, b input.Series) bool { return a.Name == b.Name }) {
				t.Error("two ranges do not make the whole")
			}
			zipped, err := input.Read(strings.NewReader(zipOf(t, folder, "deep/s.zarr/", trial%8 < 4)), "store.zip", options)
			must(t, err)
			checkCube(t, allSeries(t, zipped.Series), n, steps)
		})
	}
}

// metered notes how many bytes are read of each file.
type metered struct {
	fs.FS
	mutex sync.Mutex
	read  map[string]int
}

type meteredFile struct {
	fs.File
	count func(n int, err error) (int, error)
}

func (m *metered) Open(name string) (fs.File, error) {
	file, err := m.FS.Open(name)
	if err != nil || !strings.HasPrefix(name, "v/c/") {
		return file, err
	}
	return meteredFile{file, func(n int, err error) (int, error) {
		m.mutex.Lock()
		defer m.mutex.Unlock()
		m.read[name] += n
		return n, err
	}}, nil
}

func (f meteredFile) Read(p []byte) (int, error) { return f.count(f.File.Read(p)) }

func (f meteredFile) ReadAt(p []byte, offset int64) (int, error) {
	return f.count(f.File.(io.ReaderAt).ReadAt(p, offset))
}

func TestOnlyTheChunksOfASelectionAreRead(t *testing.T) {
	const chunk, index = 4 * 5 * 2 * 2, 16*16 + 4
	// The box takes the last and the first column, and so has all others between its corners.
	options := input.Options{Box: &input.Box{West: 7, East: 0, South: 2, North: 3}, From: "2000-01-06", To: "2000-01-10"}
	for want, chunks := range map[string][][3]int{
		fmt.Sprint(map[string]int{"v/c/1/1/0": chunk, "v/c/1/1/3": chunk}): {{5, 2, 2}},
		fmt.Sprint(map[string]int{"v/c/0/0/0": index + 2*chunk}):           {{10, 4, 8}, {5, 2, 2}},
	} {
		folder := &metered{FS: cube{shape: [3]int{20, 8, 8}, chunks: chunks, order: natural, indexAt: "end"}.format3(true), read: map[string]int{}}
		f, err := input.OpenZarr(folder, "store", options)
		must(t, err)
		if checkCube(t, allSeries(t, f.Series), 4, 5); fmt.Sprint(folder.read) != want {
			t.Errorf("read %v, want %s", folder.read, want)
		}
	}
}

var (
	plainCube   = cube{shape: [3]int{4, 2, 2}, chunks: [][3]int{{2, 2, 2}}, order: natural, codec: "gzip"}
	shardedCube = cube{shape: [3]int{4, 2, 2}, chunks: [][3]int{{4, 2, 2}, {2, 1, 2}}, order: natural, codec: "crc32c", indexAt: "end"}
)

func TestZarrRefusals(t *testing.T) {
	two := func(pairs ...string) fs.FS { return edited(plainCube.format2("."), "v/.zarray", pairs...) }
	three := func(pairs ...string) fs.FS { return edited(shardedCube.format3(false), "v/zarr.json", pairs...) }
	with := func(name string, data []byte) fs.FS {
		files := plainCube.format2(".")
		files[name] = &fstest.MapFile{Data: data}
		return files
	}
	array, err := fs.Sub(plainCube.format2("."), "v")
	must(t, err)
	deep := shardedCube
	deep.chunks = slices.Repeat(deep.chunks[:1], 5)
	for _, c := range []struct {
		folder fs.FS
		want   string
	}{
		{two(`"gzip"`, `"zfpy"`), `variable "v": it is stored with the codec "zfpy"`},
		{three(`"crc32c"}`, `"pcodec","configuration":{"order":{}}}`), `the codec "pcodec"`},
		{three(`"regular"`, `"rectilinear"`), `the chunk grid "rectilinear"`},
		{three(`"shape"`, `"offset":{"must_understand":true},"shape"`), `the extension "offset"`},
		{array, "give the folder above it"},
		{fstest.MapFS{".zgroup": textFile("{}"), "daily/.zgroup": textFile("{}")}, `add one to the path: "daily"`},
		{edited(plainCube.format2("."), "v/.zattrs", `"lon"`, `"lat"`), `the dimension "lat" twice`},
		{two(`[2,2,2]`, `[2,0,2]`), "positive length"},
		{two(`[2,2,2]`, `[268435456,1,1]`), "chunks of 1024 MiB are over the limit"},
		{two(`[4,2,2]`, `[4,20000000,2]`), "from 1 to 20000000 series"},
		{edited(edited(plainCube.format2("."), "time/.zarray", "[4]", "[20000000]"), "v/.zarray", "[4,", "[20000000,"), "from 1 to 10000000"},
		{three(`"chunk_shape":[4,2,2]`, `"chunk_shape":[2097152,2,2]`), "over the limit of 1048576 chunks"},
		{deep.format3(false), "nested 3 deep"},
		{with("v/.zattrs", make([]byte, 33<<20)), "metadata are over the limit"},
		{with("v/.zattrs", []byte(strings.Repeat("[", 20000))), "v/.zattrs is cut short or is no Zarr metadata"},
		{with("v/1.0.0", []byte(gzipped(strings.Repeat("\x00", 1<<16)))), `chunk "v/1.0.0" is cut short or damaged: it decodes to more`},
	} {
		_, err := readZarr(c.folder)
		if !errors.Is(err, fda.ErrInvalid) || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "damaged") != strings.Contains(c.want, "damaged") {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
}

func TestEveryCutOrChangeOfAShardIsNoticed(t *testing.T) {
	files := shardedCube.format3(true)
	whole := files["v/c/0/0/0"].Data
	for at := range whole {
		changed := slices.Clone(whole)
		changed[at] ^= 1
		for _, data := range [][]byte{whole[:at], changed} {
			files["v/c/0/0/0"] = &fstest.MapFile{Data: data}
			if _, err := readZarr(files); !errors.Is(err, fda.ErrInvalid) || !strings.Contains(err.Error(), `"v/c/0/0/0" is cut short or damaged`) {
				t.Fatalf("byte %d of %d: got %v", at, len(data), err)
			}
		}
	}
}

func TestAbsentChunksThatCountAsDataAreReported(t *testing.T) {
	files := edited(plainCube.format3(false), "v/zarr.json", `"0x7fc00000"`, "0")
	delete(files, "v/c/1/0/0")
	f, err := readZarr(files)
	if must(t, err); len(f.Notes) != 1 || !strings.Contains(f.Notes[0], "absent") {
		t.Errorf("got %q", f.Notes)
	}
}

type failingFolder struct{ fs.FS }

var errOutage = errors.New("the network is down")

func (f failingFolder) Open(name string) (fs.File, error) {
	if name == "v/1.0.0" {
		return nil, errOutage
	}
	return f.FS.Open(name)
}

func TestAnOutageIsNotTheStoresFault(t *testing.T) {
	if _, err := readZarr(failingFolder{plainCube.format2(".")}); !errors.Is(err, errOutage) || errors.Is(err, fda.ErrInvalid) {
		t.Errorf("got %v", err)
	}
}

func TestDatesAreNoLatitudeWhateverTheirName(t *testing.T) {
	files := edited(plainCube.format2("."), "lat/.zattrs", "degrees_north", "days since 2000-01-01")
	f, err := readZarr(files)
	if must(t, err); f.Grid.Lat != "" {
		t.Errorf("the latitude is %q", f.Grid.Lat)
	}
}

func TestAZarrFolderIsOneInput(t *testing.T) {
	dir := t.TempDir()
	want := []string{filepath.Join(dir, "a"), filepath.Join(dir, "deep", "b.zarr")}
	must(t, os.CopyFS(want[0], plainCube.format2(".")), os.CopyFS(want[1], shardedCube.format3(true)))
	got, err := input.Expand(dir, "")
	if must(t, err); !slices.Equal(got, want) {
		t.Fatalf("got %q", got)
	}
	for _, path := range want {
		if got, err := input.Expand(path, ""); err != nil || len(got) != 1 {
			t.Errorf("got %q, %v", got, err)
		}
		checkCube(t, allSeries(t, opened(t, path, input.Options{}).Series), 4, 4)
	}
}

// FuzzZarr changes one file of a store, and wants it read or refused as invalid.
func FuzzZarr(f *testing.F) {
	type place struct {
		files func() fstest.MapFS
		name  string
	}
	two, three := func() fstest.MapFS { return plainCube.format2(".") }, func() fstest.MapFS { return shardedCube.format3(false) }
	places := []place{{two, "v/.zarray"}, {two, "v/.zattrs"}, {two, "time/.zattrs"}, {two, "lat/.zarray"}, {three, "v/zarr.json"}, {three, "time/zarr.json"}, {three, "v/c/0/0/0"}}
	stores := make([]fstest.MapFS, len(places))
	for i, p := range places {
		stores[i] = p.files()
		f.Add(uint8(i), stores[i][p.name].Data)
	}
	f.Fuzz(func(t *testing.T, choice uint8, data []byte) {
		i := int(choice) % len(places)
		stores[i][places[i].name] = &fstest.MapFile{Data: data}
		file, err := input.OpenZarr(stores[i], "store", input.Options{})
		if err == nil {
			_, err = file.Array.Read(input.Span{End: min(file.Array.Len(), 8)}, input.Span{End: min(len(file.Array.Moments()), 8)})
		}
		if err != nil && !errors.Is(err, fda.ErrInvalid) {
			t.Error(err)
		}
	})
}
