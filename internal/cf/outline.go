package cf

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/warpline/warpline/codec/input"
)

// Corner is a point in degrees east and north.
type Corner struct{ Lon, Lat float64 }

// Outliner appends the corners of a cell, in order around it, to a slice.
type Outliner func(corners []Corner, cell int) []Corner

// Outlines returns the outliner of a grid's cells, or nil if its series lie at
// points. Corners are the file's own bounds, or else halfway between centres.
func Outlines(g *input.Grid) Outliner {
	lat, lon := g.Variable(g.Lat), g.Variable(g.Lon)
	if lat == nil || lon == nil || len(lat.Numbers)*len(lon.Numbers) < 2 {
		return nil
	}
	atLat, atLon := locator(g, lat), locator(g, lon)
	if len(lat.Dimensions) == 1 && len(lon.Dimensions) == 1 && lat.Dimensions[0].Name != lon.Dimensions[0].Name {
		rows, columns := edges(g, lat, lon), edges(g, lon, lat)
		return func(corners []Corner, cell int) []Corner {
			y, x := rows[atLat(cell)], columns[atLon(cell)]
			y = [2]float64{min(max(y[0], -90), 90), min(max(y[1], -90), 90)}
			return append(corners, Corner{x[0], y[0]}, Corner{x[1], y[0]}, Corner{x[1], y[1]}, Corner{x[0], y[1]})
		}
	}
	if lats, lons := bounds(g, lat), bounds(g, lon); len(lats) == len(lons) && len(lats) >= 3*len(lat.Numbers) {
		n := len(lats) / len(lat.Numbers)
		return func(corners []Corner, cell int) []Corner {
			for k, i, j := 0, n*atLon(cell), n*atLat(cell); k < n; k++ {
				corners = append(corners, Corner{lons[i+k], lats[j+k]})
			}
			return corners
		}
	}
	dims := lat.Dimensions
	if len(dims) != 2 || len(lon.Dimensions) != 2 || dims[0].Name != lon.Dimensions[0].Name || min(dims[0].Length, dims[1].Length) < 2 {
		return nil
	}
	columns := dims[1].Length
	mesh := cornerMesh(lon.Numbers, lat.Numbers, columns)
	return func(corners []Corner, cell int) []Corner {
		i := atLat(cell)
		i += i / columns // the mesh has one column more
		return append(corners, mesh[i], mesh[i+1], mesh[i+columns+2], mesh[i+columns+1])
	}
}

// locator returns the function from a cell of the grid to its value's number in v.
func locator(g *input.Grid, v *input.GridVariable) func(cell int) int {
	strides := make([]int, len(v.Dimensions))
	for j, d := range v.Dimensions {
		strides[j] = size(g.Dimensions[position(g.Dimensions, d.Name)+1:])
	}
	return func(cell int) int {
		i := 0
		for j, d := range v.Dimensions {
			i = i*d.Length + cell/strides[j]%d.Length
		}
		return i
	}
}

func bounds(g *input.Grid, v *input.GridVariable) []float64 {
	if b := g.Variable(v.Text("bounds")); b != nil && len(b.Numbers)%len(v.Numbers) == 0 {
		return b.Numbers
	}
	return nil
}

// edges returns both edges of each row or column. A single one is taken to be as
// wide as those of the other axis.
func edges(g *input.Grid, axis, other *input.GridVariable) [][2]float64 {
	centres, given := axis.Numbers, bounds(g, axis)
	step := func(i int) float64 {
		if len(centres) == 1 {
			return math.Remainder(other.Numbers[1]-other.Numbers[0], 360)
		}
		i = min(max(i, 1), len(centres)-1)
		return math.Remainder(centres[i]-centres[i-1], 360)
	}
	pairs := make([][2]float64, len(centres))
	for i, centre := range centres {
		before, after := step(i), step(i+1)
		// Where an axis jumps, as when a region was cut across the file's seam, no cell does.
		const jump = 3
		if math.Abs(before) > jump*math.Abs(after) {
			before = after
		} else if math.Abs(after) > jump*math.Abs(before) {
			after = before
		}
		pairs[i] = [2]float64{centre - before/2, centre + after/2}
		if len(given) == 2*len(centres) {
			pairs[i] = [2]float64(given[2*i:])
		}
	}
	return pairs
}

// cornerMesh returns the corners of a curvilinear grid: each is the mean of the four
// centres around it, which are continued straight past the grid's edge. The means are
// of vectors from the Earth's centre, so they hold across the date line and the poles.
func cornerMesh(lon, lat []float64, columns int) []Corner {
	const radians = math.Pi / 180
	rows := len(lat) / columns
	centres := make([]r3.Vec, len(lat))
	for i := range centres {
		sinLat, cosLat := math.Sincos(lat[i] * radians)
		sinLon, cosLon := math.Sincos(lon[i] * radians)
		centres[i] = r3.Vec{X: cosLat * cosLon, Y: cosLat * sinLon, Z: sinLat}
	}
	var centre func(row, column int) r3.Vec
	centre = func(row, column int) r3.Vec {
		r, c := min(max(row, 0), rows-1), min(max(column, 0), columns-1)
		switch {
		case r != row:
			return r3.Sub(r3.Scale(2, centre(r, column)), centre(2*r-row, column))
		case c != column:
			return r3.Sub(r3.Scale(2, centre(row, c)), centre(row, 2*c-column))
		}
		return centres[row*columns+column]
	}
	mesh := make([]Corner, 0, (rows+1)*(columns+1))
	for row := range rows + 1 {
		for column := range columns + 1 {
			p := r3.Add(r3.Add(centre(row-1, column-1), centre(row-1, column)), r3.Add(centre(row, column-1), centre(row, column)))
			mesh = append(mesh, Corner{Lon: math.Atan2(p.Y, p.X) / radians, Lat: math.Atan2(p.Z, math.Hypot(p.X, p.Y)) / radians})
		}
	}
	return mesh
}
