package grid

import (
	"bytes"
	"encoding/gob"
)

// wire is a grid on its way from a decoder's process. Only text has comments and
// column positions, and text is never sent.
type wire struct {
	Format, Text        string
	Typed, From1904     bool
	Notes               []string
	Ends, Firsts, Lines []uint32
}

// GobEncode implements [gob.GobEncoder].
func (g *Grid) GobEncode() ([]byte, error) {
	w := wire{Format: g.Format, Text: g.text.String(), Typed: g.Typed, From1904: g.From1904, Notes: g.Notes, Ends: g.ends}
	for _, r := range g.rows {
		w.Firsts, w.Lines = append(w.Firsts, r.first), append(w.Lines, r.line)
	}
	var buffer bytes.Buffer
	err := gob.NewEncoder(&buffer).Encode(w)
	return buffer.Bytes(), err
}

// GobDecode implements [gob.GobDecoder].
func (g *Grid) GobDecode(data []byte) error {
	var w wire
	if err := gob.NewDecoder(bytes.NewReader(data)).Decode(&w); err != nil {
		return err
	}
	g.Format, g.Typed, g.ends = w.Format, w.Typed, w.Ends
	g.From1904, g.Notes = w.From1904, w.Notes
	g.text.WriteString(w.Text)
	for i := range w.Firsts {
		g.rows = append(g.rows, row{first: w.Firsts[i], line: w.Lines[i]})
	}
	return nil
}
