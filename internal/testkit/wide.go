package testkit

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/warpline/warpline/fda"
)

// ReadCurves reads a clean CSV file with a time column and a column per curve.
func ReadCurves(path string) ([]fda.Curve, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	rows, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
	if err != nil || len(rows) == 0 {
		return nil, fmt.Errorf("%s is no table: %w", path, err)
	}
	columns := make([][]float64, len(rows[0]))
	for _, row := range rows[1:] {
		for i, cell := range row {
			v, err := strconv.ParseFloat(cell, 64)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", path, err)
			}
			columns[i] = append(columns[i], v)
		}
	}
	curves := make([]fda.Curve, len(columns)-1)
	for i := range curves {
		curves[i] = fda.Curve{Name: rows[0][i+1], T: columns[0], Y: columns[i+1]}
	}
	return curves, nil
}

// WriteCurves writes curves that share a grid in the form that [ReadCurves] reads,
// and returns the path of the temporary file.
func WriteCurves(tb testing.TB, curves []fda.Curve) string {
	tb.Helper()
	rows := make([][]string, 1+len(curves[0].T))
	for _, c := range append([]fda.Curve{{Name: "t", Y: curves[0].T}}, curves...) {
		rows[0] = append(rows[0], c.Name)
		for j, y := range c.Y {
			rows[j+1] = append(rows[j+1], strconv.FormatFloat(y, 'g', -1, 64))
		}
	}
	var text bytes.Buffer
	if err := csv.NewWriter(&text).WriteAll(rows); err != nil {
		tb.Fatal(err)
	}
	path := filepath.Join(tb.TempDir(), "curves.csv")
	if err := os.WriteFile(path, text.Bytes(), 0o600); err != nil {
		tb.Fatal(err)
	}
	return path
}
