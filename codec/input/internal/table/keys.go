package table

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/warpline/warpline/codec/input/internal/cell"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
)

// keySeparator joins the cells of a key of several columns, as in S1/2.
const keySeparator = "/"

// findKey returns the columns that tell curves or series apart, or nil. Unless a
// name gives one away, it is sought only if times repeat.
func (t *table) findKey(candidates []*column, timesRepeat bool) ([]*column, error) {
	switch {
	case t.saysNone(t.options.IDColumn):
		return nil, nil
	case t.options.IDColumn != "":
		return chooseAll("--id-column", []string{t.options.IDColumn}, candidates)
	case t.options.Layout == source.LayoutColumns || t.origin != nil:
		return nil, nil
	}
	if c := cmp.Or(t.namedID(candidates, timesRepeat), t.design.subject, t.unnamedID(candidates, timesRepeat)); c != nil {
		return []*column{c}, nil
	}
	if t.options.Layout == source.LayoutLong {
		return nil, fda.Invalidf("name the column that tells the curves apart with --id-column: %s", source.List(names(candidates)))
	}
	return nil, nil
}

func (t *table) namedID(candidates []*column, timesRepeat bool) *column {
	for _, key := range idKeys {
		c := t.named(key)
		if c != nil && slices.Contains(candidates, c) && (len(t.rows) == 1 || !t.distinct(c)) &&
			(c.kind == cell.Text || c.kind == cell.Dated || c.kind == cell.Number && (timesRepeat || t.runs(c))) {
			return c
		}
	}
	return nil
}

func (t *table) unnamedID(candidates []*column, timesRepeat bool) *column {
	needed := timesRepeat || t.options.Layout == source.LayoutLong
	for _, c := range candidates {
		if c.kind == cell.Text && (needed && !t.distinct(c) || len(candidates) == 2 && t.runs(c) && (c.index == 0 || t.cell(0, c) != t.cell(len(t.rows)-1, c))) {
			return c
		}
	}
	if needed && len(candidates) > 1 && t.holdsWhole(candidates[0], 0, math.MaxInt32) && (t.runs(candidates[0]) || len(candidates) == 2 && t.repeats(candidates[0])) {
		return candidates[0]
	}
	return nil
}

// labels reports whether a column's heading, or the user, says that it labels curves.
func (t *table) labels(c *column) bool {
	return c == t.design.subject || slices.Contains(t.design.groups, c) ||
		(c.namesCurves() || c.is(variableKeys) || c.key == "channel") && (c.kind == cell.Text || t.onlyWhole(c)) ||
		c.kind == cell.Text && t.isChannel(t.cell(0, c))
}

// mayLabel reports whether a column could be part of a key.
func (t *table) mayLabel(c *column) bool {
	return t.labels(c) || c.kind == cell.Text || c.kind == cell.Dated
}

// completeKey adds columns to a key that was found by itself, such as the trial to
// the subject, for as long as that separates rows with the same time. If overlaps
// is set, a label is also added if it separates curves that span the same times.
// It returns the key and the rows of each curve.
func (t *table) completeKey(key, candidates []*column, rows []int, times []float64, overlaps bool) ([]*column, []group, error) {
	curves, err := t.groups(rows, key...)
	candidates = filter(without(candidates, key...), t.mayLabel)
	if err != nil || t.options.IDColumn != "" || len(candidates) == 0 {
		return key, curves, err
	}
	labels := filter(candidates, t.labels)
	clashes := countClashes(curves, times)
	for _, c := range slices.Concat(labels, without(candidates, labels...)) {
		isLabel := slices.Contains(labels, c)
		if clashes == 0 && (!overlaps || !isLabel) || t.constantWithin(curves, c) {
			continue
		}
		finer, err := t.groups(rows, append(slices.Clip(key), c)...)
		if err != nil || len(finer) == len(rows) || !isLabel && 2*len(finer) > len(rows) {
			continue
		}
		left := countClashes(finer, times)
		if isLabel && (left < clashes || overlaps && t.interleaves(curves, c, times)) || clashes-left >= max(2, len(rows)/20) {
			key, curves, clashes = append(key, c), finer, left
		}
	}
	if len(key) == 1 {
		return key, curves, nil
	}
	// The first column may add nothing to the others, as a group adds nothing to a subject.
	if first := key[0]; first != t.design.subject && (first.key == "group" || !first.is(idKeys)) {
		if fewer, _ := t.groups(rows, key[1:]...); len(fewer) == len(curves) {
			key = key[1:]
		}
	}
	t.orderKey(key)
	curves, err = t.groups(rows, key...)
	return key, curves, err
}

// orderKey puts the subject first and the trial last, whatever the table's order.
func (t *table) orderKey(key []*column) {
	rank := func(c *column) int {
		switch {
		case c == t.design.subject:
			return 0
		case c.is(labelKeys) || c.is([]string{"trial", "trialid", "replicate"}):
			return 2
		}
		return 1
	}
	slices.SortStableFunc(key, func(a, b *column) int { return rank(a) - rank(b) })
}

// countClashes counts the rows whose time has come before in their group.
func countClashes(groups []group, times []float64) (clashes int) {
	var sorted []float64
	for _, g := range groups {
		sorted = sorted[:0]
		for _, i := range g.rows {
			sorted = append(sorted, times[i])
		}
		slices.Sort(sorted)
		clashes += len(sorted) - len(slices.Compact(sorted))
	}
	return clashes
}

// interleaves reports whether, in most groups that a column divides, it changes
// back and forth as time goes on, and the file does not simply list those rows in
// order of time. Its parts are then curves of their own, not stages of one curve.
func (t *table) interleaves(groups []group, c *column, times []float64) bool {
	divided, interleaved := 0, 0
	for _, g := range groups {
		rows := sortedByTime(slices.Clone(g.rows), times)
		parts, changes := map[string]bool{t.cell(rows[0], c): true}, 0
		for k := 1; k < len(rows); k++ {
			if text := t.cell(rows[k], c); text != t.cell(rows[k-1], c) {
				parts[text] = true
				changes++
			}
		}
		if len(parts) > 1 {
			divided++
		}
		if changes >= len(parts) && (c.is(idKeys) || !slices.Equal(rows, g.rows)) {
			interleaved++
		}
	}
	return 2*interleaved > divided
}

// constantWithin reports whether a column has one text for all rows of each group.
func (t *table) constantWithin(groups []group, c *column) bool {
	return !slices.ContainsFunc(groups, func(g group) bool {
		return slices.ContainsFunc(g.rows, func(i int) bool { return t.cell(i, c) != t.cell(g.rows[0], c) })
	})
}

// group is the rows that share a name.
type group struct {
	name string
	rows []int
}

// groups divides rows by the text of some columns, in order of first appearance.
func (t *table) groups(rows []int, key ...*column) ([]group, error) {
	var groups []group
	index := map[string]int{}
	parts := make([]string, len(key))
	for _, i := range rows {
		for k, c := range key {
			if parts[k] = t.cell(i, c); parts[k] == "" {
				return nil, fda.Invalidf("%s is blank, so the row belongs to no curve or series", t.place(i, c))
			}
		}
		// No cell holds a zero byte, so different keys stay apart whatever else they hold.
		joined := norm.NFC.String(strings.Join(parts, "\x00"))
		k, ok := index[joined]
		if !ok {
			k, index[joined] = len(groups), len(groups)
			groups = append(groups, group{name: strings.Clone(strings.ReplaceAll(joined, "\x00", keySeparator))})
		}
		groups[k].rows = append(groups[k].rows, i)
	}
	return groups, nil
}

// noteTwins points out names that may be one name typed in two ways.
func (t *table) noteTwins(names []string) {
	seen := map[string]string{}
	for _, name := range names {
		key := strings.ToLower(strings.TrimSuffix(norm.NFKC.String(name), "."))
		if twin, ok := seen[key]; ok && twin != name {
			t.Note("%s and %s are nearly the same name, but were kept apart.", source.Quote(twin), source.Quote(name))
		}
		seen[key] = name
	}
}

func groupNames(groups []group) []string {
	list := make([]string, len(groups))
	for k, g := range groups {
		list[k] = g.name
	}
	return list
}
