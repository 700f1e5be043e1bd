package input_test

import (
	"testing"

	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/internal/testkit"
)

// BenchmarkZarr reads 10,000 cells of 480 steps, in chunks of zstd within shards.
func BenchmarkZarr(b *testing.B) {
	folder := cube{shape: [3]int{480, 100, 100}, chunks: [][3]int{{480, 50, 50}, {120, 10, 10}}, order: natural, codec: "zstd", indexAt: "end"}.format3(true)
	for b.Loop() {
		f, err := input.OpenZarr(folder, "store", input.Options{})
		if err != nil {
			b.Fatal(err)
		}
		for _, err := range f.Series {
			if err != nil {
				b.Fatal(err)
			}
		}
	}
}

// BenchmarkOpenNetCDF is the cost of each file in an archive of small ones.
func BenchmarkOpenNetCDF(b *testing.B) {
	path := testkit.WriteNetCDF(b, "nc4", gridCDL("time, lat, lon", "1, 2, 3, 4, 5, 6, 7, 8"))
	for b.Loop() {
		f, err := input.Open(path, input.Options{})
		if err != nil {
			b.Fatal(err)
		}
		f.Close()
	}
}
