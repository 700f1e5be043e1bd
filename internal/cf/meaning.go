package cf

import (
	"cmp"
	"strings"
)

// keyColumns say where and when a row lies, which the file's coordinates do instead.
var keyColumns = strings.Fields("lat lon cell year season_year t")

// The units, as UDUNITS spells them. In the plural, xarray would turn days into
// durations, which cannot be plotted.
const (
	inDays        = "day"
	inDaysADecade = "day/(10 year)"
	pure          = "1"
)

// meaning is what a file says of a column.
type meaning struct {
	name, units string
	flags       []string // the texts for which the numbers from 0 on stand
}

var meanings = map[string]meaning{
	"shift_days":    {name: "shift of the season from the series' mean, late being positive", units: inDays},
	"rise_days":     {name: "shift of the season's rise", units: inDays},
	"peak_days":     {name: "shift of the season's peak", units: inDays},
	"fall_days":     {name: "shift of the season's fall", units: inDays},
	"length_days":   {name: "departure of the season's length", units: inDays},
	"harmonic_days": {name: "shift of the annual harmonic's phase", units: inDays},
	"amplitude":     {name: "amplitude of the season over the series' mean", units: pure},

	"trend":           {name: "trend of the season's shift, later being positive", units: inDaysADecade},
	"rise_trend":      {name: "trend of the season's rise", units: inDaysADecade},
	"peak_trend":      {name: "trend of the season's peak", units: inDaysADecade},
	"fall_trend":      {name: "trend of the season's fall", units: inDaysADecade},
	"length_trend":    {name: "trend of the season's length", units: inDaysADecade},
	"harmonic_trend":  {name: "trend of the annual harmonic's phase", units: inDaysADecade},
	"season_strength": {name: "mean season's share of the detrended variance", units: pure},
	"status":          {name: "outcome of the analysis", flags: []string{"done", "skipped", "failed"}},
	"transform":       {name: "transform of the values", flags: []string{"none", "sqrt", "log"}},
	"year_starts":     {name: "month in which years begin"},
	"curves":          {name: "number of whole cycles", units: pure},
	"flagged":         {name: "number of values that failed their publisher's checks", units: pure},
	"outliers":        {name: "number of values that were down-weighted", units: pure},
	"files":           {name: "number of files joined", units: pure},
	"weight":          {name: "relative area, the weight in means", units: pure},
	"sls":             {name: "spread of the cycles' slopes after registration over that before", units: pure},
	"converged":       {name: "whether the fit converged"},
}

// forecastMeanings are those of the columns in the unit of the input.
var forecastMeanings = map[string]string{
	"estimate":           "forecast",
	"lower":              "lower limit of the pointwise band",
	"upper":              "upper limit of the pointwise band",
	"simultaneous_lower": "lower limit of the simultaneous band",
	"simultaneous_upper": "upper limit of the simultaneous band",
}

// errorColumn returns the name of the column that would hold another's standard error.
func errorColumn(column string) string { return strings.TrimSuffix(column, "_days") + "_se" }

// describe returns a column's meaning, given the input's label, such as "tas (K)".
func describe(column, label string) meaning {
	if stem, isError := strings.CutSuffix(column, "_se"); isError {
		m, known := meanings[stem]
		if !known {
			m = meanings[stem+"_days"]
		}
		name, _, _ := strings.Cut(cmp.Or(m.name, stem), ",")
		return meaning{name: "standard error of the " + name, units: m.units}
	}
	if name, ok := forecastMeanings[column]; ok {
		_, units, _ := strings.Cut(label, " (")
		return meaning{name: name, units: strings.TrimSuffix(units, ")")}
	}
	m := meanings[column]
	m.name = cmp.Or(m.name, column)
	return m
}

func (m meaning) attributes() []attribute {
	attributes := []attribute{text("long_name", m.name)}
	if m.units != "" {
		attributes = append(attributes, text("units", m.units))
	}
	if m.flags == nil {
		return attributes
	}
	values := attribute{name: "flag_values", storage: asByte}
	for i := range m.flags {
		values.numbers = append(values.numbers, float64(i))
	}
	return append(attributes, values, text("flag_meanings", strings.Join(m.flags, " ")))
}
