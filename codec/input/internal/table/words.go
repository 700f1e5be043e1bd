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
	yearKeys      = []string{"year", "yr", "yyyy", "yy", "years", "isoyear", "epiyear", "mmwryear", "jahr", "année", "annee", "año", "ano"}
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
		"participant", "participantid", "patient", "patientid", "animal", "animalid", "subj", "sampleid", "trialid",
		"staid", "stationsid", "siteno", "climateid",
	}
	// labelKeys name columns that class a curve, or tell apart the curves of one subject.
	labelKeys = []string{
		"session", "visit", "run", "rep", "repetition", "cycle", "stride", "side", "condition", "treatment", "class", "label", "sex", "event",
	}
	// counterKeys name columns that count rows. They are times only if nothing else is.
	counterKeys = []string{
		"index", "idx", "indexlevel0", "unnamed0", "row", "rowid", "rownames", "no", "nr", "obs", "sample", "point", "step", "frame", "subframe",
	}
	// stationKeys name a place, and a code comes before a name.
	stationKeys = []string{
		"stationid", "staid", "stationsid", "siteno", "climateid", "siteid", "sitecode", "station", "site", "stationname", "location", "city",
	}
	weekKeys     = []string{"week", "wk", "ww", "isoweek", "epiweek", "mmwrweek", "weekofyear", "weeknumber", "kw", "woche", "semaine", "semana"}
	hourKeys     = []string{"hour", "hh", "hr", "hourofday"}
	variableKeys = []string{"element", "variable", "parameter", "datatype"}
	valueKeys    = []string{"value", "values", "datavalue", "val"}
	latKeys      = []string{"lat", "latitude"}
	lonKeys      = []string{"lon", "longitude", "long", "lng"}
	heightKeys   = []string{"elevation", "elev", "altitude"}
	flagKeys     = []string{"qflag", "mflag", "sflag", "qcflag", "quality", "dataquality", "qualitycode", "qualityflag", "eor"}
	totalKeys    = []string{"total", "totals", "grandtotal", "sum", "mean", "average", "avg", "min", "max", "median", "sd", "summe"}

	// sentenceWords tell a title from a header that has as many words.
	sentenceWords = []string{"the", "of", "and", "are", "is", "from", "for", "with", "by"}
	// flagWords mark a column of codes that qualify the values of another.
	flagWords = []string{"flag", "flags", "qflag", "qc", "qa", "qn", "attributes"}
	// timeWords mark a column that gives the time, as in time_ms.
	timeWords = []string{"time", "timestamp", "frame", "index", "percent", "pct"}
	// auxiliaryWords mark a column that describes another, or has had its seasons removed.
	auxiliaryWords = []string{
		"missing", "ndays", "#days", "sdev", "stdev", "st.dev", "std", "unc", "unc.", "uncertainty", "flag", "trend",
		"deseasonalized", "de-season", "interpolated", "nvalue", "ago", "since",
	}
)

// keyOf reduces a name to lower-case letters and digits, without a unit in brackets.
func keyOf(name string) string {
	if i := strings.IndexAny(name, "([（"); i > 0 {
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

// words returns the words of a column's name, in lower case.
func (c *column) words() []string {
	return strings.FieldsFunc(strings.ToLower(c.name), func(r rune) bool { return r == ' ' || r == '_' })
}

// says reports whether a column's name holds one of these words.
func (c *column) says(words []string) bool {
	return slices.ContainsFunc(c.words(), func(word string) bool { return slices.Contains(words, word) })
}

// is reports whether a column has one of these keys.
func (c *column) is(keys []string) bool { return slices.Contains(keys, c.key) }

// namesCurves reports whether a column is headed like an id or a label.
func (c *column) namesCurves() bool { return c.is(idKeys) || c.is(labelKeys) }

// numbered is a heading such as V12, t0.5 or 400nm.
type numbered struct {
	stem   string // with # in place of the number
	number string
}

// splitNumbered reports whether a heading holds exactly one number.
func splitNumbered(heading string) (numbered, bool) {
	const digits = "0123456789"
	start, end := strings.IndexAny(heading, digits), strings.LastIndexAny(heading, digits)+1
	if start < 0 || strings.Trim(heading[start:end], digits+".") != "" || strings.Count(heading[start:end], ".") > 1 {
		return numbered{stem: heading}, false
	}
	return numbered{stem: heading[:start] + "#" + heading[end:], number: heading[start:end]}, true
}
