//go:build cluster && linux

package deploy

import (
	wire "encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/warpline/warpline/internal/servers"
	"github.com/warpline/warpline/internal/testkit"
)

// ghcnStation simulates a GHCN-Daily file with 30 years of three elements.
func ghcnStation(seed int) []byte {
	random := rand.New(rand.NewPCG(uint64(seed), 0))
	var text []byte
	for year := 1991; year <= 2020; year++ {
		late := 8 * random.NormFloat64()
		for month := time.January; month <= time.December; month++ {
			for _, element := range []string{"TMAX", "TMIN", "PRCP"} {
				text = fmt.Appendf(text, "USC%08d%d%02d%s", seed, year, month, element)
				for day := 1; day <= 31; day++ {
					value := -9999
					if date := time.Date(year, month, day, 0, 0, 0, 0, time.UTC); date.Month() == month {
						value = int(150 - 120*math.Cos(2*math.Pi*(float64(date.YearDay())-15-late)/365.25) + 30*random.NormFloat64())
					}
					text = fmt.Appendf(text, "%5d  6", value)
				}
				text = append(text, '\n')
			}
		}
	}
	return text
}

func writeFiles(tb testing.TB, folder string, n int, file func(i int) (name string, data []byte)) string {
	tb.Helper()
	must(tb, os.MkdirAll(folder, 0o755))
	for i := range n {
		name, data := file(i)
		must(tb, os.WriteFile(filepath.Join(folder, name), data, 0o644))
	}
	return folder
}

// writeDailyGrids writes a classic NetCDF file of 100 by 100 cells for each day.
// Every third cell is land.
func writeDailyGrids(tb testing.TB, days int) string {
	tb.Helper()
	const side, fill = 100, -999
	axis := make([]string, side)
	for i := range axis {
		axis[i] = fmt.Sprint(float64(i) / 4)
	}
	template, err := os.ReadFile(testkit.WriteNetCDF(tb, "nc3", fmt.Sprintf(`dimensions: time = 1; lat = %d; lon = %[1]d;
		variables: float lat(lat); float lon(lon); float time(time); time:units = "days since 2001-01-01";
		float sst(time, lat, lon); sst:_FillValue = %d.f; data: lat = %s; lon = %[3]s;`, side, fill, strings.Join(axis, ","))))
	must(tb, err)
	values := make([]float32, 1+side*side) // the last two variables end the file
	random := rand.New(rand.NewPCG(1, 2))
	return writeFiles(tb, tb.TempDir(), days, func(day int) (string, []byte) {
		values[0] = float32(day)
		for c := range side * side {
			if values[1+c] = fill; c%3 > 0 {
				late := 8 * math.Sin(float64(c+day/365*(1+c%11)))
				values[1+c] = float32(20 - 4*math.Cos(2*math.Pi*(float64(day)-late)/365.25) + 0.3*random.NormFloat64())
			}
		}
		data, err := wire.Append(template[:len(template)-4*len(values)], wire.BigEndian, values)
		must(tb, err)
		return fmt.Sprintf("sst.%04d.nc", day), data
	})
}

func wantDone(tb testing.TB, coordinator *servers.Process, want int) {
	tb.Helper()
	var got batchCounts
	if must(tb, json.Unmarshal([]byte(coordinator.Out.String()), &got)); got.Done != want {
		tb.Fatalf("%+v, want %d done", got, want)
	}
}

// BenchmarkCoordinatorShare gives the coordinator's part of the CPU time that it and
// two remote workers take for a batch on a shared file system, report included.
func BenchmarkCoordinatorShare(b *testing.B) {
	for name, input := range map[string]func(testing.TB) (args []string, done int){
		"stations": func(tb testing.TB) ([]string, int) {
			station := func(i int) (string, []byte) { return fmt.Sprintf("USC%08d.dly", i), ghcnStation(i) }
			return []string{writeFiles(tb, tb.TempDir(), 1000, station), "--var", "TMAX"}, 1000
		},
		"grid": func(tb testing.TB) ([]string, int) {
			return []string{writeGrid(tb, 10_000), "--cycles", "trough"}, 6666
		},
	} {
		b.Run(name, func(b *testing.B) {
			args, done := input(b)
			for b.Loop() {
				c := newCluster(b)
				c.site = c.with("WARPLINE_HEARTBEAT=1s")
				for range 2 {
					c.addWorker("WARPLINE_VERBOSE=false", "WARPLINE_INPUT_ROOT="+filepath.Dir(args[0]))
				}
				coordinator := c.start(append([]string{"batch", "--json"}, args...)...)
				c.wantExit(coordinator, 0)
				wantDone(b, coordinator, done)
				total := cpuTime(coordinator)
				for _, worker := range c.workers {
					worker.Kill()
					total += cpuTime(worker)
				}
				b.ReportMetric(total.Seconds(), "cpu-s")
				b.ReportMetric(100*cpuTime(coordinator).Seconds()/total.Seconds(), "coordinator-%")
			}
		})
	}
}

// BenchmarkDailyFiles joins and registers ten years of daily grids on two cores.
func BenchmarkDailyFiles(b *testing.B) {
	folder := writeDailyGrids(b, 3650)
	for b.Loop() {
		laptop := newLaptop(b)
		p := laptop.start("batch", folder, "--workers", "2", "--json")
		laptop.wantExit(p, 0)
		wantDone(b, p, 6666)
		b.Log(p.Err.String())
		b.ReportMetric(cpuTime(p).Seconds(), "cpu-s")
		b.ReportMetric(peakMiB(p), "peak-MiB")
	}
}

// BenchmarkSlowS3 compares the wall time to read 300 small files with and without
// 30 ms on each request, so it needs an otherwise idle machine. A dry run only reads.
func BenchmarkSlowS3(b *testing.B) {
	c := newCluster(b)
	writeFiles(b, filepath.Join(c.s3.Dir, servers.Bucket, "stations"), 300, func(i int) (string, []byte) { return fmt.Sprintf("s%03d.csv", i), station(i) })
	for name, flags := range map[string][]string{"read": {"--dry-run"}, "run": {"--no-report"}} {
		b.Run(name, func(b *testing.B) {
			var least [2]time.Duration
			for b.Loop() {
				for i, delay := range []time.Duration{0, 30 * time.Millisecond} {
					proxy := c.s3.NewProxy(b)
					proxy.Delay.Store(int64(delay))
					laptop := c.with("WARPLINE_NATS=", "WARPLINE_S3_ENDPOINT="+proxy.URL, fmt.Sprintf("WARPLINE_STORE=s3://%s/%d", servers.Bucket, time.Now().UnixNano()))
					began := time.Now()
					laptop.output(append([]string{"batch", "s3://" + servers.Bucket + "/stations/"}, flags...)...)
					if took := time.Since(began); least[i] == 0 || took < least[i] {
						least[i] = took
					}
				}
			}
			b.ReportMetric(least[0].Seconds(), "s-near")
			b.ReportMetric(least[1].Seconds(), "s-far")
			b.ReportMetric(float64(least[1])/float64(least[0]), "ratio")
		})
	}
}
