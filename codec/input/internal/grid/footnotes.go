package grid

import (
	"regexp"
	"strings"

	"github.com/warpline/warpline/codec/input/internal/cell"
)

var footnoteLegend = regexp.MustCompile(`marked (?:with|by) (?:an? )?([*#$])`)

// footnoteSigns returns the signs that the opening lines of a text explain, as the
// Met Office's do: "Estimated data is marked with a * after the value."
func footnoteSigns(text string) string {
	const opening = 2048 // bytes
	var signs strings.Builder
	for _, match := range footnoteLegend.FindAllStringSubmatch(text[:min(len(text), opening)], -1) {
		signs.WriteString(match[1])
	}
	return signs.String()
}

// stripFootnotes takes the signs off the numbers of the line that was split last,
// and drops a remark, such as "Provisional", that follows them. It returns how
// many numbers had a sign.
func (s *splitter) stripFootnotes(signs string) (marked int) {
	if len(s.cells) == 0 || cell.KindOf(s.cells[0]) != cell.Number {
		return 0
	}
	for i, word := range s.cells {
		bare := strings.TrimRight(word, signs)
		switch {
		case bare != word && cell.KindOf(bare) == cell.Number:
			s.cells[i] = bare
			marked++
		case cell.KindOf(bare) == cell.Text && strings.IndexAny(bare, "0123456789") != 0 && bare[0] != '-':
			s.cells, s.columns = s.cells[:i], s.columns[:i]
			return marked
		}
	}
	return marked
}
