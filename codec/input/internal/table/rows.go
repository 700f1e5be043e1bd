package table

import (
	"github.com/warpline/warpline/codec/input/internal/grid"
	"github.com/warpline/warpline/codec/input/internal/source"
)

// NamedRows reads a grid whose rows each hold a name and then numbers.
func NamedRows(g *grid.Grid, options source.Options) (names []string, rows [][]float64, err error) {
	t, err := find(g, options)
	if err == nil {
		err = t.checkWidths(false)
	}
	if err != nil {
		return nil, nil, err
	}
	for i := range t.rows {
		row := make([]float64, len(t.columns)-1)
		for k, c := range t.columns[1:] {
			if row[k], err = t.number(i, c); err != nil {
				return nil, nil, err
			}
		}
		names, rows = append(names, t.cell(i, t.columns[0])), append(rows, row)
	}
	return names, rows, nil
}
