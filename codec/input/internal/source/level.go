package source

import (
	"slices"
	"strconv"
	"strings"
)

// Level spells the level or member that a file was cut down to, as by a scalar
// coordinate or a dimension of length 1. It is "" if there is none.
func (g *Grid) Level() string {
	if g == nil {
		return ""
	}
	var values []string
	for i := range g.Variables {
		v := &g.Variables[i]
		single := len(v.Dimensions) == 0 || len(v.Dimensions) == 1 && v.Dimensions[0].Role == RoleLayer && v.Dimensions[0].Length == 1
		switch {
		case !single || !v.identifies() || v.Text("cf_role") != "":
		case len(v.Texts) == 1:
			values = append(values, v.Texts[0])
		case len(v.Numbers) == 1:
			values = append(values, strconv.FormatFloat(v.Numbers[0], 'g', -1, 32))
		}
	}
	slices.Sort(values)
	return strings.Join(values, " ")
}
