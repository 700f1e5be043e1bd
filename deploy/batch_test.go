//go:build cluster && linux

package deploy

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/warpline/warpline/internal/servers"
)

// station simulates 60 years of months, each year a little early or late.
func station(seed int) []byte {
	rng := rand.New(rand.NewPCG(uint64(seed), 0))
	table := []byte("date,temperature\n")
	for year := 1960; year < 2020; year++ {
		shift := 0.3 * rng.NormFloat64()
		for month := range 12 {
			value := 10 - 8*math.Cos(2*math.Pi*(float64(month)-shift)/12) + 0.2*rng.NormFloat64()
			table = fmt.Appendf(table, "%d-%02d-01,%.2f\n", year, month+1, value)
		}
	}
	return table
}

type batchCounts struct{ Series, Done, Reused, Failed int }

func TestBatchFromS3SurvivesAKilledWorkerAndACorruptFile(t *testing.T) {
	const stations = 600
	c := newCluster(t)
	folder := filepath.Join(c.s3.Dir, servers.Bucket, "stations")
	must(t, os.Mkdir(folder, 0o755))
	write := func(i int, data []byte) {
		must(t, os.WriteFile(filepath.Join(folder, fmt.Sprintf("s%03d.csv", i)), data, 0o644))
	}
	for i := range stations {
		write(i, station(i))
	}
	write(7, []byte("\x1f\x8b\x08 the start of a gzip file, and no more"))
	options := []string{"--cycles", "year", "--json"}
	command := append([]string{"batch", "s3://" + servers.Bucket + "/stations/"}, options...)
	wantCounts := func(p *servers.Process, exit int, want batchCounts) {
		t.Helper()
		c.wantExit(p, exit)
		var got batchCounts
		if err := json.Unmarshal([]byte(p.Out.String()), &got); err != nil || got != want {
			t.Errorf("got %+v (%v), want %+v", got, err, want)
		}
	}

	victim := c.addWorker()
	coordinator := c.start(command...)
	c.awaitResults("series", 2)
	c.freezeInMidTask(victim)
	victim.Kill()
	c.addWorker()
	wantCounts(coordinator, 3, batchCounts{Series: stations, Done: stations - 1, Failed: 1})
	if listed := c.output("export", "last", "series"); !strings.Contains(listed, "s007,failed,") {
		t.Errorf("the corrupt file is not listed:\n%s", listed)
	}

	write(7, station(7))
	wantCounts(c.start(command...), 0, batchCounts{Series: stations, Done: stations, Reused: stations - 1})
	laptop := newLaptop(t)
	laptop.output(append([]string{"batch", folder}, options...)...)
	if c.output("export", "last", "timing") != laptop.output("export", "last", "timing") {
		t.Error("the timings differ from those of one undisturbed run on a laptop")
	}
}
