package report

import (
	"math"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/coordinator/report/internal/chart"
	"github.com/warpline/warpline/internal/cf"
	"github.com/warpline/warpline/internal/trend"
)

// panel is the series that belong on one map: those of one level or member of a
// grid, or of all stations.
type panel struct {
	label  string // "" if the batch has no other
	series rows
	// located are the series that have coordinates, and places is where they lie.
	located rows
	places  chart.Places
}

// groups returns the rows that share each key, in order of first appearance.
func (r rows) groups(key func(row int) string) []rows {
	var members [][]int
	numbers := map[string]int{}
	for row := range r.len() {
		k := key(row)
		if _, known := numbers[k]; !known {
			numbers[k] = len(members)
			members = append(members, nil)
		}
		members[numbers[k]] = append(members[numbers[k]], row)
	}
	if len(members) == 1 {
		return []rows{r}
	}
	return codec.Map(members, r.pick)
}

// layerInName finds the layer of a series in a run that has no column for it.
var layerInName = regexp.MustCompile(`[0-9][EW]_(.+=.+)$`)

func layersOf(series rows) []string {
	if series.has("layer") {
		return series.strings("layer")
	}
	return codec.Map(series.strings("series"), func(name string) string {
		if match := layerInName.FindStringSubmatch(name); match != nil {
			return match[1]
		}
		return ""
	})
}

// readPanels divides a batch's series so that none is painted over another.
func readPanels(s *source, series rows) []panel {
	outliners := readOutliners(s, series)
	layers := layersOf(series)
	grids := series.strings("grid")
	var parts []rows
	for _, part := range series.groups(func(i int) string {
		if outliners[grids[i]] == nil {
			return layers[i]
		}
		return grids[i] + layers[i]
	}) {
		if outliners[part.strings("grid")[0]] == nil || len(part.distinct("cell")) == part.len() {
			parts = append(parts, part)
			continue
		}
		files := part.strings("file") // several models or scenarios share the grid
		parts = append(parts, part.groups(func(i int) string { return files[i] })...)
	}
	parts = slices.DeleteFunc(parts, func(part rows) bool { return !slices.Contains(part.strings("status"), "done") })
	sharing := map[string]int{}
	for _, part := range parts {
		sharing[layersOf(part.head(1))[0]]++
	}
	return codec.Map(parts, func(part rows) panel {
		p := panel{label: layersOf(part.head(1))[0], series: part}
		if sharing[p.label] > 1 {
			p.label = strings.TrimSpace(path.Base(part.strings("file")[0]) + " " + p.label)
		}
		p.locate(outliners[part.strings("grid")[0]])
		return p
	})
}

// readOutliners returns the outliner of each grid that has series at several places.
func readOutliners(s *source, series rows) map[string]cf.Outliner {
	outliners := map[string]cf.Outliner{}
	firsts := map[string]int{}
	lat := series.floats("lat")
	lon := series.floats("lon")
	for i, checksum := range series.strings("grid") {
		if _, loaded := outliners[checksum]; loaded || checksum == "" || math.IsNaN(lat[i]) || s.err != nil {
			continue
		}
		if first, seen := firsts[checksum]; !seen {
			firsts[checksum] = i
		} else if lat[i] != lat[first] || lon[i] != lon[first] {
			grid, err := cf.Load(s.ctx, s.run, checksum)
			if s.err = err; err == nil {
				outliners[checksum] = cf.Outlines(grid)
			}
		}
	}
	return outliners
}

func (p *panel) locate(outliner cf.Outliner) {
	lat := p.series.floats("lat")
	lon := p.series.floats("lon")
	onEarth := func(i int) bool { return math.Abs(lat[i]) <= 90 && math.Abs(lon[i]) <= 720 }
	p.located = p.series
	for i := range lat {
		if !onEarth(i) {
			p.located = p.series.filter(onEarth)
			break
		}
	}
	lat = p.located.floats("lat")
	lon = unwrap(p.located.floats("lon"))
	if outliner == nil {
		p.places = chart.NewPlaces(lon, lat)
		return
	}
	cells := p.located.floats("cell")
	p.places = chart.NewCells(lon, lat, func(corners *chart.XY, i int) {
		for _, corner := range outliner(nil, int(cells[i])) {
			corners.X = append(corners.X, corner.Lon)
			corners.Y = append(corners.Y, corner.Lat)
		}
	})
}

// weights returns each series' weight in a mean: its cell's area, or 1 for a station.
func (p *panel) weights() []float64 {
	switch {
	case !p.places.IsGrid():
		return slices.Repeat([]float64{1}, p.series.len())
	case p.series.has("weight"):
		return p.series.floats("weight")
	}
	return codec.Map(p.series.floats("lat"), func(lat float64) float64 { return math.Cos(lat * math.Pi / 180) })
}

// significant says which series' trends in a column are beyond chance, taking them
// as one family of tests. It returns nil if the column has no standard errors.
func significant(series rows, column string) []bool {
	if !series.has(column + "_se") {
		return nil
	}
	slopes := series.floats(column)
	standardErrors := series.floats(column + "_se")
	years := series.floats("curves")
	p := make([]float64, len(slopes))
	for i := range p {
		p[i] = trend.PValue(slopes[i], standardErrors[i], years[i])
	}
	return trend.Significant(p)
}
