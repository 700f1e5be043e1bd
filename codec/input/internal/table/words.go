package table

import (
	"slices"
	"strings"
	"unicode"
)

// The keys by which columns are recognised, the likeliest first.
var (
	dateKeys = []string{
		"date", "datetime", "timestamp", "validtime", "yyyymmdd", "yyyymm", "yearmonth", "datum", "fecha", "dates",
		"time", "month", "day", "week", "period",
	}
	yearKeys      = []string{"year", "yr", "yyyy", "yy", "years", "jahr", "année", "annee", "año", "ano"}
	monthKeys     = []string{"month", "mon", "mo", "mm", "mn", "mth", "monat", "mois", "mes", "seas", "season"}
	dayKeys       = []string{"day", "dd", "dy", "da", "tag", "jour", "día", "dia"}
	dayOfYearKeys = []string{"doy", "dayofyear", "yday", "jday", "julianday"}
	clockKeys     = []string{"hour", "hh", "hr", "minute", "mm", "time"}
	timeKeys      = slices.Concat(
		[]string{"t", "time", "times", "age", "argvals", "arg", "seconds", "minutes", "hours", "days", "weeks", "months", "zeit", "temps"},
		dayOfYearKeys, []string{"day", "week", "month", "hour", "x", "wavelength", "frame", "year", "years", "indexlevel0"})
	idKeys = []string{
		"curve", "series", "station", "stationid", "curveid", "seriesid", "id", "subject", "subjectid", "site", "siteid", "sitecode",
		"stationname", "location", "name", "trial", "individual", "cell", "city", "sample", "replicate", "group",
	}
	variableKeys = []string{"element", "variable", "parameter", "datatype"}
	valueKeys    = []string{"value", "values", "datavalue", "val"}
	latKeys      = []string{"lat", "latitude"}
	lonKeys      = []string{"lon", "longitude", "long", "lng"}
	heightKeys   = []string{"elevation", "elev", "altitude"}
	flagKeys     = []string{"qflag", "qualityflag", "qcflag"}
	totalKeys    = []string{"total", "totals", "grandtotal", "sum", "mean", "average", "avg", "min", "max", "median", "sd", "summe"}

	// sentenceWords tell a title from a header that has as many words.
	sentenceWords = []string{"the", "of", "and", "are", "is", "from", "for", "with", "by"}
	// auxiliaryWords mark a column that describes another, or has had its seasons removed.
	auxiliaryWords = []string{
		"missing", "ndays", "#days", "sdev", "stdev", "st.dev", "std", "unc", "unc.", "uncertainty", "flag", "trend",
		"deseasonalized", "de-season", "interpolated", "nvalue", "ago", "since",
	}
)

// keyOf reduces a name to lower-case letters and digits, without a unit in brackets.
func keyOf(name string) string {
	if i := strings.IndexAny(name, "(["); i > 0 {
		name = name[:i]
	}
	key := strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
	if key == "" {
		return name
	}
	return key
}

// namesTime reports whether a heading is that of a time or of a part of a date.
func namesTime(name string) bool {
	key := keyOf(name)
	return slices.Contains(timeKeys, key) || slices.Contains(dateKeys, key) || slices.Contains(yearKeys, key)
}

func (c *column) auxiliary() bool {
	words := strings.FieldsFunc(strings.ToLower(c.name), func(r rune) bool { return r == ' ' || r == '_' })
	return slices.ContainsFunc(words, func(word string) bool { return slices.Contains(auxiliaryWords, word) })
}
