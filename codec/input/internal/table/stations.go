package table

import (
	"html"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/warpline/warpline/codec/input/internal/cell"
	"github.com/warpline/warpline/codec/input/internal/source"
)

// locate says where a series was observed, by its row i or by the table's titles.
// Key is the columns that tell the table's series apart.
func (t *table) locate(s *source.Series, i int, key []*column) {
	s.Place = t.placeOf(i)
	c := t.named(stationKeys...)
	if c == nil && len(key) == 1 && key[0].kind == cell.Text && key[0].is(idKeys) {
		c = key[0]
	}
	if c != nil && t.origin == nil && (key != nil || t.cell(0, c) == t.cell(len(t.rows)-1, c)) {
		s.Station = strings.Clone(t.cell(i, c))
	}
	// The Met Office gives the station's name, and then "Location: ... Lat 51.761 Lon -1.262".
	if len(t.above) < 2 || !strings.HasPrefix(t.grid.Cell(t.above[1], 0), "Location") {
		return
	}
	s.Station = strings.Clone(t.grid.Text(t.above[0]))
	for _, r := range t.above {
		if match := titledPlace.FindStringSubmatch(t.grid.Text(r)); match != nil {
			s.Place = parsePlace(match[1], match[2], '.')
		}
	}
}

var titledPlace = regexp.MustCompile(`Lat:? (-?[\d.]+),? Lon:? (-?[\d.]*\d)`)

func (t *table) placeOf(i int) source.Place {
	lat, lon := t.named(latKeys...), t.named(lonKeys...)
	if lat == nil || lon == nil {
		return source.Nowhere()
	}
	return parsePlace(t.cell(i, lat), t.cell(i, lon), t.decimal)
}

func parsePlace(latText, lonText string, decimal byte) source.Place {
	lat, isLat := cell.ParseNumber(latText, decimal)
	lon, isLon := cell.ParseNumber(lonText, decimal)
	if !isLat || !isLon || math.Abs(lat) > 90 || math.Abs(lon) > 360 {
		return source.Nowhere()
	}
	return source.Place{Lat: lat, Lon: lon}
}

// legendLine is how ECA&D describes a column: "24-28 TG : Mean temperature in 0.1 &#176;C".
var legendLine = regexp.MustCompile(`^\d+- ?\d+ +(\w+) *:.* in (1|0\.0*1) *(\S+)$`)

// readLegend gives columns the units and the divisors that the lines above declare.
func (t *table) readLegend() {
	for _, r := range t.above {
		match := legendLine.FindStringSubmatch(t.grid.Text(r))
		if match == nil {
			continue
		}
		k := slices.IndexFunc(t.columns, func(c *column) bool { return c.name == match[1] })
		if k < 0 {
			continue
		}
		c := t.columns[k]
		if c.unit = html.UnescapeString(match[3]); c.unit == "C" {
			c.unit = "°C"
		}
		if step, _ := strconv.ParseFloat(match[2], 64); step > 0 && step < 1 {
			c.divisor = math.Round(1 / step)
			t.Detail("The stored values of %s were divided by %v to give %s.", source.Quote(c.name), c.divisor, c.unit)
		}
	}
}
