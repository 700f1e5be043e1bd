package table

import (
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
)

// errOverLimit marks the errors that the start of a table can prove for all of it.
var errOverLimit = errors.New("over the limit")

func checkCurveCount(curves int) error {
	if curves > source.MaxCurves {
		return fda.Invalidf("the table is %w of %d curves; split it", errOverLimit, source.MaxCurves)
	}
	return nil
}

func checkPointCount(curve string, points int) error {
	if points > source.MaxPoints {
		return fda.Invalidf("curve %s is %w of %d points; thin it", source.Quote(curve), errOverLimit, source.MaxPoints)
	}
	return nil
}

// countRows counts the rows of the body and the full ones that follow a preview,
// up to the first that fails a test, or until there are more than most.
func (t *table) countRows(most int, test func(cells []string) bool) int {
	rows := len(t.rows)
	if t.rest == nil {
		return rows
	}
	for cells := range t.rest {
		if rows > most || len(cells) < t.filled || !test(cells) {
			break
		}
		rows++
	}
	return rows
}

// countTimes counts the rows of a wide table. Past a preview they count only while
// the times go on in one direction, since a long table may start like a wide one.
func (t *table) countTimes(time *column, times []float64) int {
	previous := times[len(times)-1]
	rising := previous > times[0]
	return t.countRows(source.MaxPoints, func(cells []string) bool {
		if time == nil {
			return true
		}
		next := t.parseTime(strings.TrimSpace(cells[time.index]))
		goesOn := !math.IsNaN(next) && next != previous && next > previous == rising
		previous = next
		return goesOn
	})
}

// checkRest counts the curves of a long table, and their points, past a preview.
func (t *table) checkRest(key []*column, curves []group) error {
	if t.rest == nil || t.options.Var != "" && t.named(variableKeys...) != nil {
		return nil
	}
	// A label that is constant so far may yet turn out to be part of the key.
	keyMayGrow := t.options.IDColumn == "" && slices.ContainsFunc(t.except(key...), t.mayLabel)
	points := map[string]*int{}
	for _, g := range curves {
		points[g.name+keySeparator] = new(len(g.rows))
	}
	var name []byte
	for cells := range t.rest {
		if len(cells) < t.filled {
			break
		}
		name = name[:0]
		for _, c := range key {
			name = append(append(name, strings.TrimSpace(cells[c.index])...), keySeparator...)
		}
		n := points[string(name)]
		if n == nil {
			n = new(int)
			points[string(name)] = n
		}
		if *n++; *n > source.MaxPoints && !keyMayGrow {
			return checkPointCount(strings.TrimSuffix(string(name), keySeparator), *n)
		}
		if err := checkCurveCount(len(points) / max(len(t.options.Channels), 1)); err != nil {
			return err
		}
	}
	return nil
}
