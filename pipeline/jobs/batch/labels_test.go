package batch

import (
	"maps"
	"testing"
)

func TestNeighboursLabelASeasonAlike(t *testing.T) {
	for name, c := range map[string]struct {
		starts starts
		want   map[int]int
	}{
		"troughs in October and November": {starts{9: 5, -2: 3}, map[int]int{9: 0, -2: -1}},
		"mostly in November":              {starts{9: 3, -2: 5}, map[int]int{9: 1, -2: 0}},
		"two hemispheres":                 {starts{0: 50, -6: 40}, map[int]int{0: 0, -6: 0}},
		"years from April and from May":   {starts{0: 9, 3: 4, -8: 2}, map[int]int{0: 0, 3: 0, -8: -1}},
	} {
		if got := c.starts.relabelling(); !maps.Equal(got, c.want) {
			t.Errorf("%s: the years move by %v", name, got)
		}
	}
}
