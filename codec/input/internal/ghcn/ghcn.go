// Package ghcn reads the station files of NOAA's Global Historical Climatology
// Network, whose fixed-width flags no general table reader could tell from values.
package ghcn

import (
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/warpline/warpline/codec/input/internal/grid"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/cycles"
)

const (
	idWidth   = 11
	slotWidth = 8 // five characters of value, and the measurement, quality and source flags
	noValue   = -9999
)

// Layout is one of the network's layouts. Each line holds a station, a date, an
// element such as TMAX, and values.
type Layout struct {
	name    string
	pattern string // of the start of a line
	element int    // where the element starts
	slots   int    // fixed-width values to a line: the days of a month, the months of a year, or none
}

var layouts = []Layout{
	{"GHCN-Daily", `^\w[\w-]{10}\d{6}[A-Z][A-Z0-9*]{3}[ \d-]{4}\d`, 17, 31},
	{"GHCN-Monthly", `^\w[\w-]{10}\d{4}[A-Z]{4}[ \d-]{4}\d`, 15, 12},
	{"GHCN-Daily CSV", `^\w[\w-]{10},\d{8},[A-Z][A-Z0-9]{3},-?\d+,.?,.?,`, 21, 0},
}

const csvHeader = "ID,DATE,ELEMENT,DATA_VALUE,M_FLAG,Q_FLAG,S_FLAG,OBS_TIME\n"

// Detect returns the layout of a text, or nil if it is none of the network's.
func Detect(text string) *Layout {
	text = strings.TrimLeft(strings.TrimPrefix(text, csvHeader), " \n")
	if len(text) < 26 || strings.ContainsAny(text[:idWidth], " ,;\t") {
		return nil
	}
	for i, l := range layouts {
		if regexp.MustCompile(l.pattern).MatchString(text[:min(len(text), 64)]) {
			return &layouts[i]
		}
	}
	return nil
}

// station gathers the values of one station.
type station struct {
	id      string
	moments []source.Moment
	values  []float64
	lines   []int
	flagged int
}

// Read returns a series of the chosen element for each station.
func (l *Layout) Read(text string, options source.Options) (*source.Contents, error) {
	if err := options.RefuseColumns(l.name); err != nil {
		return nil, err
	}
	if rest, ok := strings.CutPrefix(text, csvHeader); ok {
		text = "\n" + rest
	}
	element, err := l.chooseElement(text, options.Var)
	if err != nil {
		return nil, err
	}
	divisor, unit := l.unit(element)
	var stations []*station
	index := map[string]*station{}
	for number, line := range grid.Lines(text) {
		if strings.TrimSpace(line) == "" || line[l.element:l.element+4] != element {
			continue
		}
		s := index[line[:idWidth]]
		if s == nil {
			s = &station{id: strings.Clone(line[:idWidth])}
			stations, index[s.id] = append(stations, s), s
		}
		if !l.readLine(s, line, number, divisor) {
			return nil, l.damaged(number, line)
		}
	}
	series := make([]source.Series, len(stations))
	for i, s := range stations {
		series[i] = source.NewAxis(cycles.Standard, s.moments).Series(s.id, s.values, func(k int) string { return "line " + strconv.Itoa(s.lines[k]) })
		series[i].Flagged = s.flagged
		series[i].Station = s.id
	}
	contents := &source.Contents{Format: l.name, Series: source.Each(series)}
	contents.Axes.Value = source.Label(element, unit)
	if divisor != 1 {
		contents.Detail("The stored values were divided by %v to give %s.", divisor, unit)
	}
	return contents, nil
}

// chooseElement also checks that every line, of whichever element, is whole.
func (l *Layout) chooseElement(text, wanted string) (string, error) {
	elements := map[string]bool{}
	full := l.element + 4 + l.slots*slotWidth
	for number, line := range grid.Lines(text) {
		trimmed := strings.TrimRight(line, " ")
		if trimmed == "" {
			continue
		}
		// An editor may have trimmed the last three flags.
		whole := len(trimmed) >= full-3 && len(trimmed) <= full
		if l.slots == 0 {
			whole = len(line) > full && strings.Count(line, ",") == 7
		}
		if !whole {
			return "", l.damaged(number, line)
		}
		elements[line[l.element:l.element+4]] = true
	}
	names := slices.Sorted(maps.Keys(elements))
	i, err := source.Choose("--var", wanted, "elements", names)
	if err != nil {
		return "", err
	}
	return names[i], nil
}

func (l *Layout) damaged(number int, line string) error {
	return fda.Invalidf("line %d is not a whole %s record, so the file is cut short or damaged: %s", number, l.name, source.Quote(line))
}

// readLine adds a line's values to a station, and reports whether it was sound.
func (l *Layout) readLine(s *station, line string, number int, divisor float64) bool {
	stamp, err := strconv.Atoi(strings.Trim(line[idWidth:l.element], ","))
	if err != nil || stamp < 0 {
		return false
	}
	if l.slots == 0 {
		fields := strings.Split(line, ",")
		return s.add(cycles.Date{Year: stamp / 10000, Month: stamp / 100 % 100, Day: stamp % 100}, fields[3], fields[5], number, divisor)
	}
	line += "   "
	for k := range l.slots {
		date := cycles.Date{Year: stamp / 100, Month: stamp % 100, Day: k + 1}
		if l.slots == 12 {
			date = cycles.Date{Year: stamp, Month: k + 1, Day: 1}
		}
		slot := line[l.element+4+k*slotWidth:]
		qualityFlag := slot[6:7]
		if l.slots == 12 && qualityFlag == "A" {
			qualityFlag = "" // it marks another method of adjustment, and no failure
		}
		if !s.add(date, slot[:5], qualityFlag, number, divisor) {
			return false
		}
	}
	return true
}

func (s *station) add(date cycles.Date, text, qualityFlag string, line int, divisor float64) bool {
	stored, err := strconv.Atoi(strings.TrimLeft(text, " "))
	if err != nil || stored == noValue {
		return err == nil
	}
	if !cycles.Standard.Has(date) {
		return false
	}
	value := float64(stored) / divisor
	if strings.TrimSpace(qualityFlag) != "" {
		value = math.NaN()
		s.flagged++
	}
	s.moments = append(s.moments, source.Moment{Day: cycles.Standard.Number(date)})
	s.values, s.lines = append(s.values, value), append(s.lines, line)
	return true
}

// unit returns what an element's stored values are divided by, and their unit then.
func (l *Layout) unit(element string) (divisor float64, unit string) {
	is := func(elements string) bool { return slices.Contains(strings.Fields(elements), element) }
	soil := (strings.HasPrefix(element, "SN") || strings.HasPrefix(element, "SX")) && element[2] <= '9'
	switch {
	case l.slots == 12 && element[0] == 'T':
		return 100, "°C"
	case soil || is("TMAX TMIN TAVG TOBS TAXN MDTN MDTX MNPN MXPN ADPT AWBT"):
		return 10, "°C"
	case is("PRCP EVAP MDEV MDPR THIC WESD WESF"):
		return 10, "mm"
	case is("SNOW SNWD"):
		return 1, "mm"
	case is("AWND WSF1 WSF2 WSF5 WSFG WSFI WSFM"):
		return 10, "m/s"
	case is("ASLP ASTP"):
		return 10, "hPa"
	}
	return 1, ""
}
