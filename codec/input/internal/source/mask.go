package source

import (
	"math"
	"strconv"
	"strings"

	"github.com/warpline/warpline/fda"
)

// Mask is a condition on a column, such as qa>0. Rows that meet it are left out.
type Mask struct {
	Column   string
	Operator string // one of < <= > >= == !=
	Text     string // what the column is compared with
	// Number is the value of Text, or NaN if it is no number.
	Number float64
}

// ParseMask reads COLUMN, an operator and a value. Text can only be compared by
// == (or =) and !=.
func ParseMask(condition string) (Mask, error) {
	refusal := fda.Invalidf("--mask takes a column, one of < <= > >= == != and a value, as in 'qa>0' or 'flag==bad', not %q", condition)
	start := strings.IndexAny(condition, "<>=!")
	if start < 0 {
		return Mask{}, refusal
	}
	value := strings.TrimLeft(condition[start:], "<>=!")
	m := Mask{
		Column:   strings.TrimSpace(condition[:start]),
		Operator: condition[start : len(condition)-len(value)],
		Text:     strings.Trim(strings.TrimSpace(value), `"'`),
		Number:   math.NaN(),
	}
	if number, err := strconv.ParseFloat(m.Text, 64); err == nil {
		m.Number = number
	}
	switch m.Operator {
	case "=":
		m.Operator = "=="
	case "==", "!=":
	case "<", "<=", ">", ">=":
		if math.IsNaN(m.Number) {
			return Mask{}, refusal
		}
	default:
		return Mask{}, refusal
	}
	if m.Column == "" {
		return Mask{}, refusal
	}
	return m, nil
}

// Holds compares a number with that of the mask. NaN meets no condition.
func (m Mask) Holds(v float64) bool {
	switch m.Operator {
	case "<":
		return v < m.Number
	case "<=":
		return v <= m.Number
	case ">":
		return v > m.Number
	case ">=":
		return v >= m.Number
	case "==":
		return v == m.Number
	}
	return v != m.Number && !math.IsNaN(v)
}
