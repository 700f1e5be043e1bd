package chart

import (
	"math"
	"slices"
)

// Places are the cells of a grid, or scattered stations, in degrees east and north.
type Places struct {
	XY
	// outline appends the corners of cell i, in order around it. It is nil for stations.
	outline func(corners *XY, i int)
	pole    float64 // 1 or −1 if the places lie around the North or South Pole
}

// NewCells returns cells with those centres. A cell whose outline is not finite is not drawn.
func NewCells(lon, lat []float64, outline func(corners *XY, i int)) Places {
	return Places{XY: XY{lon, lat}, outline: outline, pole: encircledPole(lon, lat)}
}

// NewPlaces returns places of which only the centres are known. They are cells if
// they share their coordinates, and fill more of that grid than stations with
// rounded coordinates would.
func NewPlaces(lon, lat []float64) Places {
	columns := distinct(lon)
	rows := distinct(lat)
	if cells := len(columns) * len(rows); cells < 2 || len(columns)+len(rows) > len(lon)+1 || cells > 20*len(lon) {
		return NewCells(lon, lat, nil)
	}
	return NewCells(lon, lat, func(corners *XY, i int) {
		x, y := cell(columns, lon[i]), cell(rows, lat[i])
		corners.X = append(corners.X, x.low, x.high, x.high, x.low)
		corners.Y = append(corners.Y, y.low, y.low, y.high, y.high)
	})
}

func distinct(v []float64) []float64 { return slices.Compact(slices.Sorted(slices.Values(v))) }

// IsGrid reports whether the places are cells.
func (p Places) IsGrid() bool { return p.outline != nil }

// cell returns the extent of the cell at v along an axis. It reaches halfway to
// the nearer neighbour, so that a missing row or column stays empty.
func cell(axis []float64, v float64) span {
	i, _ := slices.BinarySearch(axis, v)
	half := math.Inf(1)
	if i > 0 {
		half = (v - axis[i-1]) / 2
	}
	if i < len(axis)-1 {
		half = min(half, (axis[i+1]-v)/2)
	}
	if len(axis) == 1 {
		half = 0.5
	}
	return span{v - half, v + half}
}

// encircledPole returns the sign of the pole that the places surround and come near,
// if they keep out of the tropics; sea-ice grids reach to 30°.
func encircledPole(lon, lat []float64) float64 {
	const tropics, near, widestGap = 23.5, 65, 90
	if len(lat) == 0 {
		return 0
	}
	columns := distinct(lon)
	gap := columns[0] + 360 - columns[len(columns)-1]
	for i := 1; i < len(columns); i++ {
		gap = max(gap, columns[i]-columns[i-1])
	}
	switch south, north := slices.Min(lat), slices.Max(lat); {
	case gap > widestGap:
	case south > tropics && north > near:
		return 1
	case north < -tropics && south < -near:
		return -1
	}
	return 0
}

const radians = math.Pi / 180

// project returns a point on the map: its degrees as they are or, around a pole,
// its stereographic projection with the prime meridian vertical.
func (p Places) project(lon, lat float64) (x, y float64) {
	if p.pole == 0 {
		return lon, lat
	}
	radius := math.Tan((90 - p.pole*lat) * radians / 2)
	sin, cos := math.Sincos(lon * radians)
	return radius * sin, -p.pole * radius * cos
}

// shape sets corners to place i on the map: a cell's outline, or a station's point.
// It reports whether that can be drawn.
func (p Places) shape(corners *XY, i int) bool {
	corners.X, corners.Y = corners.X[:0], corners.Y[:0]
	if p.IsGrid() {
		p.outline(corners, i)
	} else {
		corners.add(p.X[i], p.Y[i])
	}
	for k, lon := range corners.X {
		if !corners.has(k) || math.Abs(corners.Y[k]) > 180 {
			return false
		}
		// A corner lies on the centre's side of the date line.
		corners.X[k], corners.Y[k] = p.project(p.X[i]+math.Remainder(lon-p.X[i], 360), corners.Y[k])
	}
	return true
}

// bounds returns the part of the map that shows all places.
func (p Places) bounds() (x, y span) {
	x, y = emptySpan(), emptySpan()
	var corners XY
	for i := range p.Len() {
		if p.shape(&corners, i) {
			corners.extend(&x, &y)
		}
	}
	if !p.IsGrid() && x.low <= x.high {
		pad := 0.06 * max(x.length(), y.length())
		if p.pole == 0 {
			pad = max(pad, 0.1)
		}
		x = span{x.low - pad, x.high + pad}
		y = span{y.low - pad, y.high + pad}
	}
	x, y = x.padded(0), y.padded(0)
	if p.pole != 0 {
		return x, y
	}
	if x.length() > 360 { // cells that overhang one edge are drawn at the other
		west := min(x.low+(x.length()-360)/2, slices.Min(p.X))
		x = span{west, west + 360}
	}
	return x, span{max(y.low, -90), min(y.high, 90)}
}

// aspect returns the width over the height at which distances are true in the
// map's middle. A strip is stretched, so that it can be seen.
func (p Places) aspect(x, y span) float64 {
	const narrowest, widest = 0.4, 5
	ratio := x.length() / y.length()
	if p.pole == 0 {
		ratio *= math.Cos((y.low + y.high) / 2 * radians)
	}
	return min(max(ratio, narrowest), widest)
}

// turns are the shifts along x at which a feature may show on the map.
func (p Places) turns() []float64 {
	if p.pole != 0 {
		return []float64{0}
	}
	return []float64{0, -360, 360, 720}
}
