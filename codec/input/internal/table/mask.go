package table

import (
	"math"
	"slices"

	"github.com/warpline/warpline/codec/input/internal/cell"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
)

// findMasked marks the rows that meet any of the user's conditions.
func (t *table) findMasked() error {
	if len(t.options.Masks) == 0 {
		return nil
	}
	t.masked = make([]bool, len(t.rows))
	for _, condition := range t.options.Masks {
		mask, err := source.ParseMask(condition)
		if err != nil {
			return err
		}
		c, err := choose("--mask", mask.Column, t.columns)
		if err != nil {
			return err
		}
		t.maskColumns = append(t.maskColumns, c)
		for i := range t.rows {
			meets, err := t.meets(i, c, mask)
			if err != nil {
				return err
			}
			t.masked[i] = t.masked[i] || meets
		}
	}
	if !slices.Contains(t.masked, false) {
		return fda.Invalidf("--mask leaves out every row; it names the rows to leave out, not those to keep")
	}
	t.Note("--mask left out %d of %d rows.", count(t.masked, true), len(t.rows))
	return nil
}

// meets compares numbers as numbers, and anything else as text.
func (t *table) meets(i int, c *column, mask source.Mask) (bool, error) {
	text := t.cell(i, c)
	byEquality := mask.Operator == "==" || mask.Operator == "!="
	if byEquality && (math.IsNaN(mask.Number) || cell.KindOf(text) == cell.Text) {
		return (text == mask.Text) == (mask.Operator == "=="), nil
	}
	v, err := t.number(i, c)
	return mask.Holds(v), err
}

// dropMasked removes the masked rows. A series keeps them instead, as dates
// without a value.
func (t *table) dropMasked() {
	if t.masked == nil {
		return
	}
	var kept []int
	for i, r := range t.rows {
		if !t.masked[i] {
			kept = append(kept, r)
		}
	}
	t.rows, t.masked = kept, nil
}
