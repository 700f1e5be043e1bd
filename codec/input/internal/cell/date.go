package cell

import (
	"strings"
	"unicode"

	"github.com/warpline/warpline/fda/cycles"
)

// Form says how much a date's spelling leaves open.
type Form int

// The forms of date.
const (
	Plain     Form = iota // the order of its parts is certain
	Dotted                // as in 01.02.2024, which always has the day first
	EitherWay             // as in 01/02/2024, read here with the day first
	ShortYear             // as in 01/02/24, whose century is unknown
)

// Date is a date as it was spelt. Its day and month may be out of range.
type Date struct {
	cycles.Date
	Form  Form
	NoDay bool   // only a month was given, and Day is 1
	Clock string // the time of day and zone, as written
	Week  Week   // the week, if only that was given
}

// ParseDate reads the usual spellings: 2024-01-31, 2024/1, 2024M01, 31.01.2024,
// 1/31/2024, 31JAN2024, Jan 2024, January 31, 2024 and 2024-W05, each with or
// without a time of day.
func ParseDate(s string) (Date, bool) {
	var d Date
	if colon := strings.IndexByte(s, ':'); colon >= 0 {
		start := strings.LastIndexAny(s[:colon], "T ")
		if start < 0 {
			return d, false
		}
		s, d.Clock = s[:start], s[start+1:]
	}
	if week, ok := parseWeek(s); ok {
		week.Clock = d.Clock
		return week, true
	}
	parts, n := splitDate(s)
	if n < 2 {
		return d, false
	}
	a, b, last := parts[0], parts[1], parts[n-1]
	d.NoDay = n == 2
	switch {
	case a.digits == 4 && b.digits <= 2 && (n == 2 || last.short()):
		d.Date = cycles.Date{Year: a.value, Month: b.value, Day: last.value}
	case a.digits > 2 || last.digits != 2 && last.digits != 4:
		return d, false
	case n == 2 && (a.digits == 0 || last.digits == 4), n == 3 && a.digits == 0 && b.short():
		d.Date = cycles.Date{Year: last.value, Month: a.value, Day: b.value}
	case n == 3 && a.short() && b.digits <= 2:
		d.Date = cycles.Date{Year: last.value, Month: b.value, Day: a.value}
		if b.short() && strings.Contains(s, ".") {
			d.Form = Dotted
		} else if b.short() {
			d.Form = EitherWay
		}
	default:
		return d, false
	}
	if a.digits != 4 && last.digits != 4 {
		d.Form = ShortYear
	}
	if d.NoDay {
		d.Day = 1
	}
	return d, true
}

// datePart is a run of digits, or a month's name if it has none.
type datePart struct{ value, digits int }

func (p datePart) short() bool { return p.digits == 1 || p.digits == 2 }

// splitDate returns the parts of a date, or none if s holds anything else.
func splitDate(s string) (parts [3]datePart, n int) {
	for {
		if s = strings.TrimLeft(s, "-/., 年月日"); s == "" {
			return parts, n
		}
		var part datePart
		for ; part.digits < min(len(s), 5) && s[part.digits] >= '0' && s[part.digits] <= '9'; part.digits++ {
			part.value = 10*part.value + int(s[part.digits]-'0')
		}
		end := part.digits
		if end == 0 {
			end = len(s) - len(strings.TrimLeftFunc(s, unicode.IsLetter))
			if n == 1 && parts[0].digits == 4 && s[:end] == "M" {
				s = s[end:]
				continue
			}
			if part.value = Month(s[:end]); part.value == 0 {
				return parts, 0
			}
		}
		if n == len(parts) || part.digits > 4 {
			return parts, 0
		}
		parts[n], s = part, s[end:]
		n++
	}
}

// monthNames holds the names of each month in English, German, French and Spanish.
var monthNames = [12][]string{
	{"january", "januar", "janvier", "enero"}, {"february", "februar", "février", "febrero"},
	{"march", "märz", "mrz", "mars", "marzo"}, {"april", "avril", "abril"}, {"may", "mai", "mayo"},
	{"june", "juni", "juin", "junio"}, {"july", "juli", "juillet", "julio"}, {"august", "août", "agosto"},
	{"september", "septembre", "septiembre"}, {"october", "oktober", "octobre", "octubre"},
	{"november", "novembre", "noviembre"}, {"december", "dezember", "décembre", "diciembre"},
}

// Month returns the number of the month whose name starts with s, which needs
// three letters or more, or else 0.
func Month(s string) int {
	if s = strings.ToLower(strings.TrimSuffix(s, ".")); len(s) < 3 || s == "jui" {
		return 0
	}
	for i, names := range monthNames {
		for _, name := range names {
			if strings.HasPrefix(name, s) {
				return i + 1
			}
		}
	}
	return 0
}

// MonthOrSeason is like [Month], but also takes a running season of three
// months, such as DJF, for its middle month.
func MonthOrSeason(s string) int {
	if i := strings.Index("DJFMAMJJASONDJ", strings.ToUpper(s)); len(s) == 3 && i >= 0 {
		return i + 1
	}
	return Month(s)
}
