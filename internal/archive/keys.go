package archive

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/fda"
)

// Join says which files are pieces of one record.
type Join string

// The values of --join.
const (
	JoinNamed Join = ""    // those that name the same place or station, and the same origin
	JoinYes   Join = "yes" // also those that name none, and those of different origins
	JoinNo    Join = "no"
)

// Validate refuses a value that has no meaning.
func (j Join) Validate() error {
	if j != JoinNamed && j != JoinYes && j != JoinNo {
		return fda.Invalidf("--join is yes or no, not %q", string(j))
	}
	return nil
}

var (
	// CMIP and CORDEX name each member as in r1i1p1f1.
	memberPattern   = regexp.MustCompile(`(?:^|[^a-z0-9])(r\d+i\d+p\d+(?:f\d+)?)(?:$|[^a-z0-9])`)
	scenarioPattern = regexp.MustCompile(`(?:^|[^a-z0-9])(historical|ssp\d{3}|rcp\d\d)(?:$|[^a-z0-9])`)
	// datePattern matches what may be a date, from 1981 to 1981-09-02.
	datePattern = regexp.MustCompile(`\d{4,}(?:[-_./t]\d\d)*`)
	// periodPattern matches a field of such a name that holds only dates or a version.
	periodPattern = regexp.MustCompile(`^v?\d{4,}(?:-\d+)*$`)
)

// originOf says which model, member, scenario and level a file belongs to. Tools
// often drop the attributes that tell, so the conventions for names count too.
func originOf(name string, f *input.File) string {
	parts := []string{f.Identity.Model, f.Identity.Member, f.Identity.Scenario, f.Grid.Level()}
	base := strings.ToLower(stem(name))
	if memberPattern.MatchString(base) {
		fields := strings.FieldsFunc(base, func(r rune) bool { return r == '_' || r == '.' })
		parts = append(parts, slices.DeleteFunc(fields, periodPattern.MatchString)...)
	} else if scenario := scenarioPattern.FindStringSubmatch(base); scenario != nil {
		parts = append(parts, scenario[1])
	}
	return strings.Join(strings.Fields(strings.Join(parts, " ")), " ")
}

// namePattern returns a file's path without its dates.
func namePattern(file string) string {
	return datePattern.ReplaceAllString(strings.ToLower(path.Clean(filepath.ToSlash(file))), "#")
}

// variableOf returns the name of a file's variable without its unit, so that a
// change of unit is noticed when the pieces meet.
func variableOf(f *input.File) string {
	name, _, _ := strings.Cut(f.Axes.Value, " (")
	return strings.ToLower(name)
}

// unitSpellings removes what differs between the ways to write one unit, as among
// "degrees C", "degC", "°C" and "Celsius", or "m s**-1" and "m s-1".
var unitSpellings = strings.NewReplacer(
	"degrees", "", "degree", "", "deg", "", "°", "", "celsius", "c", "kelvin", "k", "fahrenheit", "f",
	" ", "", "_", "", "*", "", "^", "", ".", "", ")", "",
)

// unitOf returns the unit in a variable's label in one spelling, or "".
func unitOf(label string) string {
	_, unit, _ := strings.Cut(label, " (")
	return unitSpellings.Replace(strings.ToLower(unit))
}

// keyer makes the heads of one file's series.
type keyer struct {
	join     Join
	file     string
	record   string // what all of the file's series have in common
	station  string // that the file as a whole names
	byID     bool   // the series have their names from a table's column of ids
	region   string // that a mean covers, if the file names it
	grid     *input.Grid
	gridKey  string
	gridName string
	occurred map[uint64]uint64
}

func newKeyer(join Join, name string, f *input.File) *keyer {
	k := &keyer{join: join, file: name, record: variableOf(f), station: f.Identity.Station, grid: f.Grid, gridKey: f.Grid.Key()}
	k.byID = f.Array == nil && !f.Columns
	switch join {
	case JoinNamed:
		k.record += "\x00" + originOf(name, f)
	case JoinNo:
		k.record += "\x00" + name
	}
	if f.Array != nil && f.Options().Mean {
		k.region = k.regionOf(f.Array)
	}
	return k
}

// regionOf names the places of an array's series in whatever order, or is "".
func (k *keyer) regionOf(a *input.Array) string {
	var sum uint64
	for i := range a.Len() {
		s := a.Describe(i)
		site := k.site(&s)
		if site == "" {
			return ""
		}
		sum += hash(site)
	}
	return fmt.Sprint("the mean over ", sum)
}

// spell gives one text to a place, whether it was stored in single or in double
// precision, and whichever way its longitude is counted.
func spell(p input.Place) string {
	const steps = 1e4 // in a degree, as in the name of a cell
	lat := int(math.Round(float64(float32(p.Lat)) * steps))
	lon := int(math.Round(float64(float32(p.Lon))*steps)+720*steps) % (360 * steps)
	return strconv.Itoa(lat) + " " + strconv.Itoa(lon)
}

func hash(text string) uint64 {
	sum := sha256.Sum256([]byte(text))
	return binary.LittleEndian.Uint64(sum[:])
}

func (k *keyer) stationOf(s *input.Series) string {
	if s.Station == "" && k.byID && !s.Anonymous && s.Name != s.String() {
		return s.Name
	}
	return norm.NFC.String(cmp.Or(s.Station, k.station))
}

// site returns the station or the place that a file names for a series, or "".
func (k *keyer) site(s *input.Series) string {
	switch {
	case k.region != "":
		return k.region
	case k.stationOf(s) != "":
		return "station " + k.stationOf(s)
	case !math.IsNaN(s.Lat):
		return "at " + spell(s.Place)
	case k.gridKey != "":
		return "on the grid" // whose coordinates are in the series' name
	}
	return ""
}

// key is a hash of 64 bits. Among ten million series, two share one with a chance
// of 3 in a million, and would then be reported as an overlap that disagrees.
func (k *keyer) key(s *input.Series) uint64 {
	site := k.site(s)
	if site == "" && k.join != JoinYes {
		site = "in " + k.file
	}
	// What is left of the name is a column, a level or a member.
	name := strings.TrimPrefix(s.Name, s.String())
	if s.Anonymous || name == k.stationOf(s) {
		name = ""
	}
	key := hash(k.record + "\x00" + site + "\x00" + name)
	// Two series of one file are never pieces of each other.
	if k.occurred == nil {
		k.occurred = map[uint64]uint64{}
	}
	k.occurred[key]++
	return key + k.occurred[key] - 1
}

func (k *keyer) head(s *input.Series) head {
	h := head{Key: k.key(s), Name: s.Name, Anonymous: s.Anonymous, Station: k.stationOf(s), Lat: s.Lat, Lon: s.Lon}
	h.Position = Position{Grid: k.gridName, Layer: layerOf(s), Weight: s.Weight()}
	for d, i := range s.Index {
		h.Position.Cell = h.Position.Cell*k.grid.Dimensions[d].Length + i
	}
	return h
}

func (k *keyer) heads(a *input.Array, series input.Span) []head {
	k.occurred = nil // the same series may have been asked for at earlier steps
	heads := make([]head, series.End-series.First)
	for i := range heads {
		s := a.Describe(series.First + i)
		heads[i] = k.head(&s)
	}
	return heads
}

// signature is equal for spans of arrays that have the same heads. It spares
// naming every cell again in each of thousands of files.
func (k *keyer) signature(series input.Span, of int) string {
	grid := k.gridKey
	if grid == "" {
		grid = "of " + k.file
	}
	return fmt.Sprintf("%q %q %q %v %d", k.record, k.station, grid, series, of)
}

// layerOf spells a series' level and member.
func layerOf(s *input.Series) string {
	parts := make([]string, len(s.Labels))
	for i, label := range s.Labels {
		parts[i] = label.Dimension + "=" + label.Value
	}
	return strings.Join(parts, ", ")
}

func hashKeys(keys []uint64) string {
	digest := sha256.New()
	_ = binary.Write(digest, binary.LittleEndian, keys) // a hash takes every write
	return string(digest.Sum(nil))
}
