package table

import (
	"regexp"
	"slices"
	"strings"

	"github.com/warpline/warpline/codec/input/internal/grid"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
)

// divisionCode starts a line of NOAA's nClimDiv: the area, which has five digits for
// a county and otherwise four, then the element and the year.
var divisionCode = regexp.MustCompile(`^(\d{4,5})(\d\d)((?:18|19|20)\d\d)$`)

// divisionElements names the elements of nClimDiv.
var divisionElements = map[string]string{
	"01": "precipitation (in)", "02": "mean temperature (°F)", "27": "maximum temperature (°F)", "28": "minimum temperature (°F)",
	"05": "PDSI", "06": "PHDI", "07": "Palmer Z index", "08": "PMDI", "25": "heating degree days", "26": "cooling degree days",
	"71": "SPI 1", "72": "SPI 2", "73": "SPI 3", "74": "SPI 6", "75": "SPI 9", "76": "SPI 12", "77": "SPI 24",
}

// splitClimateDivisions gives the area and the year of an nClimDiv file a column
// each, which makes it a year-by-month table. Any other grid stays as it is.
func (t *table) splitClimateDivisions() error {
	g := t.grid
	if g.Separator != ' ' || g.Rows() == 0 || g.Width(0) != 13 || t.options.Layout != "" || t.options.TimeColumn != "" {
		return nil
	}
	first, second := divisionCode.FindStringSubmatch(g.Cell(0, 0)), divisionCode.FindStringSubmatch(g.Cell(min(1, g.Rows()-1), 0))
	if first == nil || second == nil || divisionElements[first[2]] == "" {
		return nil
	}
	element := first[2]
	t.Format, t.Axes.Value = "NOAA nClimDiv", divisionElements[element]
	t.missing = append(t.missing, "-99.9", "-99.99", "-9999")
	if element == "01" {
		t.missing = append(t.missing, "-9.99")
	}
	t.grid = &grid.Grid{Separator: ',', Typed: true}
	if err := t.grid.Append(0, strings.Fields("site year Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec")); err != nil {
		return err
	}
	for r := range g.Rows() {
		code := divisionCode.FindStringSubmatch(g.Cell(r, 0))
		cut := r == g.Rows()-1 && g.Unterminated && decimals(g.Cell(r, 12)) != decimals(g.Cell(r, 11))
		if code == nil || code[2] != element || g.Width(r) != 13 || cut {
			return fda.Invalidf("%s is not a whole nClimDiv record of element %s, so the file is cut short or damaged: %s",
				g.Place(r), element, source.Quote(g.Text(r)))
		}
		if err := t.grid.Append(g.Line(r), slices.Concat([]string{code[1], code[3]}, g.Row(r)[1:])); err != nil {
			return err
		}
	}
	return nil
}

func decimals(number string) int {
	_, fraction, _ := strings.Cut(number, ".")
	return len(fraction)
}
