package cf

import (
	"math"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/warpline/warpline/codec/input"
)

func TestCellsReachHalfwayToTheirNeighbours(t *testing.T) {
	level, y, x := input.Dimension{Name: "level", Length: 2}, input.Dimension{Name: "y", Length: 2}, input.Dimension{Name: "x", Length: 3}
	on := func(name string, numbers []float64, dims ...input.Dimension) input.GridVariable {
		return input.GridVariable{Name: name, Dimensions: dims, Numbers: numbers}
	}
	bounded := on("lat", []float64{80, 88}, y)
	bounded.Attributes = []input.Attribute{{Name: "bounds", Text: "edges"}}
	for name, c := range map[string]struct {
		variables []input.GridVariable
		want      []Corner // of the last cell
	}{
		"uneven, up to the pole": {
			[]input.GridVariable{on("lat", []float64{80, 88}, y), on("lon", []float64{350, 356, 4}, x)},
			[]Corner{{0, 84}, {8, 84}, {8, 90}, {0, 90}},
		},
		"with bounds": {
			[]input.GridVariable{bounded, on("lon", []float64{0, 2, 4}, x), on("edges", []float64{75, 86, 86, 89}, y, input.Dimension{Name: "n", Length: 2})},
			[]Corner{{3, 86}, {5, 86}, {5, 89}, {3, 89}},
		},
		"sheared, across the date line": {
			[]input.GridVariable{on("lat", []float64{0, 0, 0, 1, 1, 1}, y, x), on("lon", []float64{177, 178, 179, 178, 179, -180}, y, x)},
			[]Corner{{179, 0.5}, {180, 0.5}, {-179, 1.5}, {180, 1.5}},
		},
	} {
		g := &input.Grid{Dimensions: []input.Dimension{level, y, x}, Variables: c.variables, Lat: "lat", Lon: "lon"}
		near := cmp.Comparer(func(a, b float64) bool { return math.Abs(math.Remainder(a-b, 360)) < 0.01 })
		if diff := cmp.Diff(c.want, Outlines(g)(nil, 11), near, cmpopts.EquateEmpty()); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
	stations := []input.GridVariable{on("lat", []float64{1, 2, 3}, x), on("lon", []float64{1, 2, 3}, x)}
	if Outlines(&input.Grid{Dimensions: []input.Dimension{x}, Variables: stations, Lat: "lat", Lon: "lon"}) != nil {
		t.Error("stations have outlines")
	}
}

func TestNamesAreMadeLegal(t *testing.T) {
	for name, want := range map[string]string{"lat": "lat", "_FillValue": "_FillValue", "a/b\n": "a_b", "-x": "_-x", "": "_", "東京": "東京"} {
		if got := legalName(name); got != want {
			t.Errorf("%q becomes %q", name, got)
		}
	}
}
