package table

import (
	"math"
	"slices"
	"strings"

	"github.com/warpline/warpline/codec/input/internal/cell"
	"github.com/warpline/warpline/codec/input/internal/source"
)

// isFlag reports whether a column holds codes that qualify values, such as QN_4,
// Q_TG, TMAX_ATTRIBUTES, tz_cd or "Mean Temp Flag".
func (t *table) isFlag(c *column) bool {
	headed := c.is(flagKeys) || c.says(flagWords) || strings.HasSuffix(c.name, "_cd") ||
		strings.HasPrefix(c.name, "Q_") && t.named(keyOf(c.name[2:])) != nil
	return headed && (c.kind != cell.Number || t.onlyWhole(c) || c.says([]string{"attributes"}))
}

// isCode reports whether a column of numbers identifies something, as SOUID does.
func (t *table) isCode(c *column) bool {
	words := c.words()
	headed := c.is(stationKeys) || c.key == "souid" || len(words) > 0 && slices.Contains([]string{"id", "code", "no"}, words[len(words)-1]) && c.name != "NO"
	return headed && (c.kind == cell.Missing || t.runs(c))
}

// failures are the words by which any publisher's flag condemns a value.
var failures = []string{"m", "missing", "bad", "suspect", "invalid", "fail", "failed", "rejected", "erroneous"}

// flagsOf returns the column of flags for a column of values, and the test of a
// flag that condemns its value. The column is nil if there is none.
func (t *table) flagsOf(c *column) (flags *column, condemns func(flag string) bool) {
	isLetter := func(flag string) bool { return len(flag) == 1 && flag[0] >= 'A' && flag[0] <= 'Z' }
	if flags = t.named("qflag"); flags != nil {
		return flags, isLetter // GHCN
	}
	if flags = t.named(c.key + "attributes"); flags != nil {
		// GHCN lists the flags of measurement, quality and source.
		return flags, func(list string) bool {
			each := strings.Split(list, ",")
			return len(each) > 2 && isLetter(strings.TrimSpace(each[1]))
		}
	}
	if flags = t.named("q" + c.key); flags != nil && strings.HasPrefix(flags.name, "Q_") {
		return flags, func(flag string) bool { return flag == "1" || flag == "9" } // ECA&D: suspect, missing
	}
	flags = t.named(c.key+"flag", c.key+"qflag", c.key+"qc", c.key+"qa", "flag", "qualityflag", "qcflag", "quality", "qc", "qa")
	if flags == nil || flags == c || !t.isFlag(flags) {
		return nil, nil
	}
	return flags, func(flag string) bool {
		failed := slices.Contains(failures, strings.ToLower(flag))
		if !failed && flag != "0" && flags.kind == cell.Number && !cell.IsMissing(flag) && len(t.options.Masks) == 0 {
			t.Note("Column %s holds flags of unknown meaning, so their values were kept; --mask '%s>0' would leave them out.",
				source.Quote(flags.name), flags.name)
		}
		return failed
	}
}

// blankFlagged removes the values that failed their publisher's quality checks.
func (t *table) blankFlagged(values []float64, rows []int, c *column) (flagged int) {
	flags, condemns := t.flagsOf(c)
	if flags == nil {
		return 0
	}
	verdicts := map[string]bool{}
	for k, i := range rows {
		flag := t.cell(i, flags)
		condemned, known := verdicts[flag]
		if !known {
			condemned = condemns(flag)
			verdicts[flag] = condemned
		}
		if condemned && !math.IsNaN(values[k]) {
			values[k] = math.NaN()
			flagged++
		}
	}
	return flagged
}
