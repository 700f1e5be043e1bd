//go:build cluster && linux

package deploy

import (
	"bufio"
	wire "encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/warpline/warpline/internal/testkit"
)

// writeGrid writes a classic NetCDF file with 40 years of months on 100 latitudes.
// Every third cell is land. The others each have a season of their own, which
// comes some days early or late each year, and noise.
func writeGrid(tb testing.TB, cells int) string {
	tb.Helper()
	const months, lats, fill = 480, 100, -999
	axis := func(n int, first, step float64) string {
		values := make([]string, n)
		for i := range values {
			values[i] = fmt.Sprint(first + step*float64(i))
		}
		return strings.Join(values, ",")
	}
	path := testkit.WriteNetCDF(tb, "nc3", fmt.Sprintf(`dimensions: time = %d; lat = %d; lon = %d;
		variables: float time(time); time:units = "months since 1981-01-01"; float lat(lat); float lon(lon);
		float sst(time, lat, lon); sst:_FillValue = %d.f; data: time = %s; lat = %s; lon = %s;`,
		months, lats, cells/lats, fill, axis(months, 0, 1), axis(lats, -49.5, 1), axis(cells/lats, 0, 0.25)))
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	must(tb, err)
	_, err = file.Seek(-4*months*int64(cells), io.SeekEnd) // the last variable ends the file
	must(tb, err)
	w, random := bufio.NewWriter(file), rand.New(rand.NewPCG(1, 2))
	late, row := make([]float64, cells), make([]float32, cells)
	for m := range months {
		for c := range row {
			if m%12 == 0 {
				late[c] = 0.3 * random.NormFloat64()
			}
			if row[c] = fill; c%3 > 0 {
				row[c] = float32(20 + float64(2+c%5)*math.Cos((float64(m+c%7)-late[c])*math.Pi/6) + 0.3*random.NormFloat64())
			}
		}
		must(tb, wire.Write(w, wire.BigEndian, row))
	}
	must(tb, w.Flush())
	must(tb, file.Close())
	return path
}

// BenchmarkGrid registers a generated grid on two cores, report included.
func BenchmarkGrid(b *testing.B) {
	for _, cells := range []int{10_000, 100_000} {
		b.Run(fmt.Sprint(cells), func(b *testing.B) {
			grid := writeGrid(b, cells)
			for b.Loop() {
				laptop := newLaptop(b)
				p := laptop.start("batch", grid, "--cycles", "trough", "--workers", "2", "--json", "--quiet")
				laptop.wantExit(p, 0)
				var got struct{ Done int }
				if must(b, json.Unmarshal([]byte(p.Out.String()), &got)); got.Done != 2*cells/3 {
					b.Fatalf("%d of %d cells are done", got.Done, cells)
				}
				b.ReportMetric(cpuTime(p).Seconds(), "cpu-s")
				b.ReportMetric(peakMiB(p), "peak-MiB")
			}
		})
	}
}
